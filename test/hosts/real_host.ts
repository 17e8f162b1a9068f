import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { stringify } from 'yaml';
import { createClient } from '../../scripts/engines/client';
import { freePort, startService } from '../../scripts/engines/service';
import { runInstallCommand } from '../../scripts/plugin';

const { KIBANA_HOME, OSD_HOME, CLUSTER_URL } = process.env;
if (Boolean(KIBANA_HOME) === Boolean(OSD_HOME) || !CLUSTER_URL) {
  throw new Error(
    'Set either KIBANA_HOME or OSD_HOME, and CLUSTER_URL (with a superuser in it, if the cluster is secured). See docs/hosts.md.',
  );
}

const clusterUrl = new URL(CLUSTER_URL);
const home = resolve(KIBANA_HOME || OSD_HOME);

export const kind = KIBANA_HOME ? 'kibana' : 'osd';
export const admin = clusterUrl.username
  ? { username: decodeURIComponent(clusterUrl.username), password: decodeURIComponent(clusterUrl.password) }
  : undefined;

export const isAtLeast = (major, minor) => {
  const { version } = JSON.parse(readFileSync(join(home, 'package.json'), 'utf8'));
  return version.localeCompare(`${major}.${minor}`, 'en', { numeric: true }) >= 0;
};

const headersOf = (user) =>
  user ? { authorization: `Basic ${btoa(`${user.username}:${user.password}`)}` } : {};

export const cluster = createClient(clusterUrl.origin, headersOf(admin));

const PRODUCT = {
  kibana: { command: 'kibana', config: 'kibana.yml', hosts: 'elasticsearch.hosts' },
  osd: { command: 'opensearch-dashboards', config: 'opensearch_dashboards.yml', hosts: 'opensearch.hosts' },
}[kind];

export const installPlugin = () => runInstallCommand([home], () => undefined);

/** Starts the host with its own settings file, on a free loopback port and with `settings` for the plugin. */
export const startHost = async (settings = {}) => {
  const port = await freePort();
  const scratch = mkdtempSync(join(tmpdir(), 'query-cache-host-'));
  const overrides = {
    'server.host': '127.0.0.1',
    'server.port': port,
    'path.data': scratch,
    [PRODUCT.hosts]: [clusterUrl.origin],
    query_cache: settings,
  };
  writeFileSync(join(scratch, 'test.yml'), stringify(overrides));
  const service = startService({
    name: PRODUCT.command,
    command: join(home, 'bin', PRODUCT.command),
    args: ['--allow-root', '-c', join(home, 'config', PRODUCT.config), '-c', join(scratch, 'test.yml')],
    cwd: home,
    env: { ...process.env, NODE_ENV: 'production', NODE_OPTIONS: '', NODE_HOME: '' },
    scratch,
  });

  const url = `http://127.0.0.1:${port}`;
  const as = (user) =>
    createClient(url, {
      ...headersOf(user),
      'kbn-xsrf': 'true',
      'osd-xsrf': 'true',
      'x-elastic-internal-origin': 'Kibana',
    });
  const http = as(admin);
  const version = await service
    .until(async () => {
      const { status, version } = await http.request('GET', '/api/status');
      const isUp = status.overall.level === 'available' || status.overall.state === 'green';
      return isUp ? version.number : undefined;
    })
    .catch((error) => {
      rmSync(scratch, { recursive: true, force: true });
      throw error;
    });

  const api = (method, path, body) => http.request(method, `/api/query_cache/${path}`, body);
  return {
    url,
    version,
    http,
    as,
    api,
    stats: () => api('GET', 'stats'),
    /** `null` goes back to the default rules. */
    setRules: async (rules) => api('PUT', 'rules', { version: (await api('GET', 'rules')).version, rules }),
    stop: service.stop,

    /** Searches as the browser does, polling to the end, and gives `rawResponse`. */
    async search(
      params,
      { user = admin, strategy = kind === 'osd' ? 'opensearch' : 'ese', prefix = '', headers } = {},
    ) {
      const send = (id) =>
        as(user).request(
          'POST',
          `${prefix}/internal/search/${strategy}${id ? `/${id}` : ''}`,
          { params },
          {
            headers: { 'elastic-api-version': '1', ...headers },
          },
        );
      let response = await send();
      while (response.isRunning) response = await send(response.id);
      return response.rawResponse;
    },
  };
};
