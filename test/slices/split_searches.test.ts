import { DAY, HOUR, MINUTE } from '../../common/duration';
import { BYTES, END, logsOn, overTime, panel, steadyLog, TUESDAY } from './logs';
import { during, ENGINES, iso } from './rig';

const DIRECT = { mean: { weighted_avg: { value: { field: 'bytes' }, weight: { field: 'bytes' } } } };
const hosts = (options = {}, aggs?: object) => ({
  terms: { field: 'host', size: 2, shard_size: 50, ...options },
  aggs,
});

describe.each(ENGINES)('a search with a part that is not merged, on %s', (_name, engine) => {
  const logWith = logsOn(engine);
  let log;
  beforeAll(async () => void (log = await logWith(steadyLog(), { shards: 1 })));

  it.each([
    ['a metric', () => ({ ...BYTES, ...DIRECT })],
    ['all documents of the index', () => ({ ...BYTES, all: { global: {}, aggs: BYTES } })],
    ['a comparison with them', () => ({ ...BYTES, odd: { significant_terms: { field: 'host' } } })],
    ['a metric of the winning terms', () => ({ a: hosts({}, { ...BYTES, ...DIRECT }) })],
    ['a list in order of it', () => ({ ...BYTES, a: hosts({ order: { mean: 'desc' } }, DIRECT) })],
    ['a metric in empty bars', () => ({ a: { histogram: { field: 'bytes', interval: 3 }, aggs: DIRECT } })],
    [
      'what a pipeline reads',
      () => ({ a: hosts({}, DIRECT), b: { max_bucket: { buckets_path: 'a>mean' } } }),
    ],
    [
      'a time that moves',
      (to) => ({
        ...BYTES,
        a: { sampler: { shard_size: 1000 }, aggs: { b: { filter: during(to - DAY, to) } } },
      }),
    ],
    ['what the type of a field rules out', () => ({ ...BYTES, a: { avg: { field: 'time' } } })],
  ])('is topped up by one search, with %s', async (_title, aggsAt) => {
    await log.rig.expectEqual(panel(aggsAt(END)), { params: { typed_keys: true } });
    log.rig.searches.length = 0;
    const to = END + MINUTE;
    const { reused } = await log.rig.expectEqual(panel(aggsAt(to), { to }), { params: { typed_keys: true } });
    expect([reused, log.rig.searches.length]).toEqual([true, 1]);
  });

  it('reads only the documents of the winning terms and the runners-up', async () => {
    const { rig } = await logWith(steadyLog().map((each, i) => ({ ...each, host: `host-${i % 40}` })));
    await rig.expectEqual({ ...panel({ a: hosts({}, DIRECT) }), track_total_hits: true });
    const [{ query }] = rig.searches.slice(-1);
    const countOf = async (body) => (await rig.direct({ size: 0, query: body })).hits.total.value;
    expect(await countOf(query)).toBeLessThan((await countOf(panel().query)) / 5);
  });

  it('asks again, together with the edges, for a term that wins by them', async () => {
    const burst = Array.from({ length: 60 }, (_, i) => ({ time: iso(END - i), host: 'new', bytes: i }));
    const { rig } = await logWith([...steadyLog(), ...burst]);
    const { value } = await rig.expectEqual(panel({ a: hosts({}, DIRECT) }));
    expect(value.aggregations.a.buckets[0]).toMatchObject({
      key: 'new',
      mean: { value: expect.any(Number) },
    });
    const asked = rig.searches
      .filter(({ aggs }) => aggs.near)
      .map(({ aggs }) => aggs['a parts'].terms.include);
    expect(asked.map((names) => names.includes('new'))).toEqual([false, true]);
  });

  it('shows one state, although a document comes into a slice just before that search', async () => {
    const { rig, put } = await logWith();
    const body = panel({ ...BYTES, again: { sum: { field: 'bytes', format: '0' } } });
    await rig.expectEqual(body);
    let writes = 0;
    rig.intercept = async (run) => (writes++ === 0 && (await put('late', TUESDAY)), run());
    const { bytes, again } = (await rig.expectEqual(body)).value.aggregations;
    expect([writes, bytes.value]).toEqual([2, again.value]);
  });

  it.each([
    ['directly', DIRECT],
    ['beneath a filter', { all: { filter: { match_all: {} }, aggs: DIRECT } }],
  ])('tells apart terms that are written alike, with the part %s', async (_title, aggs) => {
    const seen = (hour: number, bytes: number) => ({
      time: iso(TUESDAY),
      seen: iso(Date.UTC(2024, 4, 1, hour)),
      bytes,
    });
    const { rig } = await logWith([seen(0, 1), seen(9, 900)]);
    await rig.expectEqual(panel({ ...BYTES, a: { terms: { field: 'seen', format: 'yyyy-MM-dd' }, aggs } }));
  });

  it('asks a nested list directly where each bucket above it has other winners', async () => {
    const documents = steadyLog().map((each, i) => ({
      ...each,
      host: `host-${i % 30}`,
      tags: `tag-${i % 30}`,
    }));
    const { rig } = await logWith(documents);
    await rig.expectEqual(
      panel({ a: hosts({ size: 30 }, { b: { terms: { field: 'tags', size: 1 }, aggs: DIRECT } }) }),
    );
    expect([...rig.slicer.choicesFor('query').direct.keys()]).toContain('a>b');
  });

  it('passes on the cluster’s refusal of that part', async () => {
    const body = panel({ ...BYTES, a: { weighted_avg: { nonsense: 1 } } });
    expect((await log.rig.slice(body)).reason).toBe('search_failed');
  });

  it('is verified, also while the data changes', async () => {
    const { rig, put } = await logWith();
    const body = panel({ ...DIRECT, a: hosts({}, { ...BYTES, ...DIRECT }) });
    await rig.slice(body, { verify: 1 });
    await put('new', END - 1);
    await rig.idle();
    expect(rig.slicer.verifier.counts).toEqual({ compared: 1, mismatches: 0 });
  });

  describe('with terms that have no documents in the window', () => {
    const outside = (host: string) => ({ time: iso(END - 30 * DAY), host, code: host.length });

    it.each([
      [{ size: 20 }],
      [{ size: 8 }],
      [{ size: 3, order: { _key: 'desc' } }],
      [{ size: 3, order: { _count: 'asc' } }],
      [{ size: 9, order: { bytes: 'asc' }, exclude: 'a.*' }],
      [{ field: 'code' }],
    ])('lists them afresh for %j', async (options) => {
      const { rig, put } = await logWith([...steadyLog(), ...['a', 'z', 'zz'].map(outside)]);
      const series = overTime({ extended_bounds: { min: END - 6 * HOUR, max: END } });
      const body = panel({ a: hosts({ min_doc_count: 0, ...options }, { ...BYTES, series }) });
      await rig.expectEqual(body, { params: { typed_keys: true } });
      await put('old', END - 30 * DAY, { host: 'zzz', code: 3 });
      const { reused, value } = await rig.expectEqual(body, { params: { typed_keys: true } });
      const [{ buckets }] = Object.values(value.aggregations);
      expect([reused, buckets.some((each) => each.doc_count === 0)]).toEqual([true, true]);
    });
  });
});
