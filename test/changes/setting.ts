import { systemClock } from '../../common/clock';
import { HOUR } from '../../common/duration';
import { clockWithoutTimeouts } from '../support/clock';
import { uniqueName } from '../support/engines';
import { startTestProxy, statusOf } from '../support/proxy';

/** Runs at the real rate from a full hour, and can be put forward. */
export const hurriedClock = () => {
  let skipped = HOUR - (systemClock.now() % HOUR);
  return {
    ...clockWithoutTimeouts,
    now: () => systemClock.now() + skipped,
    monotonic: () => systemClock.monotonic() + skipped,
    skip: (millis: number) => void (skipped += millis),
  };
};

/** An account on a test engine, which notes the paths that it asks for. */
export const clientOf = (id, engine, paths = []) => ({
  id,
  request: ({ method, path, query, body, signal }) => {
    paths.push(path);
    return engine.send(method, `${path}?${new URLSearchParams(query)}`, body, { signal });
  },
});

export const EXACT = [{ id: 'exact', ttl: 'exact', cache: 'always', slices: 'never' }];

export const MAPPINGS = {
  properties: {
    time: { type: 'date' },
    team: { type: 'keyword' },
    secret: { type: 'keyword' },
    size: { type: 'long' },
  },
};

export const BY_TEAM = {
  size: 0,
  track_total_hits: true,
  aggs: { teams: { terms: { field: 'team' }, aggs: { size: { sum: { field: 'size' } } } } },
};

/** What two answers must agree on. */
export const contentOf = ({ status, body }) => ({ status, hits: body.hits, aggregations: body.aggregations });

/** Indices and proxies for the tests of one file, which are removed after each test. */
export const settingOn = (engine) => {
  const cleanUps = [];
  afterEach(async () => {
    for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
  });

  const put = (index: string, id: string, document: object, refresh = true) =>
    engine.request('PUT', `/${index}/_doc/${id}?refresh=${refresh}`, document);

  /** With one red and one blue document. */
  const createIndex = async (name = uniqueName('fresh.2026'), { settings = {}, ...more } = {}) => {
    await engine.request('PUT', `/${name}`, {
      settings: { number_of_replicas: 0, ...settings },
      mappings: MAPPINGS,
      ...more,
    });
    cleanUps.push(() => engine.send('DELETE', `/${name}`));
    await engine.request('POST', `/${name}/_bulk?refresh=true`, [
      { index: { _id: 'red' } },
      { team: 'red', size: 1, secret: 'r', time: '2020-01-01T00:00:00Z' },
      { index: { _id: 'blue' } },
      { team: 'blue', size: 2, secret: 'b', time: '2020-01-03T00:00:00Z' },
    ]);
    return name;
  };

  const startCache = async (settings = {}) => {
    const clock = hurriedClock();
    const proxy = await startTestProxy({ upstream: engine.url, rules: EXACT, ...settings }, { clock });
    cleanUps.push(() => proxy.close());
    const send = (index: string, body: object = BY_TEAM, headers = {}, params = '') =>
      proxy.client(headers).send('POST', `/${index}/_search${params}`, body);
    /** The cache's status, once its answer has been seen to equal the engine's. */
    const check = async (index: string, body: object = BY_TEAM, headers = {}, params = '') => {
      const reply = await send(index, body, headers, params);
      const path = `/${index}/_search${params || '?'}&request_cache=false`;
      expect(contentOf(reply)).toEqual(contentOf(await engine.send('POST', path, body, { headers })));
      return statusOf(reply);
    };
    const twice = async (...search: Parameters<typeof check>) => [
      await check(...search),
      await check(...search),
    ];
    const notices = async (headers = {}) => {
      const health = await proxy.admin(headers).request('GET', '/health');
      return health.notices.filter(({ id }) => id.includes('freshness:'));
    };
    return { proxy, clock, send, check, twice, notices };
  };

  return { put, createIndex, startCache, afterwards: (cleanUp) => void cleanUps.push(cleanUp) };
};
