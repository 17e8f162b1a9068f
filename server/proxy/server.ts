import { randomUUID } from 'crypto';
import { once } from 'events';
import type { Server } from 'http';
import { createServer } from 'http';
import { createServer as createSecureServer } from 'https';
import type { AddressInfo } from 'net';
import { isIPv6 } from 'net';
import { hostname } from 'os';
import { resolve } from 'path';
import type { Clock } from '../../common/clock';
import { withinDeadline } from '../../common/deadline';
import { HOUR, MINUTE, SECOND } from '../../common/duration';
import type { Logger } from '../../common/logger';
import { messageOf } from '../../common/logger';
import type { QueryCache } from '../cache';
import { createQueryCache, digest } from '../cache';
import { readPemFiles } from './pem_files';
import { createRouter } from './router';
import { savedFile } from './saved_file';
import type { ProxySettings } from './settings';
import { Cluster } from './upstream/cluster';

export interface Surroundings {
  clock: Clock;
  logger: Logger;
  /** The folder with the bundled management app. Without it only the API is served. */
  pageDir?: string;
}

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

const drain = async (server: DrainableServer): Promise<void> => {
  const closed = new Promise((done) => server.close(done));
  const sweep = setInterval(() => server.closeIdleConnections(), 20);
  await withinDeadline(closed, DRAIN_MS);
  clearInterval(sweep);
  server.closeAllConnections();
};

/** Without a settings file, the clusters and the port are the configuration. */
const defaultDataDir = ({ clusters, port }: ProxySettings): string =>
  resolve('data', `port-${port}-${digest(clusters.map(({ keyPrefix }) => keyPrefix).join()).slice(0, 8)}`);

export const serve = async (settings: ProxySettings, surroundings: Surroundings): Promise<Proxy> => {
  const { host, port, tls } = settings;
  const { clock, logger } = surroundings;
  const options = { maxHeaderSize: MAX_HEADER_BYTES, ...(tls && readPemFiles(tls)) };
  const clusters = settings.clusters.map((each) => new Cluster(each, clock, logger));
  const home =
    clusters.find(({ path }) => path === (settings.admin.cluster ?? '/')) ?? (clusters[0] as Cluster);
  const dataDir = settings.dataDir ?? defaultDataDir(settings);
  const cache = createQueryCache({
    settings,
    clock,
    logger,
    host: { kind: 'proxy', version: FORMAT_VERSION },
    node: { id: randomUUID(), name: hostname() },
    saved: savedFile(dataDir),
    serverClient: () => home.asServer ?? home.clientWith({}),
    notices: async () => clusters.flatMap((cluster) => cluster.nodes.notices()),
  });

  const router = createRouter({ ...surroundings, settings, cache, clusters, home });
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
  logger.info(`Saved rules and settings are kept in ${resolve(dataDir)}`);

  let closing: Promise<void> | undefined;
  const address = server.address() as AddressInfo;
  return {
    url: `${tls ? 'https' : 'http'}://${isIPv6(host) ? `[${host}]` : host}:${address.port}`,
    cache,
    close: () => (closing ??= drain(server as DrainableServer).then(release)),
  };
};
