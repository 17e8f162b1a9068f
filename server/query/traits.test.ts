import { dslQuery } from '../../test/support/panels';
import { fieldsOf } from './fields';
import { traitsOf } from './traits';

const scripted = (script) =>
  traitsOf(dslQuery({ runtime_mappings: { f: { type: 'long', script } } })).refusal;
const statement = (language, query) => traitsOf({ language, body: { query }, params: {} });

describe('scripts', () => {
  it.each([
    "emit(doc['timestamp'].value.getHour());",
    "doc['system.random'].value + doc['now'].value",
    "new Date(doc['t'].value.millis).getDay()",
    { source: 'count * 1', lang: 'expression' },
    { source: 'params.now - 1', params: { now: 5 } },
  ])('caches %j', (script) => {
    expect(scripted(script)).toBeUndefined();
  });

  it.each([
    'System.currentTimeMillis()',
    'System . nanoTime()',
    'new Date().getTime()',
    'new Date( /* now */ ).getTime()',
    'new Date/**/()',
    'Supplier s = Date::new',
    'ZonedDateTime.now()',
    'Calendar.getInstance()',
    'new GregorianCalendar()',
    'Math.random()',
    'new Random().nextInt()',
    'UUID.randomUUID()',
    'Collections.shuffle(list)',
    { id: 'stored' },
    { inline: 'Math.random()' },
    { source: 'fast', lang: 'native' },
  ])('never caches %j', (script) => {
    expect(scripted(script)).toBe('script');
  });

  it.each([
    { aggs: { a: { scripted_metric: { map_script: 'Math.random()' } } } },
    { sort: [{ _script: { script: { id: 'x' } } }] },
    { query: { bool: { filter: [{ script: { script: 'Math.random() > 0.5' } }] } } },
  ])('finds the one in %j', (body) => {
    expect(traitsOf(dslQuery(body)).refusal).toBe('script');
  });
});

it.each([
  ['random', { query: { function_score: { functions: [{ random_score: {} }] } } }, {}],
  ['random', { aggs: { a: { random_sampler: { probability: 0.1 } } } }, {}],
  [undefined, { aggs: { a: { random_sampler: { probability: 0.1, seed: 0 } } } }, {}],
  ['cursor', { pit: { id: 'x' } }, {}],
  ['cursor', {}, { scroll: '1m' }],
  ['request_cache_off', {}, { request_cache: 'false' }],
  ['profile', { profile: true }, {}],
  ['unreadable', { query: { wrapper: { query: 'e30=' } } }, {}],
  ['unreadable', {}, { filter_path: 'aggregations' }],
])('refuses as %s: %j %j', (reason, body, params) => {
  expect(traitsOf(dslQuery(body, params)).refusal).toBe(reason);
});

it.each([
  ['relative_time', { query: { query_string: { query: 't:[now-1d TO *]' } } }, 'logs'],
  ['relative_time', { query: { query_string: { query: 't:>n\\ow' } } }, 'logs'],
  ['relative_time', { aggs: { a: { date_range: { ranges: [{ to: 'now/d' }] } } } }, 'logs'],
  ['relative_time', { query: { function_score: { gauss: { t: { scale: '1d' } } } } }, 'logs'],
  ['relative_time', {}, '<logs-{now/d}>'],
  ['other_data', { query: { terms: { u: { index: 'users', id: '1', path: 'ids' } } } }, 'logs'],
  ['other_data', { query: { geo_shape: { g: { indexed_shape: { id: '1' } } } } }, 'logs'],
  ['other_data', { query: { more_like_this: { like: [{ _index: 'o', _id: '1' }] } } }, 'logs'],
  ['other_data', {}, 'logs,far:logs'],
  [undefined, { query: { query_string: { query: 'message:"buy now" OR path:"/now/playing"' } } }, 'logs'],
  [undefined, { query: { match_phrase: { message: { query: 'now playing' } } } }, 'logs'],
  ['relative_time', { query: { query_string: { query: 'message:"buy now" t:"now/d"' } } }, 'logs'],
  ['relative_time', { query: { query_string: { query: 't:["now-1d" TO *] "a' } } }, 'logs'],
  ['relative_time', { query: { term: { t: { value: 'now/d' } } } }, 'logs'],
  [
    'relative_time',
    { aggs: { a: { filters: { filters: { term: { query_string: { query: 't:>now-1h' } } } } } } },
    'logs',
  ],
  [undefined, { query: { match: { message: 'unknown snow' } } }, 'logs::failures'],
])('is volatile as %s: %j on %s', (volatile, body, index) => {
  expect(traitsOf(dslQuery(body, {}, index)).volatile).toBe(volatile);
});

it.each([
  ['', ['*']],
  ['_all', ['*']],
  ['a, b*,-b1', ['a', 'b*']],
  ['<billing-{now/d}>', ['billing-*']],
])('reads the targets of "%s"', (index, targets) => {
  expect(traitsOf(dslQuery({}, {}, index)).targets).toEqual(targets);
});

it('takes SQL with a catalog for a search of another cluster', () => {
  const body = { query: 'SELECT COUNT(*) FROM logs', catalog: 'far' };
  expect(traitsOf({ language: 'sql', body, params: {} })).toMatchObject({
    volatile: 'other_data',
    personal: true,
  });
});

it.each([
  [{ fields: '*', filter_path: 'fields' }, 'unreadable'],
  [{ filter_path: 'nodes.*.version' }, undefined],
])('refuses a filter that could hide failures of a field list: %j', (params, refusal) => {
  expect(traitsOf({ language: 'opaque', body: {}, params }).refusal).toBe(refusal);
});

it('lets size in the URL override the body', () => {
  expect(traitsOf(dslQuery({ size: 0 }, { size: '5' })).kind).toBe('documents');
  expect(traitsOf(dslQuery({}, { size: '0' })).kind).toBe('aggregations');
});

it.each([
  [
    'esql',
    'FROM a, "b-*" METADATA _id | STATS c = COUNT(*)',
    { index: 'a,b-*', kind: 'aggregations', volatile: undefined },
  ],
  ['esql', '// FROM x\nfrom a | WHERE m == "\\" | STATS"', { index: 'a', kind: 'documents' }],
  ['esql', 'FROM a | WHERE t > NOW() - 1 day', { volatile: 'relative_time' }],
  ['esql', 'FROM a | LOOKUP JOIN billing ON id', { index: 'a,billing', volatile: undefined }],
  ['esql', 'FROM a | ENRICH owners', { index: '*', anyIndex: true, volatile: 'other_data' }],
  ['esql', 'FROM a /* c */, billing', { index: 'a,billing' }],
  ['esql', 'FROM a | SAMPLE 0.1', { refusal: 'random' }],
  ['sql', 'SELECT COUNT(*) FROM "logs-*" WHERE a = \'FROM b\'', { index: 'logs-*', kind: 'aggregations' }],
  [
    'sql',
    'SELECT * FROM a WHERE t > CURRENT_DATE',
    { index: 'a', kind: 'documents', volatile: 'relative_time' },
  ],
  ['sql', 'SELECT * FROM (SELECT * FROM billing)', { index: '*' }],
  ['sql', 'SELECT * FROM far:"billing"', { index: '*' }],
  ['sql', 'SELECT * FROM a, billing', { index: '*' }],
  ['sql', 'SELECT RAND() FROM a', { refusal: 'random' }],
])('reads %s: %s', (language, text, traits) => {
  expect(statement(language, text)).toMatchObject(traits);
});

it.each([
  [
    ['status', 'bytes'],
    {
      size: 0,
      query: { term: { status: 1 } },
      aggs: { a: { terms: { field: 'bytes' } } },
      runtime_mappings: { r: { script: 'x' } },
    },
  ],
  [['*'], { size: 0, aggs: { a: { terms: { field: 'r' } } }, runtime_mappings: { r: { script: 'x' } } }],
  [['*'], { size: 0, query: { query_string: { query: 'x' } } }],
  [['*'], { size: 1 }],
])('depends on the fields %j', (fields, body) => {
  expect(fieldsOf(dslQuery(body), traitsOf(dslQuery(body)))).toEqual(fields);
});
