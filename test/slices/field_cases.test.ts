import { DAY, HOUR, MINUTE } from '../../common/duration';
import { openSearch } from '../support/engines';
import { BYTES, END, logsOn, overTime, panel, piecesIn, steadyLog, SUNDAY, TUESDAY } from './logs';
import { ENGINES, iso } from './rig';

const VISITORS = { visitors: { cardinality: { field: 'host' } } };

describe.each(ENGINES)('time slices on %s', (_name, engine) => {
  const logWith = logsOn(engine);
  let rig;
  beforeAll(async () => {
    // Nothing on Sunday afternoon, nor in the window's first hours but for one document.
    const isKept = (at) => Math.abs(at - SUNDAY) > 8 * HOUR && Math.abs(at - (END - 7 * DAY)) > 12 * HOUR;
    const documents = steadyLog(END + HOUR, 31 * MINUTE).filter(({ time }) => isKept(Date.parse(time)));
    ({ rig } = await logWith([...documents, { time: iso(END - 7 * DAY + MINUTE), bytes: 1 }]));
  });

  /** Builds, slides the window, and demands a top-up. Both answers must equal the direct ones. */
  const expectTopUp = async (panelAt, on = rig, end = END) => {
    await on.expectEqual(panelAt(end));
    const later = await on.expectEqual(panelAt(end + 10 * MINUTE));
    expect(later.reused).toBe(true);
    return later.value.aggregations;
  };

  it('moved buckets: keys are the engine’s own, in the request’s zone', async () => {
    const aggs = { t: overTime({ calendar_interval: '1d', time_zone: 'Asia/Kathmandu' }, VISITORS) };
    const { t } = await expectTopUp((to) => panel(aggs, { to }));
    expect(t.buckets.at(-1).key_as_string).toBe('2024-05-15T00:00:00.000+05:45');
  });

  it.each([
    ['America/New_York', '2024-03-10T07:00Z'],
    ['America/St_Johns', '2024-11-03T04:30Z'],
    ['Australia/Lord_Howe', '2024-04-06T15:00Z'],
    ['Australia/Lord_Howe', '2024-10-05T15:30Z'],
  ])('clock changes: equal to direct in %s around %s', async (zone, change) => {
    const end = Date.parse(change) + 3 * DAY + 17 * MINUTE;
    const log = await logWith(steadyLog(end), { shards: 1 });
    for (const interval of [
      { calendar_interval: '1h' },
      { calendar_interval: '1d' },
      { fixed_interval: '3h' },
    ]) {
      const aggs = { t: overTime({ ...interval, time_zone: zone }, VISITORS) };
      await expectTopUp((to) => panel(aggs, { to }), log.rig, end);
    }
  });

  it('offset and calendar units: 7d is not 1w, and an offset moves the buckets', async () => {
    const firstKeys = [];
    for (const options of [
      { fixed_interval: '7d' },
      { calendar_interval: '1w' },
      { calendar_interval: '1w', offset: '-1d' },
    ]) {
      const { t } = await expectTopUp((to) => panel({ t: overTime(options, BYTES) }, { to }));
      firstKeys.push(t.buckets[0].key_as_string.slice(0, 10));
    }
    expect(firstKeys).toEqual(['2024-05-02', '2024-05-06', '2024-05-05']);
  });

  it('bounds: the first and last bucket are those of direct, and a clipped one is not remembered as empty', async () => {
    const padded = (to, length = 7 * DAY) =>
      panel({ t: overTime({ extended_bounds: { min: to - length - DAY, max: to + DAY } }) }, { to, length });
    await expectTopUp(padded);
    const { value, reused } = await rig.expectEqual(padded(END, 8 * DAY));
    expect(reused).toBe(true);
    expect(
      value.aggregations.t.buckets.find(({ key }) => key > END - 7 * DAY - 20 * HOUR).doc_count,
    ).toBeGreaterThan(0);
  });

  it.each([0, 1, 5, undefined])('min_doc_count %s: gaps across seams and leading buckets', async (least) => {
    const { t } = await expectTopUp((to) => panel({ t: overTime({ min_doc_count: least }, BYTES) }, { to }));
    expect(t.buckets[0].key).toBeGreaterThan(END - 7 * DAY + 6 * HOUR);
    expect(t.buckets.some((bucket) => bucket.doc_count === 0)).toBe(!least);
  });

  it('pipelines: values across buckets are computed anew as the window moves', async () => {
    const aggs = {
      t: overTime(
        {},
        {
          ...BYTES,
          rate: { [engine === openSearch ? 'derivative' : 'serial_diff']: { buckets_path: 'bytes' } },
          total: { cumulative_sum: { buckets_path: 'bytes' } },
        },
      ),
    };
    await rig.expectEqual(panel(aggs, { to: END - DAY }));
    const { value, reused } = await rig.expectEqual(panel(aggs, { to: END + DAY }));
    const [first] = value.aggregations.t.buckets;
    expect([reused, first.rate, first.total]).toEqual([true, undefined, first.bytes]);
  });

  it('top N: a term that is second in every slice and first overall comes first', async () => {
    const documents = Array.from({ length: 56 }, (_, i) =>
      ['steady', 'steady', `burst-${i}`, `burst-${i}`, `burst-${i}`].map((host) => ({
        time: iso(END - i * 3 * HOUR),
        host,
      })),
    );
    const log = await logWith(documents.flat(), { shards: 1 });
    const { top } = await expectTopUp(
      (to) => panel({ top: { terms: { field: 'host', size: 1 } } }, { to }),
      log.rig,
    );
    expect(top.buckets).toEqual([{ key: 'steady', doc_count: 112 }]);
  });

  it('multi-valued time field: declined, whether the document is there at first or comes later', async () => {
    const log = await logWith();
    await log.rig.expectEqual(panel(BYTES));
    await log.put('twice', 0, { time: [iso(SUNDAY), iso(TUESDAY)] });
    expect(await log.rig.slice(panel(BYTES))).toEqual({ sliced: false, reason: 'multi_valued_time' });

    // Its two times share a cell of the change tracker, but not a bucket.
    await log.put('twice', 0, { time: [iso(SUNDAY), iso(SUNDAY + 20 * MINUTE)] });
    const fine = panel({ t: overTime({ fixed_interval: '10m', min_doc_count: 1 }) });
    expect(await log.rig.slice(fine)).toEqual({ sliced: false, reason: 'multi_valued_time' });
  });

  it('seams: a document on a seam, or a nanosecond before it, counts once', async () => {
    const seams = Array.from({ length: 50 }, (_, i) => Date.parse('2024-05-15T06:00Z') - i * 3 * HOUR);
    const times = seams.flatMap((at) => [iso(at), iso(at - 1).replace('Z', '999999Z')]);
    const log = await logWith(
      times.map((time) => ({ time })),
      { timeType: 'date_nanos' },
    );
    await expectTopUp((to) => panel({ t: overTime() }, { to }), log.rig);
    // A window that ends in a slice's last millisecond leaves out that millisecond's later nanoseconds.
    const { value } = await log.rig.expectEqual(panel({ t: overTime() }, { to: seams[1] - 1 }));
    expect(value.hits.total.value).toBe(96);
  });

  it('open bucket: a partly covered bucket is never kept, and future documents show', async () => {
    const log = await logWith(steadyLog(END + 2 * DAY));
    log.rig.clock.jump(END - log.rig.clock.now());
    const aggs = { t: overTime({ calendar_interval: '1d' }, VISITORS) };
    await expectTopUp((to) => panel(aggs, { to }), log.rig);
    const before = await log.rig.expectEqual(panel(aggs, { to: END + 3 * DAY, length: 9 * DAY }));
    await log.put('future', END + DAY);
    const after = await log.rig.expectEqual(panel(aggs, { to: END + 3 * DAY, length: 9 * DAY }));
    expect([after.reused, after.value.hits.total.value]).toEqual([true, before.value.hits.total.value + 1]);
  });

  it('mixed grids: interval, zone and offset each have slices of their own', async () => {
    for (const options of [{}, { fixed_interval: '1h' }, { time_zone: '+03:00' }, { offset: '+3h' }]) {
      const { reused } = await rig.expectEqual(panel({ grid: overTime(options, VISITORS) }));
      expect(reused).toBe(false);
    }
  });

  it('mixed grids: a time-shifted twin does not evict the live window', async () => {
    const at = (to) => panel({ twin: overTime({ fixed_interval: '30m' }) }, { to, length: DAY });
    for (const to of [END, END - 7 * DAY, END - HOUR]) await rig.expectEqual(at(to));
    for (const to of [END, END - 7 * DAY, END - HOUR]) {
      await rig.expectEqual(at(to + MINUTE));
      expect(piecesIn(rig.searches.at(-1))).toHaveLength(2);
    }
  });
});
