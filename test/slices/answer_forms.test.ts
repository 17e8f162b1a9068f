import { HOUR, MINUTE } from '../../common/duration';
import { Answer } from '../../server/cluster/answer';
import { RawNumber } from '../../server/json/json';
import { openSearch } from '../support/engines';
import { BYTES, END, logsOn, overTime, panel, steadyLog, TUESDAY } from './logs';
import { ENGINES, iso } from './rig';

describe.each(ENGINES)('the form of a merged answer on %s', (_name, engine) => {
  const logWith = logsOn(engine);
  let log;
  beforeAll(async () => {
    log = await logWith(steadyLog(END, MINUTE).map((each, i) => ({ ...each, id: i, seen: each.time })));
  });

  it.each([
    [{}, {}, { value: 10_000, relation: 'gte' }],
    [{ track_total_hits: true }, {}, { value: 10_081, relation: 'eq' }],
    [{ track_total_hits: 500 }, {}, { value: 500, relation: 'gte' }],
    [{ track_total_hits: false }, {}, undefined],
    [{ track_total_hits: false }, { track_total_hits: 'true' }, { value: 10_081, relation: 'eq' }],
    [{}, { rest_total_hits_as_int: 'true' }, 10_081],
    [{ track_total_hits: false }, { rest_total_hits_as_int: 'true' }, -1],
  ])('counts hits as %j with the parameters %j do', async (inBody, params, total) => {
    for (const reused of [false, true]) {
      const result = await log.rig.expectEqual({ ...panel(BYTES), ...inBody }, { params });
      expect([result.reused, result.value.hits.total]).toEqual([reused, total]);
    }
  });

  it('orders terms by an average that one lacks only where the engines agree', async () => {
    const { rig, put } = await logWith(steadyLog().map((each, i) => ({ ...each, price: i })));
    await put('priceless', TUESDAY, { host: 'without-a-price' });
    const ordered = (price) =>
      panel({
        hosts: { terms: { field: 'host', order: { price } }, aggs: { price: { avg: { field: 'price' } } } },
      });
    const { value } = await rig.expectEqual(ordered('asc'));
    expect(value.aggregations.hosts.buckets.at(-1).key).toBe('without-a-price');
    expect((await rig.slice(ordered('desc'))).reason).toBe('order_by_nothing');
  });

  it.each([
    [{ track_total_hits: true }, 10_081],
    [{}, 10_000],
  ])('follows a host that adds %j and writes the total as a number', async (added, total) => {
    const search = async ({ body, params }) => {
      const value = (await log.rig.search({ body, params: { ...params, ...added } })).value();
      return Answer.fromValue({ ...value, hits: { ...value.hits, total: value.hits.total.value } });
    };
    const body = panel({ hosts: { terms: { field: 'host' } } });
    const { answer } = await log.rig.slice(body, { search, scope: `host ${total}` });
    expect(answer.value().hits.total).toBe(total);
  });

  it('declines a total that is exactly the limit, whose relation depends on the shards', async () => {
    expect((await log.rig.slice({ ...panel(BYTES), track_total_hits: 10_081 })).reason).toBe(
      'total_at_limit',
    );
  });

  it('keeps typed keys, meta, and the engine’s own text for values', async () => {
    const meta = { panel: 'a', weight: new RawNumber('1.0') };
    const aggs = {
      last: { max: { field: 'seen' }, meta },
      mean: { avg: { field: 'bytes' } },
      t: overTime({}, BYTES),
    };
    const { value } = await log.rig.expectEqual(panel(aggs), { params: { typed_keys: true } });
    expect(value.aggregations['max#last']).toEqual({
      meta: { panel: 'a', weight: 1 },
      value: END,
      value_as_string: iso(END),
    });
  });

  it('writes doubles as the engine does', async () => {
    const prices = [3, 0.00025, 12_500_000, -0.5];
    const { rig } = await logWith(steadyLog().map((each, i) => ({ ...each, price: prices[i % 4] })));
    const [field, sort] = ['price', [{ price: 'desc' }, { time: 'desc' }]];
    const aggs = {
      most: { max: { field: 'bytes' }, meta: { weight: new RawNumber('1.50') } },
      prices: { terms: { field }, aggs: { all: { extended_stats: { field } } } },
      bars: { histogram: { field: 'bytes', interval: 250 } },
      t: overTime(
        {},
        { top: { top_hits: { size: 1, sort } }, p: { percentiles: { field, percents: [100] } } },
      ),
    };
    await rig.expectEqual(panel(aggs));
    const { answer, reused } = await rig.expectEqual(panel(aggs));
    expect(reused).toBe(true);
    for (const text of ['"key":3.0,', '"key":2.5E-4,', '"avg":1.25E7,', '"key":250.0,', '"weight":1.5}'])
      expect(String(answer.bytes())).toContain(text);
  });

  it('declines a composite over a document that holds a number twice', async () => {
    const { rig, put } = await logWith();
    const body = panel({ ports: { composite: { sources: [{ code: { terms: { field: 'code' } } }] } } });
    await put('two', TUESDAY, { code: [80, 443] });
    await rig.expectEqual(body);
    await put('twice', TUESDAY, { code: [443, 443] });
    expect((await rig.slice(body)).reason).toBe('repeated_values');
  });

  it('keeps big integers apart, or declines where the front end has blurred them', async () => {
    const big = await logWith(
      ['9007199254740992', '9007199254740993'].map((id, i) => ({ id, time: iso(TUESDAY + i * 9 * HOUR) })),
    );
    const body = panel({ ids: { terms: { field: 'id' } } });
    await big.rig.expectEqual(body);
    const { answer, reused } = await big.rig.expectEqual(body);
    expect([reused, answer.notes]).toEqual([true, { bigIntegers: true }]);
    expect(answer.bytes().toString()).toContain('"key":9007199254740993');

    const search = async (query) => Answer.fromBytes((await big.rig.search(query)).bytes());
    expect((await big.rig.slice(body, { search, scope: 'host' })).reason).toBe('inexact_number');
  });

  it.each([
    ['formatted_value', { mean: { avg: { field: 'seen' } } }],
    ['field_type', { none: { missing: { field: 'absent' }, aggs: { hosts: { terms: { field: 'host' } } } } }],
    ['field_type', { t: { histogram: { field: 'seen', interval: 1e8 } } }],
    [
      'search_failed',
      { t: overTime({ min_doc_count: 1 }, { sum: { cumulative_sum: { buckets_path: '_count' } } }) },
    ],
    ['search_failed', { t: { terms: { field: 'host', size: 0 } } }],
  ])('declines with %s for %j', async (reason, aggs) => {
    expect(await log.rig.slice(panel(aggs))).toEqual({ sliced: false, reason });
  });

  it('types an empty list by its field, although the only index that maps it lies outside the window', async () => {
    const { rig, add } = await logWith([{ time: iso(END - 30 * 24 * HOUR), price: 1.5 }]);
    await add('b', steadyLog(), ['price']);
    const { answer } = await rig.slice(panel({ a: { terms: { field: 'price' } } }), {
      params: { typed_keys: true },
    });
    expect(Object.keys(answer.value().aggregations)).toEqual(['dterms#a']);
  });

  it('declines a list that is too long to fetch whole, and remembers that', async () => {
    const body = panel({ ids: { terms: { field: 'id', size: 3 } } }, { length: 200 * 24 * HOUR });
    expect((await log.rig.slice(body)).reason).toBe('long_list');
    log.rig.searches.length = 0;
    expect((await log.rig.slice(body)).reason).toBe('long_list');
    expect(log.rig.searches).toEqual([]);
  });
});

describe('TSVB’s scripts on OpenSearch', () => {
  const logWith = logsOn(openSearch);

  it('leave a weighted average, on which engines disagree, to the engine', async () => {
    const { rig } = await logWith();
    const script = 'MovingFunctions.linearWeightedAvg(values)';
    const aggs = { t: overTime({}, { m: { moving_fn: { buckets_path: '_count', window: 3, script } } }) };
    expect((await rig.slice(panel(aggs))).reason).toBe('pipeline');
  });

  it('carry over within a bucket, fill empty buckets, and feed recomputed pipelines', async () => {
    const { rig } = await logWith(steadyLog(END, 5 * HOUR));
    const seriesAt = (to) =>
      overTime(
        {
          min_doc_count: 0,
          time_zone: 'America/New_York',
          extended_bounds: { min: to - 7 * 24 * HOUR, max: to },
        },
        {
          count: {
            bucket_script: { buckets_path: { n: '_count' }, script: 'params.n + 1', gap_policy: 'skip' },
          },
          smooth: {
            moving_fn: { buckets_path: 'count', window: 5, script: 'MovingFunctions.unweightedAvg(values)' },
          },
        },
      );
    const pivotAt = (to) => {
      const aggs = { t: seriesAt(to), spread: { extended_stats_bucket: { buckets_path: 't>count' } } };
      const terms = { script: "doc['time'].value.getHour() % 3", value_type: 'long' };
      return panel({ pivot: { terms, aggs: { all: { filter: { match_all: {} }, aggs } } } }, { to });
    };
    await rig.expectEqual(pivotAt(END));
    expect((await rig.expectEqual(pivotAt(END + 4 * HOUR))).reused).toBe(true);
  });
});
