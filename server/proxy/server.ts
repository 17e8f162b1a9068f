import { randomUUID } from 'crypto';
import { once } from 'events';
import type { Server } from 'http';
import { createServer } from 'http';
import { createServer as createSecureServer } from 'https';
import type { AddressInfo } from 'net';
import { isIPv6 } from 'net';
import { hostname } from 'os';
import type { Clock } from '../../common/clock';
import { PROXY_DEFAULT_RULES } from '../../common/default_rules';
import { HOUR, MINUTE, SECOND } from '../../common/duration';
import { noticeAsLine } from '../../common/health';
import { messageOf } from '../../common/logger';
import { readPemFiles } from '../../common/pem';
import { repeat, withTimeout } from '../../common/timers';
import type { QueryCache } from '../core/contract';
import { createQueryCache } from '../core/query_cache';
import { findDataFolder } from './data_folder';
import type { ProxyDependencies } from './dependencies';
import { ProbeAccount } from './probe_account';
import { createRouter } from './router';
import { savedFile } from './saved_file';
import type { ProxySettings } from './settings';
import { createAccounts } from './upstream/account';
import { ChangingHeaders } from './upstream/changing_headers';
import { Cluster } from './upstream/cluster';

export interface Proxy {
  url: string;
  cache: QueryCache;
  /** Lets running requests end, for up to 10 s, and then stops. */
  close(): Promise<void>;
}

/** Proxies share entries through memcached only if this is equal. Raise it when they store answers differently. */
const FORMAT_VERSION = '1';
const DRAIN_MS = 10 * SECOND;
/** Longer than clients and load balancers keep an idle connection, so that they are the ones to close it. */
const KEEP_ALIVE_MS = 11 * MINUTE;
const MAX_HEADER_BYTES = 64 * 1024;

/** Node has had these since 18.2; the types are those of the Node in the oldest Kibana. */
type DrainableServer = Server & { closeIdleConnections(): void; closeAllConnections(): void };

const drain = async (server: DrainableServer, clock: Clock): Promise<void> => {
  const closed = new Promise((done) => server.close(done));
  const stopClosingIdle = repeat(clock, 20, () => server.closeIdleConnections());
  await withTimeout(clock, DRAIN_MS, () => closed);
  stopClosingIdle();
  server.closeAllConnections();
};

export const serve = async (settings: ProxySettings, dependencies: ProxyDependencies): Promise<Proxy> => {
  const { host, port, tls } = settings;
  const { clock, logger } = dependencies;
  const options = { maxHeaderSize: MAX_HEADER_BYTES, ...(tls && readPemFiles(tls)) };
  const dataFolder = await findDataFolder(settings);
  const changingHeaders = new ChangingHeaders(clock);
  const cache: QueryCache = createQueryCache({
    settings,
    clock,
    logger,
    host: { kind: 'proxy', version: FORMAT_VERSION },
    node: { id: randomUUID(), name: hostname() },
    saved: savedFile(dataFolder.path, clock),
    serverClient: () => home.asServer ?? home.clientWith({}),
    async notices() {
      const checks = [dataFolder, changingHeaders, ...ownAccounts].map((each) => each.notices());
      return [...clusters.flatMap(({ nodes }) => nodes.notices()), ...(await Promise.all(checks)).flat()];
    },
  });
  const clusters = settings.clusters.map((each) => new Cluster(each, cache.pipeline.budget, clock, logger));
  const home =
    clusters.find(({ path }) => path === (settings.admin.cluster ?? '/')) ?? (clusters[0] as Cluster);
  const ownAccounts = [
    ...clusters.map((cluster) => new ProbeAccount(cluster, clock, logger)),
    ...clusters.flatMap(({ roleDefinitions }) => roleDefinitions ?? []),
  ];

  const accountOf = createAccounts(cache.identities, settings.harmlessHeaders, changingHeaders);
  const router = createRouter({ ...dependencies, settings, cache, clusters, home, accountOf });
  const server = tls ? createSecureServer(options, router.handle) : createServer(options, router.handle);
  server.keepAliveTimeout = KEEP_ALIVE_MS;
  // An upload goes no faster than the cluster reads it.
  server.requestTimeout = HOUR;

  const release = async (): Promise<void> => {
    await router.close();
    await cache.close();
    for (const cluster of clusters) cluster.nodes.close();
  };

  await cache.start();
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    await release();
    const inUse = (error as NodeJS.ErrnoException).code === 'EADDRINUSE';
    throw new Error(
      `Cannot listen on port ${port} of ${host}: ${inUse ? 'it is in use. Choose another with --port.' : messageOf(error)}`,
    );
  }
  server.on('error', (error) => logger.error(`A connection could not be accepted: ${error.message}`));
  logger.info(`Saved rules and settings are kept in ${dataFolder.path}`);
  if (cache.rules() === PROXY_DEFAULT_RULES)
    logger.info('The default rules are in force: none are saved there, and the settings give none.');
  for (const notice of await dataFolder.notices()) logger.warn(noticeAsLine(notice));
  // A wrong password is logged at once, and the start does not wait for the cluster.
  for (const account of ownAccounts) void account.notices();

  let closing: Promise<void> | undefined;
  const address = server.address() as AddressInfo;
  return {
    url: `${tls ? 'https' : 'http'}://${isIPv6(host) ? `[${host}]` : host}:${address.port}`,
    cache,
    close: () => (closing ??= drain(server as DrainableServer, clock).then(release)),
  };
};
