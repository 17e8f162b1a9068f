import { readEsql } from './reading';

const PLAIN = { anyIndex: false, random: false, relativeTime: false, otherData: false };

it.each([
  ['SET unmapped_fields = "nullify"; FROM .alerts-* | STATS n = COUNT(*)', '.alerts-*', true],
  ['set time_zone="a;b"; SET approximation = false;\nFROM a;', 'a', false],
  ['TS metrics-*.otel-* | STATS SUM(RATE(x)) BY TBUCKET(1m)', 'metrics-*.otel-*', true],
  ['PROMQL step=1m index=m-*, "n" v=(sum(rate(x{a=~"b|c",d=\'e\'}[5m]))) | SORT v', 'm-*,n', true],
  ['PROMQL start=?_tstart index=m sum(ts offset 5m)', 'm', true],
  ['FROM a | FORK (WHERE x | STATS COUNT(*)) (STATS MAX(x))', 'a', true],
  ['FROM a | FORK (STATS COUNT(*)) (LOOKUP JOIN b ON id | LIMIT 1)', 'a,b', false],
  ['FROM a, (FROM b*, -a | WHERE x), (FROM (FROM c)) METADATA _index', 'a,b*,c', false],
  ['FROM (FROM a | STATS COUNT(*)), (TS b | STATS MAX(x))', 'a,b', true],
  ['FROM a | WHERE id IN (FROM .b) AND NOT (x IN (FROM c | STATS MAX(x)))', 'a,.b,c', false],
  ['FROM a | STATS MAX(ts), MIN(from) BY BUCKET(ts, 1h) | WHERE (ts IS NULL) OR x IN (ts, from)', 'a', true],
  ['FROM a*, -ab [METADATA _id] | INLINE STATS n = COUNT(*)', 'a*,-ab', false],
  ['FROM a /* , b /* nested */ , c */, d // , e\r, f', 'a,d,f', false],
  ['/* FROM x | */ FROM a-*/* c */', 'a-*', false],
  [
    'FROM "a,b", """c""", a::failures, logs-metadata-2026.01.5e3, é',
    'a,b,c,a::failures,logs-metadata-2026.01.5e3,é',
    false,
  ],
  ['FROM a | LOOKUP JOIN who-is-on-call ON id', 'a,who-is-on-call', false],
  ['FROM a | WHERE m == """\\" | ENRICH p """" | KEEP `x``| SAMPLE 1`', 'a', false],
  ['FROM a | STATS MAX(sample.x), MIN(sample) BY join.id, Now.y, enrich, `NOW()` // NOW()', 'a', true],
  ['FROM "<logs-{2026/d}>"', '<logs-{2026/d}>', false],
])('finds the indices of %s', (text, index, aggregates) => {
  expect(readEsql(text)).toEqual({ ...PLAIN, index, aggregates });
});

it.each([
  '',
  'ROW a = 1',
  'SHOW INFO',
  'FROM ?index',
  'FROM a b',
  'FROM `a`',
  'FROM a | ENRICH owners ON id',
  'FROM a | FORK (LIMIT 1) (ENRICH owners)',
  'FROM a | LEFT JOIN b ON id',
  'FROM a | LOOKUP JOIN b AS c ON id',
  'FROM a | NEXT_YEARS_COMMAND b',
  'SET next_years_setting = true; FROM a',
  'FROM b; FROM a',
  'FROM a | WHERE m == "open',
  'FROM a | WHERE (x',
  'FROM a /* /* */ , b',
  'FROM a | WHERE x IN (FROM ?other)',
  'PROMQL index=?name up',
  'PROMQL index=a up # "\n | LOOKUP JOIN b ON id // "',
  `PROMQL index=a up{x='"'} | LOOKUP JOIN b ON id // "`,
  `FROM a | WHERE ${'('.repeat(5000)}x${')'.repeat(5000)}`,
])('lets statement %# reach any index', (text) => {
  expect(readEsql(text)).toMatchObject({ index: undefined, anyIndex: true, otherData: true });
});

it('watches every index for a PROMQL that names none', () => {
  expect(readEsql('PROMQL step=1m sum(up)')).toEqual({
    ...PLAIN,
    index: '*',
    anyIndex: true,
    aggregates: true,
  });
});

it.each([
  ['FROM a | SAMPLE 0.1', 'random'],
  ['FROM a | FORK (sample 0.1) (LIMIT 1)', 'random'],
  ['FROM a | STATS SAMPLE(x, 3)', 'random'],
  ['SET approximation = true; FROM a | STATS COUNT(*)', 'random'],
  ['FROM a | STATS ??fn(x, 3)', 'random', [{ fn: 'sample' }]],
  ['FROM a | EVAL n = `NOW` /* c */ ()', 'relativeTime'],
  ['TS a | WHERE TRANGE(1h)', 'relativeTime'],
  ['FROM a | WHERE KQL("t > now-1h")', 'relativeTime'],
  ['FROM a | RERANK "q" ON m', 'otherData'],
  ['FROM a | WHERE KNN(v, TEXT_EMBEDDING("q", "model"))', 'otherData'],
  ['SET project_routing = "_alias:*"; FROM a', 'otherData'],
])('finds that %s has %s', (...[text, trait, params]) => {
  expect(readEsql(text, params)).toMatchObject({ ...PLAIN, index: 'a', [trait]: true });
});
