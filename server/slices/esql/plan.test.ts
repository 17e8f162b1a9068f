import { DAY, HOUR, MINUTE } from '../../../common/duration';
import { summarisePlan } from '../plan/summary';
import { planChart } from './plan';

const END = Date.UTC(2026, 2, 12, 10, 17);
const iso = (at: number) => new Date(at).toISOString();

const queryOf = (text: string, { end = END, length = 7 * DAY, ...body } = {}) => {
  const [from, to] = [iso(end - length), iso(end)];
  const query = text.replaceAll('FROM_TIME', `"${from}"`).replaceAll('TO_TIME', `"${to}"`);
  const params = [{ _tstart: from }, { _tend: to }, { team: 'red' }];
  const filter = { range: { t: { gte: from, lte: to } } };
  return { language: 'esql', body: { query, params, filter, ...body }, params: {} };
};
const reasonFor = (text: string, body?) => {
  const { reason, detail } = summarisePlan(queryOf(text, body), END, 'exact');
  return [reason, detail].join(' ').trim();
};
const identityOf = (text: string, body?) => planChart(queryOf(text, body)).identity();

it.each([
  'FROM a | STATS COUNT(*)',
  'FROM a | WHERE x IS NOT NULL | STATS MIN(x), SUM(y)',
  'SET unmapped_fields = "nullify"; FROM a METADATA _index | STATS BY k',
  'FROM a | WHERE NOT (x IN (1, 2)) | EVAL y = [1, 2], z = ABS(x) | KEEP t*, z, k | STATS AVG(z) WHERE z > 1 BY k',
  'FROM a | STATS n = SUM(x) BY k | SORT n DESC NULLS LAST, k | LIMIT 5 | RENAME k AS key | KEEP key | LIMIT 3',
  'FROM a | STATS COUNT_DISTINCT(k) * 2 BY BUCKET(t, 50, ?_tstart, ?_tend)',
  'FROM a | EVAL b = DATE_TRUNC(30 minute, t) | STATS MEDIAN(x) BY k, b',
])('slices %s', (text) => {
  expect(reasonFor(text)).toBe('');
});

it.each([
  ['FROM a | WHERE x > 1', 'returns_documents'],
  ['TS a | STATS SUM(RATE(x))', 'esql_command TS'],
  ['SET time_zone = "+01:00"; FROM a | STATS COUNT(*)', 'esql_command SET time_zone'],
  ['FROM a, (FROM b | LIMIT 1) | STATS COUNT(*)', 'esql_command subquery'],
  ['FROM a METADATA _score | STATS MAX(_score)', 'esql_command _score'],
  ['FROM a | ENRICH p | STATS COUNT(*)', 'esql_command ENRICH'],
  ['FROM a | LOOKUP JOIN b ON k | STATS COUNT(*)', 'esql_command LOOKUP'],
  ['FROM a | LIMIT 9 | STATS COUNT(*)', 'esql_command LIMIT'],
  ['FROM a | WHERE t > NOW() - 1 day | STATS COUNT(*)', 'esql_command NOW'],
  ['FROM a | WHERE m : "x" | STATS COUNT(*)', 'esql_command :'],
  ['FROM a | WHERE k IN (FROM b) | STATS COUNT(*)', 'esql_command subquery'],
  ['FROM a | STATS COUNT(*) BY CATEGORIZE(m)', 'esql_command CATEGORIZE'],
  ['FROM a | STATS COUNT(*) BY ??field', 'esql_command ??field'],
  ['FROM a | STATS n = COUNT(*) BY k | STATS MAX(n)', 'esql_command STATS'],
  ['FROM a | STATS n = COUNT(*) BY k | WHERE n > 1', 'esql_command WHERE'],
  ['FROM a | STATS n = COUNT(*) BY k | LIMIT 5 | SORT n', 'esql_command SORT'],
  ['FROM a | STATS n = COUNT(*) BY k | SORT -n', 'esql_command SORT'],
  ['FROM a | WHERE t > ?_tstart OR x | STATS COUNT(*)', 'esql_command ?_tstart'],
  ['FROM a | STATS MAX(DATE_DIFF("s", t, ?_tend))', 'esql_command ?_tend'],
  ['FROM a | WHERE x IS NULL | STATS MIN(x), SUM(y)', 'esql_command IS NULL'],
  ['FROM a | EVAL x = 1, `t` = seen | STATS COUNT(*)', 'esql_time_field EVAL'],
  ['FROM a | RENAME seen AS t | STATS COUNT(*)', 'esql_time_field RENAME'],
  ['FROM a | KEEP k | STATS COUNT(*)', 'esql_time_field KEEP'],
  ['FROM a | DROP t* | STATS COUNT(*)', 'esql_time_field DROP'],
  ['FROM a | DISSECT m "%{t}" | STATS COUNT(*)', 'esql_time_field DISSECT'],
  ['FROM a | STATS COUNT(*), COUNT_DISTINCT(k)', 'not_mergeable COUNT_DISTINCT'],
  ['FROM a | STATS SUM(x) / 2 BY BUCKET(seen, 1h)', 'not_mergeable SUM'],
  ['FROM a | EVAL b = DATE_TRUNC(1h, t) | EVAL b = seen | STATS MEDIAN(x) BY b', 'not_mergeable MEDIAN'],
  ['FROM a | STATS MEDIAN(x) BY BUCKET(t, 1 month)', 'few_slices'],
])('declines %s', (text, reason) => {
  expect(reasonFor(text)).toBe(reason);
});

it.each([
  [{ filter: undefined }, 'no_window'],
  [{ columnar: true }, 'search_option columnar'],
  [{ time_zone: 'Europe/Oslo' }, 'search_option time_zone'],
  [{ params: [1] }, 'search_option params'],
  [{ params: [{ f: { identifier: 't' } }] }, 'search_option params'],
  [{ filter: { fuzzy: { k: 'a' } } }, 'query_kind fuzzy'],
])('declines a request with %j', (body, reason) => {
  expect(reasonFor('FROM a | STATS COUNT(*)', body)).toBe(reason);
});

it.each([
  ['FROM a | STATS COUNT(*) BY BUCKET(t, 50, ?_tstart, ?_tend)', {}],
  ['FROM a | STATS COUNT(*) BY b = BUCKET(t, 50, FROM_TIME, TO_TIME)', {}],
  [
    'FROM a | WHERE t >= ?_tstart AND x > 1 AND t < TO_DATETIME(TO_TIME) | STATS COUNT(*)',
    { filter: undefined },
  ],
])('shares slices between two windows of %s', (text, body) => {
  expect(identityOf(text, { ...body, end: END + HOUR })).toBe(identityOf(text, body));
});

it.each([
  ['a parameter', 'FROM a | WHERE k == ?team | STATS COUNT(*)', { params: [{ team: 'blue' }] }],
  [
    'the width of a bucket',
    'FROM a | STATS COUNT(*) BY BUCKET(t, 50, ?_tstart, ?_tend)',
    { length: 5 * DAY },
  ],
  ['the name of a column', 'FROM a | STATS COUNT(*) BY BUCKET(t, 50, FROM_TIME, TO_TIME)', { end: END + 1 }],
  ['a time on another field', 'FROM a | WHERE seen > FROM_TIME | STATS COUNT(*)', { end: END + 1 }],
  ['a negated time', 'FROM a | WHERE NOT t > FROM_TIME | STATS COUNT(*)', { end: END + 1 }],
])('keeps slices apart by %s', (_name, text, body) => {
  expect(identityOf(text, body)).not.toBe(identityOf(text));
});

it.each([
  [50, 7 * DAY, END, 12 * HOUR],
  [75, 7 * DAY, END, 3 * HOUR],
  [50, 15 * MINUTE, END + 1, MINUTE / 2],
  // Versions differ in whether the end needs a bucket of its own.
  [24, DAY, Date.UTC(2026, 2, 12), undefined],
])('knows the width of %d buckets in %d ms', (buckets, length, end, width) => {
  const query = queryOf(`FROM a | STATS COUNT(*) BY b = BUCKET(t, ${buckets}, FROM_TIME, TO_TIME)`, {
    length,
    end,
  });
  expect(planChart(query).bucket?.rounding.intervalMs).toBe(width);
});
