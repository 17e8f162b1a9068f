import { DAY, HOUR, MINUTE } from '../../../common/duration';
import { manualClock } from '../../../test/support/clock';
import { planSlices } from './slice_plan';
import { summarisePlan } from './summary';

const END = Date.parse('2024-05-15T10:17:23.456Z');
const iso = (at) => new Date(at).toISOString();
const during = (from, to) => ({ range: { time: { gte: iso(from), lte: iso(to) } } });
const week = (to = END) => during(to - 7 * DAY, to);
const search = (body = {}, params = {}) => ({
  language: 'dsl',
  params,
  body: { size: 0, query: week(), ...body },
});
const plan = (body, params?) => summarisePlan(search(body, params), manualClock().now(), 'exact');
const overTime = (aggs?, options = {}) => ({
  date_histogram: { field: 'time', fixed_interval: '3h', ...options },
  aggs,
});
const alsoMatching = (query) => ({ query: { bool: { filter: [week(), query] } } });
const visitors = { cardinality: { field: 'user' } };

describe('the plan of a search', () => {
  it('has whole slices between two edges, with seams where the zone’s buckets start', () => {
    expect(plan({ aggs: { t: overTime({ visitors }, { time_zone: 'Asia/Kolkata' }) } })).toEqual({
      sliceable: true,
      field: 'time',
      slice_ms: 3 * HOUR,
      slice_count: 55,
      edges: [
        { from: END - 7 * DAY, to: Date.parse('2024-05-08T12:30Z') },
        { from: Date.parse('2024-05-15T09:30Z'), to: END + 1 },
      ],
      aggregations: [
        { path: 't', kind: 'date_histogram', from: 'slices' },
        { path: 't>visitors', kind: 'cardinality', from: 'slices' },
      ],
    });
  });

  it('has an edge wherever a time shift or a last value puts a bound', () => {
    const query = { bool: { should: [week(), week(END - 7 * DAY)] } };
    const aggs = { last: { filter: during(END - DAY, END) } };
    expect(plan({ query, aggs }).edges).toHaveLength(4);
  });

  describe('at the edges', () => {
    const edgesOf = (aggs, { now = END + DAY, ttl = 'exact' } = {}) =>
      summarisePlan(search({ aggs }), now, ttl).edges.map(({ from, to }) =>
        [from, to].map((at) => iso(at).slice(11, 16)).join('-'),
      );
    const bytes = { sum: { field: 'bytes' } };

    it.each([
      ['no histogram', { bytes }],
      ['buckets whose contents merge', { t: overTime({ bytes }, { time_zone: 'America/New_York' }) }],
      ['whole buckets that are short', { t: overTime({ visitors }, { fixed_interval: '10m' }) }],
    ])('has short edge slices with %s', (_name, aggs) => {
      expect(edgesOf(aggs)).toEqual(['10:17-11:00', '10:00-10:17']);
    });

    it('leaves out of the edge slices what ended less than two minutes ago', () => {
      const at = (time) => edgesOf({ bytes }, { now: Date.parse(`2024-05-15T${time}Z`) })[1];
      expect([at('10:01:59'), at('10:02:00')]).toEqual(['09:00-10:17', '10:00-10:17']);
    });

    it('has no edge slices where few renewals would use them', () => {
      expect(edgesOf({ bytes }, { ttl: 5 * MINUTE })).toEqual(['10:17-11:00', '10:00-10:17']);
      expect(edgesOf({ bytes }, { ttl: 20 * MINUTE })).toEqual(['10:17-12:00', '09:00-10:17']);
    });

    it.each([
      ['an option that no merger knows', { m: { sum: { field: 'bytes', a_later_option: true } } }],
      ['a script', { m: { max: { script: '1.0 / 0' } } }],
      ['a sum that a pipeline reads', { bytes, d: { derivative: { buckets_path: 'bytes' } } }],
    ])('keeps buckets whole that hold %s', (_name, aggs) => {
      expect(edgesOf({ t: overTime(aggs) })).toEqual(['10:17-12:00', '09:00-10:17']);
    });
  });

  const odd = { significant_terms: { field: 'a' } };
  const hosts = (aggs, options = {}) => ({ terms: { field: 'host', ...options }, aggs });

  it.each([
    ['itself, at the top', { odd }, 'odd'],
    ['itself, beneath a list', { a: hosts({ odd }) }, 'a>odd'],
    ['a time histogram that holds it', { a: hosts({ t: overTime({ odd }) }) }, 'a>t'],
    [
      'a list that is ordered by it',
      { a: hosts({ n: { sum: { field: 'a', format: '0' } } }, { order: { n: 'asc' } }) },
      'a',
    ],
    [
      'the parent of a script',
      { a: hosts({ s: { bucket_script: { buckets_path: { n: '_count' } } } }) },
      'a',
    ],
    ['the parent of a bucket_sort', { a: hosts({ s: { bucket_sort: { size: 3 } } }) }, 'a'],
    ['empty terms beneath a bucket', { a: hosts({ b: hosts({}, { min_doc_count: 0 }) }) }, 'a>b'],
    ['a fuzzy filter', { a: { filter: { match: { a: { query: 'b', fuzziness: 2 } } } } }, 'a'],
  ])('asks directly for what it cannot merge: %s', (_name, aggs, path) => {
    const { aggregations } = plan({ aggs: { visitors, ...aggs } });
    expect(aggregations.filter(({ from }) => from === 'direct').map((each) => each.path)).toEqual([path]);
  });

  it('cuts wide buckets only if what they hold merges', () => {
    const daily = (aggs) => plan({ aggs: { t: overTime(aggs, { fixed_interval: '1d' }) } }).slice_ms;
    expect([daily({ bytes: { sum: { field: 'bytes' } } }), daily({ visitors })]).toEqual([3 * HOUR, DAY]);
  });

  it.each([
    ['returns_documents', { size: 10 }],
    ['no_window', { query: { range: { time: { gte: iso(END) } } } }],
    [
      'no_window',
      { query: { range: { time: { gte: 1715000000000, lt: END, format: 'MMM d yyyy||epoch_millis' } } } },
    ],
    [
      'no_window',
      {
        query: {
          range: { time: { gte: 1715000000000, lt: END, format: 'epoch_millis', time_zone: '+02:00' } },
        },
      },
    ],
    ['no_window', { query: { bool: { should: [week(), { term: { a: 1 } }] } } }],
    ['no_window', { query: { bool: { should: [week()], filter: [{ term: { a: 1 } }] } } }],
    ['no_window', { query: { bool: { must_not: [week()] } } }],
    ['no_window', { runtime_mappings: { time: { type: 'date' } } }],
    [
      'no_window',
      { query: { range: { time: { gte: END - DAY, lt: END, format: 'epoch_millis', time_zone: 'CET' } } } },
    ],
    ['search_option', { terminate_after: 100 }],
    ['search_option', { post_filter: { term: { a: 1 } } }],
    ['search_option', {}, { q: 'a:1' }],
    ['search_option', {}, { routing: 'a' }],
    ['search_option', {}, { preference: '_shards:0' }],
    ['query_kind', alsoMatching({ has_child: {} })],
    ['query_kind', alsoMatching({ match: { a: { query: 'b', fuzziness: 2 } } })],
    ['query_kind', { aggs: { a: { filter: { query_string: { query: 'erorr~' } } } } }],
    ['not_mergeable', { aggs: { a: { median_absolute_deviation: { field: 'a' } } } }],
    ['aggregation_option', { aggs: { a: { percentiles: { field: 'a', hdr: {} } } } }],
    ['aggregation_option', { aggs: { a: { percentile_ranks: { field: 'a', values: [3, 3] } } } }],
    ['formatted_value', { aggs: { a: { percentiles: { field: 'a', format: '0.0' } } } }],
    ['aggregation_option', { aggs: { a: { top_hits: {} } } }],
    ['aggregation_option', { aggs: { a: { top_hits: { sort: ['time', '_doc'] } } } }],
    ['formatted_value', { aggs: { a: { top_hits: { sort: { time: { format: 'yyyy' } } } } } }],
    ['aggregation_option', { aggs: { a: { cardinality: { field: 'a', script: '_value / 2' } } } }],
    ['aggregation_option', { aggs: { a: { multi_terms: { terms: [{ field: 'a' }, { script: '1' }] } } } }],
    ['aggregation_option', { aggs: { a: { auto_date_histogram: { field: 'seen' } } } }],
    [
      'not_mergeable',
      { aggs: { a: { auto_date_histogram: { field: 'time' }, aggs: { b: { terms: { field: 'b' } } } } } },
    ],
    ['not_mergeable', { aggs: { a: { global: {} } } }],
    ['not_mergeable', { aggs: { t: overTime({ a: { significant_terms: { field: 'a' } } }) } }],
    ['aggregation_option', { aggs: { t: overTime({ a: { top_hits: {} } }) } }],
    ['aggregation_option', { aggs: { t: overTime({ a: { terms: { field: 'a', min_doc_count: 0 } } }) } }],
    ['aggregation_option', { aggs: { t: overTime({}, { hard_bounds: { min: END - DAY, max: END } }) } }],
    ['aggregation_option', { aggs: { t: overTime({}, { time_zone: 'Mars/Olympus' }) } }],
    ['aggregation_option', { aggs: { a: { sum: { script: '_score * 2' } } } }],
    ['aggregation_option', { aggs: { a: { terms: { field: 'a', a_later_option: true } } } }],
    ['aggregation_option', { aggs: { doc_count: { sum: { field: 'a' } } } }],
    ['formatted_value', { aggs: { a: { sum: { field: 'a', format: '0.0' } } } }],
    ['pipeline', { aggs: { t: overTime({ a: { bucket_selector: { buckets_path: { n: '_count' } } } }) } }],
    [
      'pipeline',
      {
        aggs: {
          t: overTime({ a: { moving_fn: { buckets_path: '_count', window: 2, script: 'values[0]' } } }),
        },
      },
    ],
    ['pipeline', { aggs: { t: overTime({ a: { derivative: { buckets_path: 'a' } } }) } }],
    [
      'pipeline',
      {
        aggs: {
          t: overTime({
            a: { derivative: { buckets_path: '_count' } },
            b: { bucket_script: { buckets_path: { a: 'a' } } },
          }),
        },
      },
    ],
    ['few_slices', { aggs: { t: overTime({ visitors }, { fixed_interval: '30d' }) } }],
    ['too_large', { aggs: { t: overTime({}, { fixed_interval: '1s' }) } }],
  ])('declines with %s: %j', (reason, body, params = {}) => {
    expect(plan(body, params)).toMatchObject({ sliceable: false, reason });
  });
});

describe('the identity of a search', () => {
  const identityOf = (body) => planSlices(search(body)).identity();
  const at = (to) => ({
    query: week(to),
    aggs: { t: overTime({}, { extended_bounds: { min: to - DAY, max: to } }) },
  });
  const [sum, max] = [{ sum: { field: 'a' } }, { max: { field: 'a' } }];

  it('does not move with the window', () => {
    expect(identityOf(at(END))).toBe(identityOf(at(END - 3 * DAY)));
  });

  it('keeps a second range on the time field', () => {
    const since = (from) => identityOf(alsoMatching(during(from, END + 99 * DAY)));
    expect(since(END - DAY)).not.toBe(since(END - 2 * DAY));
  });

  it('tells apart the orders of aggregations, since parts go by position', () => {
    expect(identityOf({ aggs: { sum, max } })).not.toBe(identityOf({ aggs: { max, sum } }));
  });
});
