/** Replies are scripted here. test/esql/ compares with a real engine. */

import { DAY, HOUR } from '../../../common/duration';
import { manualClock } from '../../../test/support/clock';
import { Answer } from '../../cluster/answer';
import { esql } from './searches';

const START = Date.UTC(2026, 2, 5);
const iso = (hours: number) => new Date(START + hours * HOUR).toISOString();
const span = (from: number, to: number) => ({ from: START + from * HOUR, to: START + to * HOUR });
const RECENT = { range: { _seq_no: { gt: 7 } } };
const snapshot = { recentWritesIn: () => RECENT };
const warning = (text: string) => `299 Elasticsearch-8.15.1 "${text}"`;
const DEFAULT_LIMIT = warning('No limit defined, adding default limit of [3]');

const columnsOf = (text: string) =>
  text.split(' ').map((each) => ({ name: each.split(':')[0], type: each.split(':')[1] }));
const answerOf = (columns: string, values: unknown[], warnings?: string) =>
  Answer.fromBytes(Buffer.from(JSON.stringify({ columns: columnsOf(columns), values })), {
    bigIntegers: true,
    replay: { warning: warnings },
  });

/** @param pieces The columns of a search for pieces. `replies` are the rows of each such search, in turn. */
const chartWith = async (
  text: string,
  shown: string,
  pieces: string,
  { params = {}, blank = [], maxRows = 10_000 } = {},
) => {
  const filter = { range: { t: { gte: iso(0), lt: new Date(START + 7 * DAY).toISOString() } } };
  const plan = esql.plan({ language: 'esql', body: { query: `FROM a | ${text}`, filter }, params }, {});
  const [sent, replies] = [[], []];
  const search = async ({ body }) => {
    if (body.query.startsWith('ROW')) return answerOf('b:integer', Array(maxRows).fill([0]));
    if (body.query === plan.query.body.query) return answerOf(shown, blank, DEFAULT_LIMIT);
    sent.push(body);
    const reply = replies.shift();
    return reply instanceof Answer ? reply : answerOf(pieces, reply);
  };
  const work = { search, cost: { searchMs: 0, probeMs: 0 }, clock: manualClock() };
  const searches = esql.searchesFor({ work, plan, info: await esql.learn(work, plan) });
  const slices = (spans, ...rows) => (replies.push(...rows), searches.slices(snapshot, spans));
  const rest = (rows) => (
    replies.push(rows),
    searches.rest(snapshot, { slices: [], edges: [span(6, 7)], held: [span(0, 6)] })
  );
  const merge = async (stored, edge) =>
    (await rest(edge)).merge((await slices([span(0, 3), span(3, 6)], stored)).parts);
  return { plan, sent, slices, rest, merge };
};

const BY_KEY = 'n:long k:keyword';
const BY_KEY_PIECES = 'n:long t:date k:keyword c:long';
const countsBy = (ending: string, options?) =>
  chartWith(`STATS n = COUNT(*) BY k ${ending}`, BY_KEY, BY_KEY_PIECES, options);
const counted = (hours: number, ...rows) => rows.map(([n, k]) => [n, iso(hours), k, 0]);

it('merges counts, sums, means and extremes, and spells doubles as the engine does', async () => {
  const { merge, sent } = await chartWith(
    'WHERE x > 0 | STATS n = COUNT(*), m = AVG(x) /* c */, lo = MIN(seen), hi = MAX(x) BY k | SORT k | LIMIT 9',
    'n:long m:double lo:date hi:long k:keyword',
    'n:long m:double lo:date hi:long s:long c:long t:date k:keyword c:long',
  );
  const { answer } = await merge(
    [
      [1, 9, iso(2), 9, 9, 1, iso(2), 'a', 0],
      [2, null, null, null, null, 0, iso(3), null, 1],
    ],
    [[3, 1, iso(1), 1, 3, 3, iso(6), 'a', 2]],
  );
  expect(String(answer.bytes())).toContain(`"values":[[4,3.0,"${iso(1)}",9,"a"],[2,null,null,null,null]]`);
  expect(answer.notes.replay.warning).toBe(DEFAULT_LIMIT);
  expect(sent[1].query).toBe(
    'FROM a | WHERE x > 0 | EVAL query_cache_time = `t`, query_cache_cell = TO_LONG(`t`) / 10800000 | ' +
      'STATS n = COUNT(*), m = AVG(x) /* c */, lo = MIN(seen), hi = MAX(x), query_cache_0 = SUM(x), ' +
      'query_cache_1 = COUNT(x), query_cache_2 = MAX(query_cache_time) BY k, query_cache_cell | LIMIT 10000',
  );
  expect(sent[1].filter.bool.filter[1].bool.must_not).toEqual(RECENT);
});

it.each([
  ['| SORT k | LIMIT 9', ['B', 'a', '\u{ff5e}', '\u{1f600}', null]],
  ['| SORT k DESC | LIMIT 2', [null, '\u{1f600}']],
  ['| SORT n DESC, k NULLS FIRST | LIMIT 9 | LIMIT 2', ['a', null]],
  ['| SORT k', ['B', 'a', '\u{ff5e}']],
])('orders and cuts by %s', async (ending, keys) => {
  const stored = counted(1, [1, '\u{1f600}'], [1, 'a'], [1, null], [1, '\u{ff5e}']);
  const { answer } = await (await countsBy(ending)).merge(stored, counted(6, [1, 'B'], [1, 'a']));
  expect(answer.value().values.map(([, key]) => key)).toEqual(keys);
});

it('drops the columns that are null after the merge', async () => {
  const { merge } = await countsBy('', { params: { drop_null_columns: true } });
  expect((await merge(counted(1, [2, null]), [])).answer.value()).toEqual({
    all_columns: columnsOf(BY_KEY),
    columns: columnsOf('n:long'),
    values: [[2]],
  });
});

it("gives the engine's own row for no documents", async () => {
  const { merge } = await chartWith('STATS n = COUNT(*)', 'n:long', 'n:long t:date c:long', { blank: [[0]] });
  expect((await merge([], [])).answer.value().values).toEqual([[0]]);
});

it('notices a row in the time of the stored slices', async () => {
  const { rest } = await countsBy('');
  const replies = [await rest(counted(6, [1, 'a'])), await rest(counted(5, [1, 'a']))];
  expect(replies.map(({ hasRecentWrites }) => hasRecentWrites)).toEqual([false, true]);
});

it('asks again in halves when the cluster may have cut the rows, and declines a slice that is cut alone', async () => {
  const { slices } = await countsBy('', { maxRows: 150 });
  const many = (count: number, hours: number) =>
    counted(hours, ...Array.from({ length: count }, (_, i) => [1, `k${i}`]));
  const { parts } = await slices([span(0, 3), span(3, 6)], many(150, 1), many(149, 1), many(2, 4));
  expect(parts.map(([count]) => count)).toEqual([149, 2]);
  await expect(slices([span(0, 3)], many(150, 1))).rejects.toMatchObject({ reason: 'long_list' });
});

it.each([
  ['multi_valued_time', [[1, iso(6), 'a', null]]],
  ['inexact_number', counted(6, [Number.MAX_SAFE_INTEGER, 'a'])],
  ['field_type', answerOf('n:long t:date k:ip c:long', counted(6, [1, '::1']))],
  ['field_type', answerOf('n:long t:date_nanos k:keyword c:long', [])],
  ['esql_command', answerOf('t:date k:keyword c:long', [])],
  ['esql_warning', answerOf(BY_KEY_PIECES, [], warning('Line 1:9: evaluation of [x] failed'))],
])('declines as %s', async (reason, edge) => {
  await expect((await countsBy('')).merge(counted(1, [5, 'a']), edge)).rejects.toMatchObject({ reason });
});

describe('time buckets with any function', () => {
  const chart = () =>
    chartWith('STATS p = MEDIAN(x) BY b = BUCKET(t, 1h)', 'p:double b:date', 'p:double t:date b:date');

  it('carry over whole', async () => {
    const { answer } = await (await chart()).merge([[2.5, iso(4.5), iso(4)]], [[1.5, iso(6.2), iso(6)]]);
    expect(answer.value().values).toEqual([
      [2.5, iso(4)],
      [1.5, iso(6)],
    ]);
  });

  it('are declined where the engine makes them wider than expected', async () => {
    await expect((await chart()).rest([[1, iso(7.5), iso(6)]])).rejects.toMatchObject({
      reason: 'bucket_seam',
    });
  });
});

it.each([
  [
    undefined,
    [
      [3, 'a'],
      [1, 'b'],
    ],
  ],
  [
    undefined,
    [
      [3, 'a'],
      [1, 'c'],
    ],
  ],
  [
    'row 1',
    [
      [1, 'b'],
      [3, 'a'],
    ],
  ],
  [
    'row 2',
    [
      [3, 'a'],
      [1, 'z'],
    ],
  ],
  [
    'row 2',
    [
      [3, 'a'],
      [2, 'b'],
    ],
  ],
  ['the number of rows', [[3, 'a']]],
])('finds the difference %s from the direct rows %j', async (difference, values) => {
  const merged = await (
    await countsBy('| SORT n DESC | LIMIT 2')
  ).merge(counted(1, [1, 'b'], [1, 'c'], [3, 'a']), []);
  expect(merged.comparison().differenceFrom({ body: { columns: columnsOf(BY_KEY), values } })).toBe(
    difference,
  );
});
