import { definitionsIn } from '../mergers/definition';
import { differenceBetween } from './compare';
import { withEvidence } from './estimates';

const compare = (definition, ours, direct) =>
  differenceBetween(definitionsIn({ aggs: { a: definition } }), { a: ours }, { a: direct });
const list = (error, ...counts) => ({
  doc_count_error_upper_bound: error,
  buckets: counts.map((count, key) => ({ key, doc_count: count })),
});
const hits = (...found) => ({ hits: { total: 9, hits: found.map(([_id, at]) => ({ _id, sort: [at] })) } });
const source = (_id, host) => ({ hits: { total: 9, hits: [{ _id, sort: [1], _source: { host } }] } });
const top = (...values) => ({ top: values.map((p, at) => ({ sort: [at], metrics: { p } })) });
const centre = (lat) => ({ location: { lat, lon: 0 }, count: 3 });

it.each([
  ['sum', { value: 1e6 }, { value: 1e6 + 1e-4 }, { value: 1e6 + 1e-2 }],
  ['sum', { value: 1.8e19 }, { value: 18_000_000_000_000_000_000n }, { value: 18_000_001_000_000_000_000n }],
  ['cardinality', { value: 5 }, { value: 5 }, { value: 6 }],
  ['cardinality', { value: 2000 }, { value: 1999 }, { value: 1990 }],
  ['cardinality', { value: 40_000 }, { value: 41_000 }, { value: 43_000 }],
  ['geo_centroid', centre(10), centre(10 + 1e-7), centre(10.001)],
  ['top_hits', hits(['a', 1], ['b', 1]), hits(['b', 1], ['c', 1]), hits(['a', 1], ['b', 0])],
  ['top_hits', source('a', 'x'), source('b', 'y'), source('a', 'y')],
  ['top_metrics', top(1, 2), top(1, 3), top(3, 2)],
  ['terms', list(0, 5, 4), list(2, 5, 3), list(0, 5, 3)],
  ['filter', { doc_count: 4e9 }, { doc_count: 4e9, meta: {} }, { doc_count: 4e9 + 1 }],
  ['histogram', list(undefined, 1, 0), list(undefined, 1, 0), list(undefined, 1)],
  ['max', { value: 1, value_as_string: '1' }, { value_as_string: '1', value: 1 }, { value: 1 }],
])('allows %s its tolerance, and no more', (kind, ours, near, far) => {
  expect(compare({ [kind]: {} }, ours, near)).toBeUndefined();
  expect(compare({ [kind]: {} }, ours, far)).toMatch(kind);
});

describe('percentiles', () => {
  /** Half of the values lie between 0 and 50, and half between 1050 and 1100. */
  const valueAt = (percent) => percent + (percent > 50 ? 1000 : 0);
  const against = (kind, point, own, theirs, count = 10_000) => {
    const definitions = definitionsIn({ aggs: { a: { [kind]: { field: 'f' } } } });
    const direct = { a: { values: { [point]: theirs } } };
    for (const [name, { percentiles, value_count: counted }] of Object.entries(withEvidence(definitions))) {
      if (counted) direct[name] = { value: count };
      if (percentiles?.percents)
        direct[name] = {
          values: Object.fromEntries(percentiles.percents.map((each) => [each.toFixed(1), valueAt(each)])),
        };
    }
    return differenceBetween(definitions, { a: { values: { [point]: own } } }, direct);
  };

  it.each([
    [undefined, 'percentiles', 50, 50, 700],
    [undefined, 'percentiles', 50, 1051, 49],
    [undefined, 'percentiles', 95, 1080, 1095, 5],
    [undefined, 'percentile_ranks', 600, 50, 53],
    ['percentiles', 'percentiles', 50, 1070, 1051],
    ['percentiles', 'percentiles', 95, 1085, 1095],
    ['percentiles', 'percentiles', 99, 1101, 1099],
    ['percentiles', 'percentiles', 50, null, 50],
    ['percentile_ranks', 'percentile_ranks', 1090, 80, 90],
  ])('give the difference %s for %s at %d of %d against %d', (difference, ...pair) => {
    expect(against(...pair)).toBe(difference);
  });
});

it('compares the buckets that two lists share, where an estimate orders them', () => {
  const definition = { terms: { order: { n: 'desc' } }, aggs: { n: { cardinality: {} } } };
  const listOf = (...rows) => ({
    doc_count_error_upper_bound: 0,
    buckets: rows.map(([key, count]) => ({ key, doc_count: count, n: { value: 9000 } })),
  });
  const ours = listOf(['a', 1e4], ['b', 2e4]);
  expect(compare(definition, ours, listOf(['b', 2e4], ['c', 3e4]))).toBeUndefined();
  expect(compare(definition, ours, listOf(['b', 2e4 + 1], ['c', 3e4]))).toBe('terms > bucket');
});

it('compares pipelines unless an estimate differs', () => {
  const aggs = { n: { cardinality: {} }, d: { derivative: { buckets_path: 'n' } } };
  const bucket = (n, d) => ({ n: { value: n }, d: { value: d } });
  const against = (n) => differenceBetween(definitionsIn({ aggs }), bucket(9000, 5), bucket(n, 6));
  expect([against(9001), against(9000)]).toEqual([undefined, 'derivative']);
});

it('allows a difference of large sums their rounding error, and no more', () => {
  const aggs = { s: { sum: { field: 'a' } }, d: { derivative: { buckets_path: 's' } } };
  const bucket = (value) => ({ s: { value: 123456789.1 }, d: { value } });
  const against = (value) => differenceBetween(definitionsIn({ aggs }), bucket(value), bucket(0));
  expect([against(-3e-8), against(0.01)]).toEqual([undefined, 'derivative']);
});

it('notices a result that only one side has', () => {
  const definitions = definitionsIn({ aggs: { a: { derivative: { buckets_path: '_count' } } } });
  expect(differenceBetween(definitions, { 'derivative#a': { value: 1 } }, {})).toBe('derivative');
});

describe('empty buckets that only the engine has', () => {
  const from = (first, ...counts) => ({
    buckets: counts.map((count, at) => ({ key: first + at * 10, doc_count: count })),
  });
  const ours = from(20, 3, 0, 4);

  it.each([
    [undefined, 'outside a window without bounds', undefined, from(0, 0, 0, 3, 0, 4, 0)],
    [undefined, 'outside the bounds', { min: 25, max: 45 }, from(0, 0, 0, 3, 0, 4, 0)],
    ['date_histogram', 'that the lower bound asks for', { min: 15, max: 45 }, from(10, 0, 3, 0, 4)],
    ['date_histogram', 'that the upper bound asks for', { min: 25, max: 50 }, from(20, 3, 0, 4, 0)],
    ['date_histogram', 'before a document that we lack', undefined, from(0, 0, 1, 3, 0, 4)],
  ])('give the difference %s when they are %s', (difference, _name, bounds, direct) => {
    expect(compare({ date_histogram: { extended_bounds: bounds } }, ours, direct)).toBe(difference);
  });
});

it('does not trust the error of a nested list that was reduced in parts', () => {
  const aggs = { a: { filter: { match_all: {} }, aggs: { b: { terms: { field: 'host', size: 1 } } } } };
  const listing = (key) => ({
    a: {
      doc_count: 9,
      b: { doc_count_error_upper_bound: 0, sum_other_doc_count: 4, buckets: [{ key, doc_count: 5 }] },
    },
  });
  const compare = (answer) => differenceBetween(definitionsIn({ aggs }), listing('x'), listing('y'), answer);
  expect([compare({}), compare({ num_reduce_phases: 3 })]).toEqual(['filter > terms > bucket', undefined]);
});
