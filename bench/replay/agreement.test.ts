import { showSame } from './agreement';

const answer = ({ total = 1000, count = 10, sum = 0.3, median = 50, more = [] } = {}) => ({
  took: Math.random(),
  hits: { total: { value: total } },
  aggregations: {
    top: { buckets: [{ doc_count: count, sum: { value: sum }, p: { values: { 50: median } } }, ...more] },
  },
});

it.each([
  ['nothing but took', {}, true],
  ["a sum's last digit", { sum: 0.1 + 0.2 }, true],
  ['a percentile, slightly', { median: 51 }, true],
  ['a percentile, much', { median: 60 }, false],
  ['the total, by one', { total: 1001 }, false],
  ["a bucket's count, by one", { count: 11 }, false],
  ['one more bucket', { more: [{ doc_count: 0 }] }, false],
])('judges answers that differ in %s', (_name, change, expected) => {
  expect([showSame(answer(change), answer()), showSame(answer(), answer(change))]).toEqual([
    expected,
    expected,
  ]);
});

it.each([
  ['a distinct count within the engine’s error', { cardinality: {} }, 1020, true],
  ['a distinct count beyond it', { cardinality: {} }, 1100, false],
  ['any other count', { value_count: {} }, 1020, false],
])('judges %s', (_name, n, value, expected) => {
  const counting = (count) => ({ hits: {}, aggregations: { n: { value: count } } });
  expect(showSame(counting(value), counting(1000), { aggs: { n } })).toBe(expected);
});

it.each([
  [103, true],
  [106, false],
  [99, false],
])('judges an exact count of %d beside 100 that may lack 5', (count, expected) => {
  const list = (doc_count, error) => ({
    hits: {},
    aggregations: { top: { doc_count_error_upper_bound: error, buckets: [{ key: 'a', doc_count }] } },
  });
  expect(showSame(list(count, 0), list(100, 5))).toBe(expected);
});
