import { RawNumber } from '../../json/json';
import { planSlices } from '../plan/slice_plan';
import { DirectNeeds } from './direct_needs';

const WEEK = { range: { time: { gte: '2024-05-08T10:00:00.000Z', lt: '2024-05-15T10:00:00.000Z' } } };

/** Merges the results that pieces gave for one aggregation. */
const merge = (aggregation, results) => {
  const plan = planSlices({
    language: 'dsl',
    params: {},
    body: { size: 0, query: WEEK, aggs: { a: aggregation } },
  });
  const parts = results.map((result) => plan.contents.read({ doc_count: 1, m0: result }));
  return plan.contents.finish(plan.contents.combine(parts), {
    fieldKinds: new Map(),
    spend: () => undefined,
    asked: new DirectNeeds(),
    needs: new DirectNeeds(),
  }).a;
};

/** The engine of the other tests has no `top_metrics`. These values are as Elasticsearch 8.15.1 writes them. */
describe('top_metrics', () => {
  const lastBy = (order, size = 1) => ({
    top_metrics: { metrics: { field: 'p' }, sort: { t: order }, size },
  });
  const top = (...sorts) => ({ top: sorts.map((sort) => ({ sort: [sort], metrics: { p: String(sort) } })) });

  it.each([
    [
      'dates',
      ['-292275055-05-16T16:47:04.192Z', '1970-01-01T00:00:00.000Z', '+292278994-08-17T07:12:55.807Z'],
    ],
    [
      'nanoseconds',
      ['2024-01-01T00:00:00.123Z', '2024-01-01T00:00:00.123000001Z', '2024-01-01T00:00:00.124Z'],
    ],
    [
      'nanoseconds read as milliseconds',
      ['1970-01-01T00:00:00.000Z', '+5400170-11-25T00:00:00.123Z', '+54001709-11-25T00:00:00.123Z'],
    ],
    ['epoch_millis', ['-9223372036854775808', '1715768243456', '1715768243457']],
    ['doubles', ['-Infinity', new RawNumber('3.0'), 'Infinity']],
    ['longs', [4, 9007199254740992n, 9007199254740993n]],
  ])('orders %s', (_name, [low, middle, high]) => {
    const pieces = [top(middle), top(), top(high), top(low)];
    expect(merge(lastBy('desc'), pieces)).toEqual(top(high));
    expect(merge(lastBy('asc', 2), pieces)).toEqual(top(low, middle));
  });

  it.each([
    ['formatted_value', '2024-01-01', '2024-01-02'],
    ['inexact_number', 2 ** 60, 2 ** 60],
  ])('declines with %s where %j and %j may not be what they seem', (reason, a, b) => {
    expect(() => merge(lastBy('desc'), [top(a), top(b)])).toThrow(reason);
  });

  it('orders terms, as Lens ranks by a last value', () => {
    const last = (key, at, p) => ({
      key,
      doc_count: 1,
      m0: { doc_count: 1, m0: { top: [{ sort: [`2024-05-${at}T00:00:00.000Z`], metrics: { 'a.p': p } }] } },
    });
    const having = { filter: { exists: { field: 'a.p' } }, aggs: { v: lastBy('desc') } };
    const { buckets } = merge({ terms: { field: 'k', order: { 'f>v[a.p]': 'desc' } }, aggs: { f: having } }, [
      { sum_other_doc_count: 0, buckets: [last('x', 10, 9), last('y', 10, 1)] },
      { sum_other_doc_count: 0, buckets: [last('x', 11, 0)] },
    ]);
    expect(buckets.map(({ key, f }) => [key, f.v.top[0].metrics['a.p']])).toEqual([
      ['y', 1],
      ['x', 0],
    ]);
  });
});
