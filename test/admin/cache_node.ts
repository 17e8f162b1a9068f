import { parseSettings } from '../../common/settings';
import { Answer } from '../../server/cluster/answer';
import { createQueryCache } from '../../server/core/query_cache';
import { manualClock } from '../support/clock';
import { recordingLogger } from '../support/logger';

/** A place for the saved document that several nodes can share, and that a test can break. */
export const savedInMemory = (text?: string) => {
  let revision = 0;
  const place = {
    text,
    saves: 0,
    fault: undefined as undefined | (() => Promise<never>),
    overwrite(next: string | undefined) {
      place.text = next;
      revision += 1;
    },
    async load() {
      await place.fault?.();
      return place.text === undefined ? undefined : { text: place.text, revision: String(revision) };
    },
    async save(next: string, expected: string | undefined) {
      await place.fault?.();
      if (expected !== (place.text === undefined ? undefined : String(revision))) return false;
      place.saves += 1;
      place.overwrite(next);
      return true;
    },
  };
  return place;
};

export const user = (name: string, more = {}) => ({
  scope: name,
  user: name,
  roles: [],
  rightsKnown: true,
  mayBeMasked: false,
  ...more,
});

export const countBy = (field: string) => ({ size: 0, aggs: { top: { terms: { field } } } });

const noCluster = { id: 'none', request: async () => ({ status: 403, body: {} }) };
const started = [];

afterEach(() => Promise.all(started.splice(0).map((cache) => cache.close())));

/** The whole core over a cluster that answers every search in 200 ms of its own time, and allows no probe. */
export const startNode = async ({
  settings = {},
  saved = savedInMemory(),
  clock = manualClock(),
  kind = 'kibana',
  name = 'a',
  ...more
} = {}) => {
  const logger = recordingLogger();
  const cache = createQueryCache({
    settings: parseSettings(settings, {}),
    clock,
    logger,
    host: { kind, version: '1.0.0' },
    node: { id: name, name: `node ${name}` },
    saved,
    ...more,
  });
  started.push(cache);
  await cache.start();
  const access = { cluster: 'main', asCaller: noCluster };

  const call = (route: string, { query = {}, body = undefined, canManage = true, ...rest } = {}) => {
    const [method, path] = route.split(' ');
    return cache.admin.handle(
      { method, path },
      { query, body, canManage, caller: async () => user('ann'), access, ...rest },
    );
  };
  /** The body of a call that must succeed, as a client would read it. */
  const ask = async (route: string, request = {}) => {
    const reply = await call(route, request);
    expect(reply).toMatchObject({ status: 200 });
    return JSON.parse(JSON.stringify(reply.body));
  };

  return {
    cache,
    clock,
    logger,
    saved,
    call,
    ask,
    saveRules: async (rules) =>
      ask('PUT rules', { body: { version: (await ask('GET rules')).version, rules } }),
    /** Gives the report of one search. */
    async search({
      index = 'logs',
      body = countBy('host'),
      params = {},
      caller = user('ann'),
      padding = 0,
      error = undefined,
      language = 'dsl',
      ...rest
    } = {}) {
      const answer = {
        took: 200,
        timed_out: false,
        _shards: { total: 1, successful: 1, failed: 0 },
        hits: { hits: [] },
      };
      const search = async () => {
        if (error) throw error;
        return Answer.fromValue({
          ...answer,
          aggregations: { top: { secret: 'cached document', padding: 'x'.repeat(padding) } },
        });
      };
      const query = { language, index, body, params };
      return (
        await cache.pipeline.search({
          search: { query, strategy: 'ese', ...rest },
          caller,
          upstream: { ...access, search },
        })
      ).report;
    },
  };
};
