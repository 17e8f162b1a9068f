/** What the stand-ins for Kibana and OSD have in common: the core services, and an engine behind them. */

import { randomUUID } from 'node:crypto';
import { setImmediate } from 'node:timers/promises';
import { stringifyJson } from '../../server/json/json';
import { parseAnswer } from '../../server/json/parse';
import { QueryCachePlugin } from '../../server/plugin/plugin';
import { clockWithoutTimeouts } from './clock';
import { recordingLogger } from './logger';

/** An engine is a function from `{ method, path, query, body, headers, signal }` to `{ status, body, headers }`. */
export const engineAt =
  (url: string) =>
  async ({ method, path, query = {}, body, headers, signal, bigIntegers }) => {
    const given = Object.entries(query).filter(([, value]) => value !== undefined);
    const search = new URLSearchParams(given.map(([name, value]) => [name, String(value)]));
    const lines = Array.isArray(body);
    const reply = await fetch(`${url}${path}${given.length > 0 ? `?${search}` : ''}`, {
      method: method === 'GET' && body ? 'POST' : method,
      headers: { ...headers, 'content-type': lines ? 'application/x-ndjson' : 'application/json' },
      body: lines ? body.map((line) => `${stringifyJson(line)}\n`).join('') : body && stringifyJson(body),
      signal,
    });
    const text = await reply.text();
    const isJson = text !== '' && reply.headers.get('content-type')?.includes('json');
    const parse = bigIntegers ? parseAnswer : JSON.parse;
    return {
      status: reply.status,
      body: isJson ? parse(text) : text,
      headers: Object.fromEntries(reply.headers),
    };
  };

export const SHARDS = { total: 2, successful: 2, skipped: 0, failed: 0 };

/**
 * An engine without data, which notes each search and numbers its answers. It takes the `authorization` header
 * as the user's name. Set `gate` to a promise to hold searches back, and `answer` to reply otherwise.
 */
export const scriptedEngine = ({ security = 'none' } = {}) => {
  const ok = (body) => ({ status: 200, body, headers: {} });
  const usualAnswer = ({ path }, serial) => {
    if (path.endsWith('/_eql/search'))
      return ok({ took: 500, timed_out: false, hits: { events: [{ serial }] } });
    if (path === '/_sql') return ok({ columns: [{ name: 'serial' }], rows: [[serial]] });
    if (path === '/_query') return ok({ took: 500, columns: [{ name: 'serial' }], values: [[serial]] });
    const hits = { total: { value: 7, relation: 'eq' }, hits: [] };
    return ok({
      took: 500,
      timed_out: false,
      _shards: SHARDS,
      hits,
      aggregations: { serial: { value: serial } },
    });
  };
  const about = (user) =>
    ({
      none: {},
      elasticsearch: {
        '/_security/_authenticate': { username: user, roles: engine.roles[user] ?? [] },
        '/_security/user/_privileges': { cluster: [], indices: [], applications: [], run_as: [], global: [] },
      },
      opensearch: {
        '/_plugins/_security/authinfo': {
          user_name: user,
          roles: engine.roles[user] ?? [],
          backend_roles: [],
        },
        '/_plugins/_security/api/permissionsinfo': { has_api_access: user === 'security_admin' },
      },
    })[security];

  const engine = async (request) => {
    const { path, headers, signal } = request;
    const user = headers.authorization;
    if (path === '/') return ok({ cluster_uuid: engine.uuid });
    if (engine.disabled.has(user)) return { status: 401, body: { error: 'unauthorized' } };
    if (about(user)[path]) return ok(about(user)[path]);
    if (!/\/(_search|_query|_sql|_eql\/search)$/.test(path) || user === 'server' || request.isDirect) {
      return { status: path.includes('/_security/') ? 400 : 403, body: { error: 'not here' } };
    }
    const serial = engine.searches.push(request);
    await new Promise((resolve, reject) => {
      signal?.addEventListener('abort', () => reject(new Error('Request aborted')));
      Promise.resolve(engine.gate).then(resolve);
    });
    return engine.answer?.(request, serial) ?? usualAnswer(request, serial);
  };
  return Object.assign(engine, {
    searches: [],
    roles: {},
    disabled: new Set(),
    uuid: 'cluster-one',
    gate: undefined,
    answer: undefined,
    /** Holds searches back until the function that it gives is called. */
    hold() {
      let open;
      engine.gate = new Promise((resolve) => (open = resolve));
      return open;
    },
  });
};

/** Rejects an error status as the official clients do. */
export const callEngine = async (engine, request) => {
  const { status: statusCode, body, headers } = await engine(request);
  if (statusCode < 400) return { statusCode, body, headers: headers ?? {} };
  const error = new Error(body?.error?.reason ?? 'Response Error');
  throw Object.assign(error, { name: 'ResponseError', statusCode, body, meta: { statusCode, body } });
};

export const engineClient = (engine, headers) => ({
  call: (request) => callEngine(engine, { ...request, headers }),
  transport: {
    request: ({ method, path, querystring: query, body, bulkBody }, { signal }) =>
      callEngine(engine, { method, path, query, body: bulkBody ?? body, headers, signal, isDirect: true }),
  },
});

export const searchPath = (index, endpoint = '_search') =>
  index === undefined ? `/${endpoint}` : `/${encodeURIComponent(String(index))}/${endpoint}`;

const boom = (statusCode) => Object.assign(new Error(`Status ${statusCode}`), { output: { statusCode } });

/** Nodes that are given one map share their saved objects. */
export const repositoryOver = (objects) => ({
  async get(type, id) {
    if (!objects.has(`${type}:${id}`)) throw boom(404);
    return objects.get(`${type}:${id}`);
  },
  async create(type, attributes, { id }) {
    if (objects.has(`${type}:${id}`)) throw boom(409);
    objects.set(`${type}:${id}`, { attributes, version: randomUUID() });
  },
  async update(type, id, attributes, { version }) {
    if ((await this.get(type, id)).version !== version) throw boom(409);
    objects.set(`${type}:${id}`, { attributes, version: randomUUID() });
  },
});

const valueOf = (value) => ({
  subscribe(next) {
    next(value);
    return { unsubscribe: () => undefined };
  },
});

/** A change to a frozen request throws, so every test checks that none is made. */
export const deepFreeze = (value) => {
  if (typeof value === 'object' && value !== null) Object.values(Object.freeze(value)).forEach(deepFreeze);
  return value;
};

export const httpRequest = (path, { headers = {}, ...rest } = {}) => ({
  id: randomUUID(),
  uuid: randomUUID(),
  route: { path },
  headers,
  ...rest,
});

/** The services of a host, before they are given their names in Kibana or OSD. */
export const hostServices = (version, originals, options) => {
  const {
    settings = {},
    clock = clockWithoutTimeouts,
    savedObjects = new Map(),
    allowList = ['authorization'],
  } = options;
  const engine = options.engine ?? engineAt(options.engineUrl);
  const logger = recordingLogger();
  const routes = new Map();
  const strategies = new Map(Object.entries(originals));
  const preResponse = [];
  const config = { get: () => settings, create: () => valueOf(settings) };
  const plugin = new QueryCachePlugin(
    { env: { packageInfo: { version } }, logger: { get: () => logger }, config },
    clock,
  );
  const route = (method) => (config, handler) => routes.set(`${method} ${config.path}`, { config, handler });
  const forwarded = ({ headers }) =>
    Object.fromEntries(Object.entries(headers).filter(([name]) => allowList.includes(name)));

  return {
    plugin,
    forwarded,
    http: {
      createRouter: () => ({ get: route('GET'), put: route('PUT'), post: route('POST') }),
      getServerInfo: () => ({ name: 'stand-in' }),
      registerOnPreResponse: (handler) => preResponse.push(handler),
    },
    engine: {
      legacy: { config$: valueOf({ requestHeadersWhitelist: allowList }) },
      client: {
        asInternalUser: engineClient(
          engine,
          options.serverHeaders ?? (options.engine ? { authorization: 'server' } : {}),
        ),
        asScoped: (request) => ({ asCurrentUser: engineClient(engine, forwarded(request)) }),
      },
    },
    savedObjects: {
      registerType: () => undefined,
      createInternalRepository: () => repositoryOver(savedObjects),
    },
    data: {
      search: {
        registerSearchStrategy: (name, strategy) => strategies.set(name, strategy),
        getSearchStrategy(name) {
          if (!strategies.has(name)) throw new Error(`Search strategy ${name} not found`);
          return strategies.get(name);
        },
      },
    },
    /** What a test is given, once the plugin has started and read the saved rules. */
    async ready() {
      await setImmediate();
      return {
        logs: logger.lines,
        routes,
        strategies,
        stop: () => plugin.stop(),
        /** The headers that the plugin adds to the reply to `request`. */
        replyHeaders: (request) =>
          Object.assign(
            {},
            ...preResponse.map((handler) => handler(request, {}, { next: (added) => added?.headers })),
          ),
        /** Calls the admin API, such as `api('GET', 'stats')`, and gives `{ status, body }`. */
        async api(method, path, { query = {}, ...rest } = {}) {
          const { config, handler } = routes.get(`${method} /api/query_cache/${path}`);
          const request = httpRequest(config.path, { query, ...rest });
          const { statusCode, body, headers } = await handler({}, request, { custom: (reply) => reply });
          const isJson = headers['content-type'].includes('json');
          return { status: statusCode, body: isJson ? JSON.parse(body) : String(body), headers };
        },
      };
    },
  };
};
