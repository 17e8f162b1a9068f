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
