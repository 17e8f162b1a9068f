import { createChangeDetector } from '../../server/changes';
import { changeAccounts, elasticsearch, elasticsearchAs, openSearch, uniqueName } from '../support/engines';
import { recordingLogger } from '../support/logger';
import { clientOf, contentOf, hurriedClock, settingOn } from './setting';

const MAPPINGS = {
  dynamic: false,
  properties: {
    time: { type: 'date' },
    team: { type: 'keyword' },
    size: { type: 'long' },
    message: { type: 'text' },
    host: { properties: { name: { type: 'keyword' } } },
    note: { type: 'alias', path: 'message' },
  },
};
const DOCUMENTS = [
  { time: '2020-01-01', team: 'red', size: 1, message: 'Disk full', host: { name: 'a' }, later: 'x' },
  { time: '2020-01-02', team: 'blue', size: 2, message: 'red disk', host: { name: 'b' }, later: 'y' },
];

const total = { total: { sum: { field: 'size' } } };
const where = (query) => ({ query, aggs: total });
const SEARCHES = {
  kibana: {
    query: { bool: { filter: [{ range: { time: { gte: '2020-01-01' } } }] } },
    aggs: { days: { date_histogram: { field: 'time', fixed_interval: '1d' }, aggs: total } },
    fields: [{ field: '*' }],
    script_fields: {},
    stored_fields: ['*'],
    highlight: { fields: { '*': {} } },
  },
  teams: { aggs: { all: { filter: { match_all: {} }, aggs: { teams: { terms: { field: 'team' } } } } } },
  absent: { aggs: { later: { terms: { field: 'later' } } } },
  absentChild: where({ term: { 'host.ip': 'a' } }),
  object: where({ exists: { field: 'host' } }),
  phrase: where({ match_phrase: { message: 'Disk' } }),
  fieldAlias: where({ match: { note: 'Disk' } }),
  lucene: where({ query_string: { query: 'team:(red OR green) AND NOT size:[5 TO *]' } }),
  freeText: where({ query_string: { query: 'red' } }),
  topHits: { aggs: { last: { top_hits: { size: 1, sort: 'time', fields: ['*'] } } } },
  unknown: where({ function_score: { query: { match_all: {} } } }),
};
const ALL = Object.keys(SEARCHES);
const ANY_FIELD = ['freeText', 'topHits', 'unknown'];

const mapping = (body) => (engine, index) => engine.request('PUT', `/${index}/_mapping`, body);
const field = (name, definition) => mapping({ properties: { [name]: definition } });
const settings = (body) => (engine, index) => engine.request('PUT', `/${index}/_settings`, body);
const alias = (suffix, body) => (engine, index) =>
  engine.request('PUT', `/${index}/_alias/${index}-${suffix}`, body);
const RED = { filter: { term: { team: 'red' } } };

/** Each row has the searches whose stamp changes, and one among them whose answer does. */
const CHANGES = [
  ['a new field', field('other', { type: 'long' }), ANY_FIELD],
  ['a new object', field('other.name', { type: 'keyword' }), ANY_FIELD],
  ['a new field in an object', field('host.os', { type: 'keyword' }), ['object', ...ANY_FIELD]],
  ['a field that was absent', field('later', { type: 'keyword' }), ['absent', ...ANY_FIELD]],
  ['a field alias', field('later', { type: 'alias', path: 'team' }), ['absent', ...ANY_FIELD], 'absent'],
  [
    'a field alias in an object',
    field('host.ip', { type: 'alias', path: 'host.name' }),
    ['absentChild', 'object', ...ANY_FIELD],
    'absentChild',
  ],
  [
    'a multi-field',
    field('team', { type: 'keyword', fields: { text: { type: 'text' } } }),
    ['teams', 'lucene', ...ANY_FIELD],
  ],
  [
    'a search analyzer',
    field('message', { type: 'text', analyzer: 'default', search_analyzer: 'whitespace' }),
    ['phrase', 'fieldAlias', ...ANY_FIELD],
    'fieldAlias',
  ],
  [
    'notes and templates',
    mapping({ _meta: { a: 1 }, dynamic_templates: [{ a: { match: 'a*', mapping: { type: 'long' } } }] }),
    [],
  ],
  [
    'harmless settings',
    settings({
      number_of_replicas: 1,
      refresh_interval: '30s',
      priority: 5,
      'blocks.write': true,
      'translog.durability': 'async',
      'search.slowlog.threshold.query.warn': '9s',
      'routing.allocation.exclude._name': 'none',
      'mapping.total_fields.limit': 2000,
    }),
    [],
  ],
  ['the default field', settings({ 'query.default_field': 'team' }), ALL, 'freeText'],
  ['a setting that is not listed', settings({ max_terms_count: 9 }), ALL],
  ['an alias that is not searched', alias('other', RED), ['unknown']],
  ['the write index', alias('searched', { is_write_index: true }), []],
  ['the filter of the alias', alias('searched', RED), ALL, 'teams'],
  ['the routing of the alias', alias('searched', { search_routing: 'a' }), ALL],
];
const ON_ELASTICSEARCH = [
  [
    'a runtime field',
    mapping({ runtime: { later: { type: 'keyword' } } }),
    ['absent', ...ANY_FIELD],
    'absent',
  ],
  [
    'a runtime field over a mapped one',
    mapping({ runtime: { message: { type: 'keyword' } } }),
    ['phrase', 'fieldAlias', ...ANY_FIELD],
    'phrase',
  ],
  [
    'the tier',
    settings({ 'routing.allocation.include._tier_preference': 'data_warm,data_hot' }),
    ['unknown'],
  ],
];
const ON_OPENSEARCH = [
  [
    'a derived field',
    mapping({ derived: { later: { type: 'keyword', script: { source: "emit(doc['team'].value)" } } } }),
    ['absent', ...ANY_FIELD],
    'absent',
  ],
  ['a flat object', field('later', { type: 'flat_object' }), ['absent', ...ANY_FIELD]],
];

const startOn = (engine, caller, server) => {
  const { afterwards } = settingOn(engine);
  const createIndex = async (index = uniqueName('stamp'), aliases = { [`${index}-searched`]: {} }) => {
    await engine.request('PUT', `/${index}`, {
      settings: { number_of_replicas: 0 },
      mappings: MAPPINGS,
      aliases,
    });
    afterwards(() => engine.send('DELETE', `/${index}`));
    await engine.request(
      'POST',
      `/${index}/_bulk?refresh=true`,
      DOCUMENTS.flatMap((each) => [{ index: {} }, each]),
    );
    return index;
  };
  const startNode = (asCaller = caller, asServer = server) => {
    const logger = recordingLogger();
    const detector = createChangeDetector({ clock: hurriedClock(), logger });
    afterwards(() => detector.close());
    afterwards(() => expect(logger.lines).toEqual([]));
    const paths = [];
    const access = {
      cluster: 'main',
      asCaller: clientOf('caller', asCaller, paths),
      asServer: clientOf('server', asServer, paths),
    };
    const queryOf = (index, body = {}) => ({
      language: 'dsl',
      index,
      body: { size: 0, ...body },
      params: {},
    });
    const fingerprint = (index) => detector.fingerprint(queryOf(index), access, { readsMetadata: true });
    const stampsAt = (taken, index, body, roleFilters = 'none') =>
      detector.metadataStamps(queryOf(index, body), access, taken, roleFilters);
    const stamps = async (index, body = SEARCHES.kibana, roleFilters?) =>
      Object.fromEntries(await stampsAt(await fingerprint(index), index, body, roleFilters));
    const visibility = async (index) => (await fingerprint(index)).indices[0].visibility;
    return { paths, fingerprint, stampsAt, stamps, visibility };
  };
  const answer = async (index, body, as = engine) => {
    const reply = await as.send('POST', `/${index}/_search?request_cache=false`, { size: 0, ...body });
    return contentOf(reply);
  };
  return { createIndex, startNode, answer, afterwards };
};

describe.each([
  ['OpenSearch', openSearch, openSearch, openSearch, ON_OPENSEARCH],
  ['Elasticsearch', elasticsearch, elasticsearchAs('reader'), elasticsearchAs('monitor'), ON_ELASTICSEARCH],
])('metadata stamps on %s', (_name, engine, caller, server, ownChanges) => {
  const { createIndex, startNode, answer, afterwards } = startOn(engine, caller, server);

  it.each(
    [...CHANGES, ...ownChanges].map(([name, change, stamped, answered]) => ({
      name,
      change,
      stamped,
      answered,
    })),
  )('change with $name only for the searches that reach it', async ({ change, stamped, answered }) => {
    const index = await createIndex();
    const { fingerprint, stampsAt } = startNode();
    const searched = `${index}-searched`;
    const look = async () => {
      const taken = await fingerprint(searched);
      const header = { index: searched, request_cache: false };
      const lines = Object.values(SEARCHES).flatMap((body) => [header, { size: 0, ...body }]);
      const { responses } = await engine.request('POST', '/_msearch', lines);
      const seen = { stamps: {}, answers: {} };
      for (const [i, [name, body]] of Object.entries(SEARCHES).entries()) {
        seen.stamps[name] = (await stampsAt(taken, searched, body)).get(index);
        seen.answers[name] = contentOf({ status: responses[i].status, body: responses[i] });
      }
      return seen;
    };
    const before = await look();
    expect(ALL.filter((name) => before.answers[name].status !== 200)).toEqual([]);
    await change(engine, index);
    const after = await look();
    expect(ALL.filter((name) => after.stamps[name] !== before.stamps[name])).toEqual(stamped);
    for (const name of ALL.filter((each) => !stamped.includes(each))) {
      expect([name, after.answers[name]]).toEqual([name, before.answers[name]]);
    }
    if (answered) expect(after.answers[answered]).not.toEqual(before.answers[answered]);
  });

  it('outlast a rollover and the deletion of another index, and are the same on a new node', async () => {
    const stem = uniqueName('stamp');
    const oldest = await createIndex(`${stem}-000001`, {});
    const kept = await createIndex(`${stem}-000002`, { [`${stem}-write`]: {} });
    const { stamps } = startNode();
    const before = await stamps(`${stem}-*`, SEARCHES.freeText);
    expect(before[oldest]).not.toBe(before[kept]);
    afterwards(() => engine.send('DELETE', `/${stem}-000003`));
    await engine.request('POST', `/${stem}-write/_rollover`);
    await engine.request('DELETE', `/${oldest}`);
    const after = await stamps(`${stem}-*`, SEARCHES.freeText);
    expect(after).toEqual({ [kept]: before[kept], [`${stem}-000003`]: expect.any(String) });
    expect(await startNode().stamps(`${stem}-*`, SEARCHES.freeText)).toEqual(after);
  });

  it('count the fields that an alias filter reads, and whether the index is also reached directly', async () => {
    const index = await createIndex();
    await alias('searched', { filter: { term: { later: 'red' } } })(engine, index);
    const { stamps } = startNode();
    const before = await stamps(`${index}-searched`);
    expect(await stamps(`${index}*`)).not.toEqual(before);
    await field('other', { type: 'long' })(engine, index);
    expect(await stamps(`${index}-searched`)).toEqual(before);
    await field('later', { type: 'alias', path: 'team' })(engine, index);
    expect(await stamps(`${index}-searched`)).not.toEqual(before);
  });

  it('count every alias for a search on `_index`, and where roles follow aliases', async () => {
    const index = await createIndex();
    const { stamps } = startNode();
    const byName = where({ term: { _index: `${index}-other` } });
    const look = async () =>
      [
        await answer(index, byName),
        await stamps(index, byName),
        await stamps(index, SEARCHES.teams, 'by_any_alias'),
        await stamps(index, SEARCHES.teams, 'by_searched_alias'),
      ].map((each) => JSON.stringify(each));
    const before = await look();
    await alias('other', {})(engine, index);
    expect((await look()).map((each, i) => each === before[i])).toEqual([false, false, false, true]);
  });

  it('download each mapping once, for all searches, and then only the one that changed', async () => {
    const stem = uniqueName('stamp');
    const [first, second] = [await createIndex(`${stem}-a`, {}), await createIndex(`${stem}-b`, {})];
    const { fingerprint, stampsAt, paths } = startNode();
    const downloads = async () => {
      const taken = await fingerprint(`${stem}-*`);
      paths.length = 0;
      await Promise.all(Object.values(SEARCHES).map((body) => stampsAt(taken, `${stem}-*`, body)));
      return paths.map((path) => path.replace('/_cluster/state/version,metadata/', ''));
    };
    expect(await downloads()).toEqual([`${first},${second}`]);
    expect(await downloads()).toEqual([]);
    await field('other', { type: 'long' })(engine, second);
    expect(await downloads()).toEqual([second]);
  });

  it('are not given for a fingerprint whose versions have passed', async () => {
    const index = await createIndex();
    const { fingerprint, stampsAt } = startNode();
    const old = await fingerprint(index);
    await field('later', { type: 'alias', path: 'team' })(engine, index);
    expect(await stampsAt(old, index, SEARCHES.absent)).toBeUndefined();
    const current = await fingerprint(index);
    expect(await stampsAt(old, index, SEARCHES.absent)).toBeUndefined();
    expect([...(await stampsAt(current, index, SEARCHES.absent)).keys()]).toEqual([index]);
  });

  it('come with a visibility that ignores plain fields, and shows an alias filter that came and went', async () => {
    const index = await createIndex();
    const searched = `${index}-searched`;
    await alias('searched', RED)(engine, index);
    const { visibility } = startNode();
    const first = await visibility(searched);
    await field('file', { properties: { path: { type: 'keyword' }, value: { type: 'long' } } })(
      engine,
      index,
    );
    expect(await visibility(searched)).toBe(first);
    await alias('searched', {})(engine, index);
    await alias('searched', RED)(engine, index);
    const second = await visibility(searched);
    await field('later', { type: 'alias', path: 'team' })(engine, index);
    expect(new Set([first, second, await visibility(searched)]).size).toBe(3);
  });
});

describe('metadata stamps under security', () => {
  const { createIndex, startNode, answer } = startOn(
    elasticsearch,
    elasticsearchAs('reader'),
    elasticsearchAs('monitor'),
  );
  const userWith = async (grant) => {
    const name = uniqueName('stamp');
    await changeAccounts({ users: { [name]: { roles: [name] } }, roles: { [name]: { indices: [grant] } } });
    return elasticsearchAs(name);
  };

  it("change with a field that can change what a role's filter matches, though the search does not name it", async () => {
    const index = await createIndex();
    const user = await userWith({
      names: [index],
      privileges: ['read'],
      query: JSON.stringify({ term: { later: 'red' } }),
    });
    const { stamps, visibility } = startNode(user);
    const look = async () => [
      await answer(index, SEARCHES.teams, user),
      await stamps(index, SEARCHES.teams, 'by_searched_alias'),
      await visibility(index),
    ];
    const before = await look();
    await field('other', { type: 'keyword' })(elasticsearch, index);
    expect(await look()).toEqual(before);
    await field('later', { type: 'alias', path: 'team' })(elasticsearch, index);
    (await look()).forEach((each, i) => expect(each).not.toEqual(before[i]));
  });

  it("stand on all of an index's metadata where the cluster state is forbidden", async () => {
    const stem = uniqueName('stamp');
    const [changed, kept] = [await createIndex(`${stem}-a`, {}), await createIndex(`${stem}-b`, {})];
    const user = await userWith({
      names: [`${stem}-*`],
      privileges: ['read', 'monitor', 'view_index_metadata'],
    });
    const { stamps } = startNode(user, user);
    const before = await stamps(`${stem}-*`);
    await field('other', { type: 'keyword' })(elasticsearch, changed);
    const after = await stamps(`${stem}-*`);
    expect([changed, kept].map((index) => after[index] === before[index])).toEqual([false, true]);
  });
});
