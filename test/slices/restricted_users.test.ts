import { DAY, MINUTE } from '../../common/duration';
import { createClient, uniqueName } from '../support/engines';
import { startTestProxy, statusOf } from '../support/proxy';
import { SECURED_ENGINES } from '../support/restricted_users';
import { END, overTime, panel, steadyLog, TUESDAY } from './logs';
import { abilitiesOf } from './random_search';
import { createIndex, differenceInText, iso } from './rig';

const SECRET = { field: 'secret' };
const INSIDE = { hosts: { terms: { field: 'host' } }, most: { max: SECRET } };
const over = (kind: string, options: object) => ({ [kind]: options, aggs: INSIDE });
const sibling = (kind: string) => [`${kind}_bucket`, { [`${kind}_bucket`]: { buckets_path: 't>most' } }];

/** The stand-in for OpenSearch's security plugin leaves hits alone. */
const IN_HITS = process.env.TEST_OPENSEARCH_SECURITY_URL ? ['host', 'bytes'] : ['bytes'];
const FORMATTED = { sum: { ...SECRET, format: '0' } };
const DISTINCT = { hosts: { cardinality: { field: 'host' } }, secrets: { cardinality: SECRET } };

/** One for each merger, on the fields that users are kept from. Some depend on what the engine has. */
const PANELS = {
  metrics: Object.fromEntries(
    ['sum', 'value_count', 'min', 'max', 'avg', 'stats', 'extended_stats'].map((kind) => [
      kind,
      { [kind]: SECRET },
    ]),
  ),
  terms: { a: { terms: { field: 'host', size: 3 } }, b: { terms: SECRET } },
  'terms that ask for global ordinals': {
    a: { terms: { field: 'host', execution_hint: 'global_ordinals' } },
  },
  'terms of one value': { a: { terms: { field: 'host', include: ['host-1'] } } },
  'terms in terms': { a: over('terms', { field: 'team', order: { _key: 'desc' } }) },
  'filter and missing': {
    a: over('filter', { range: { secret: { gte: 5 } } }),
    b: over('missing', { field: 'price' }),
  },
  filters: { a: over('filters', { filters: { red: { term: { team: 'red' } }, any: { exists: SECRET } } }) },
  ranges: {
    a: over('range', { ...SECRET, ranges: [{ to: 5 }, { from: 5 }] }),
    b: over('date_range', { field: 'time', ranges: [{ to: iso(TUESDAY) }] }),
  },
  histogram: { a: over('histogram', { ...SECRET, interval: 4 }) },
  grids: {
    a: over('geohash_grid', { field: 'place', precision: 1 }),
    b: {
      geotile_grid: { field: 'place', precision: 1 },
      aggs: { centre: { geo_centroid: { field: 'place' } } },
    },
  },
  'whole time buckets': {
    t: overTime(
      {},
      {
        ...INSIDE,
        distinct: { cardinality: { field: 'host' } },
        last: { top_hits: { size: 1, sort: [{ time: 'desc' }], _source: ['bytes'] } },
      },
    ),
  },
  // Only at the ends is the engine's estimate sure to be the true value.
  percentiles: {
    a: { percentiles: { ...SECRET, percents: [0, 100] } },
    b: { percentiles: { field: 'bytes', percents: [0, 100] } },
    c: { percentile_ranks: { ...SECRET, values: [-100, 100] } },
  },
  cardinality: {
    ...DISTINCT,
    bytes: { cardinality: { field: 'bytes' } },
    a: { terms: { field: 'team' }, aggs: DISTINCT },
  },
  'last values': ({ topMetrics }) => ({
    a: { top_hits: { sort: ['bytes', { time: 'desc' }], _source: [...IN_HITS, 'secret'] } },
    ...(topMetrics && {
      b: { top_metrics: { sort: { time: 'desc' }, metrics: [SECRET, { field: 'bytes' }] } },
    }),
  }),
  'hits in order of a keyword': { a: { top_hits: { sort: ['team', { time: 'desc' }], _source: IN_HITS } } },
  multi_terms: ({ multiTerms }) => ({
    a: multiTerms
      ? over('multi_terms', { terms: [{ field: 'host' }, { field: 'team' }], size: 20 })
      : INSIDE.most,
    ...(multiTerms && { b: { multi_terms: { terms: [SECRET, { field: 'team' }], size: 30 } } }),
  }),
  auto_date_histogram: ({ autoInterval }) => ({
    a: autoInterval
      ? { auto_date_histogram: { field: 'time', buckets: 3 }, aggs: { ...DISTINCT, most: INSIDE.most } }
      : INSIDE.most,
  }),
  'a split search': {
    a: {
      terms: { field: 'host', size: 3 },
      aggs: { b: { terms: { field: 'host', min_doc_count: 2 } }, c: FORMATTED },
    },
    b: FORMATTED,
  },
  'the top of a long list': {
    a: {
      terms: { field: 'host', size: 1, shard_size: 500 },
      aggs: { ends: { percentiles: { ...SECRET, percents: [0, 100] } }, c: FORMATTED },
    },
  },
  pipelines: {
    t: overTime({}, { most: INSIDE.most, running: { cumulative_sum: { buckets_path: 'most' } } }),
    ...Object.fromEntries(['avg', 'max', 'stats'].map(sibling)),
  },
  composite: {
    a: { composite: { sources: [{ host: { terms: { field: 'host' } } }] }, aggs: { most: INSIDE.most } },
  },
};

/** OpenSearch itself shows raw values in nested `terms`, unless they are run as it runs those at the top level. */
const masking = (aggs: object = {}) =>
  Object.fromEntries(
    Object.entries(aggs).map(([name, { terms, aggs: inner, ...rest }]) => [
      name,
      { ...rest, terms: terms && { ...terms, execution_hint: 'map' }, aggs: inner && masking(inner) },
    ]),
  );

describe.each(SECURED_ENGINES)('slices for restricted users of %s', (name, start) => {
  const index = uniqueName('restricted');
  const users = {};
  let engine;
  let proxy;
  let writes = 0;

  beforeAll(async () => {
    engine = await start();
    await createIndex(engine.admin, index);
    const documents = steadyLog().map((each, i) => ({
      ...each,
      secret: i % 11,
      place: { lat: i % 80, lon: i % 170 },
    }));
    // Only the longest window reaches it. The names have no digits, which masking would make alike.
    const host = Array.from({ length: 250 }, (_, i) => `rare-${String.fromCodePoint(0x100 + i)}`);
    documents.push({ time: iso(END - 8 * DAY), team: 'red', host });
    await engine.admin.request(
      'POST',
      `/${index}/_bulk?refresh=true`,
      documents.flatMap((each) => [{ index: {} }, each]),
    );
    users.document = await engine.addUser({ team: 'red' });
    users.field = await engine.addUser({ hidesSecret: true });
    if (engine.canMask) users.masked = await engine.addUser({ masksHost: true });
    const rules = [{ id: 'exact', ttl: 'exact', slices: 'always' }];
    proxy = await startTestProxy({
      ...engine.settings,
      rules,
      sharing: 'permissions',
      slices: { verify: 0 },
    });
  });

  afterAll(async () => {
    await proxy.close();
    await engine.admin.request('DELETE', `/${index}`);
    await engine.stop();
  });

  /** Whoever aggregates first after a write builds the global ordinals, here with raw values. */
  const writeAndAggregate = async () => {
    const document = { time: iso(TUESDAY + ++writes), team: 'red', host: 'host-1', secret: 7 };
    await engine.admin.request('POST', `/${index}/_doc?refresh=true`, document);
    await engine.admin.request('POST', `/${index}/_search?request_cache=false`, { size: 0, aggs: INSIDE });
  };

  it.each(Object.entries(PANELS))('equal the user’s own search: %s', async (title, given) => {
    const aggs = typeof given === 'function' ? given(await abilitiesOf(engine.admin)) : given;
    const statuses = {};
    for (const to of [END, END + MINUTE]) {
      await writeAndAggregate();
      for (const [user, headers] of Object.entries(users)) {
        const path = `/${index}/_search`;
        const view = { to, length: (title.endsWith('long list') ? 8.5 : 7) * DAY };
        const reply = await proxy.client(headers).send('POST', path, panel(aggs, view));
        const own = panel(user === 'masked' ? masking(aggs) : aggs, view);
        const direct = await createClient(engine.settings.upstream, headers).send('POST', path, own);
        expect([user, direct.status, differenceInText(reply.text, direct.text)]).toEqual([
          user,
          200,
          undefined,
        ]);
        if (user === 'masked' && title !== 'composite') expect(reply.text).not.toMatch(/host-\d/);
        statuses[user] = statusOf(reply);
      }
    }
    // Which fields OpenSearch masks for whom cannot be read.
    const status = /^composite|keyword$/.test(title) && name === 'OpenSearch' ? 'miss' : 'partial';
    expect(statuses).toEqual(Object.fromEntries(Object.keys(users).map((user) => [user, status])));
  });

  // OpenSearch refuses this to users with document security, and Elasticsearch leaves out the terms that they cannot see.
  it('lists the terms without documents as the user’s own search does', async () => {
    const body = panel({
      a: { terms: { field: 'team', min_doc_count: 0 } },
      b: { terms: { field: 'host', min_doc_count: 0, size: 20 } },
      c: { terms: { ...SECRET, min_doc_count: 0 } },
    });
    for (const [user, headers] of Object.entries(users)) {
      await proxy.client(headers).send('POST', `/${index}/_search`, body);
      await writeAndAggregate();
      const [reply, direct] = await Promise.all(
        [proxy.client(headers), createClient(engine.settings.upstream, headers)].map((client) =>
          client.send('POST', `/${index}/_search`, body),
        ),
      );
      expect([user, reply.status, differenceInText(reply.text, direct.text)]).toEqual([
        user,
        direct.status,
        undefined,
      ]);
      expect(statusOf(reply) === 'partial').toBe(direct.status === 200);
    }
  });
});
