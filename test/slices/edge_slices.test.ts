import { DAY, HOUR, MINUTE } from '../../common/duration';
import { BYTES, END, logsOn, overTime, panel, piecesIn, steadyLog, timeReadBy } from './logs';
import { during, ENGINES } from './rig';

const SERIES = { t: overTime({ time_zone: 'America/New_York' }, BYTES) };
const denseLog = () => steadyLog(END + 5 * HOUR, 11 * MINUTE).map((each, i) => ({ ...each, ok: i % 3 > 0 }));

/** Demands an equal answer from stored slices and one search, and gives that search. */
const topUp = async (rig, body) => {
  rig.searches.length = 0;
  expect((await rig.expectEqual(body)).reused).toBe(true);
  expect(rig.searches).toHaveLength(1);
  return rig.searches[0];
};

describe.each(ENGINES)('the edge slices of a window on %s', (_name, engine) => {
  const logWith = logsOn(engine);

  it('lets a week that slides across seams be topped up from at most two hours of documents', async () => {
    const { rig } = await logWith(denseLog());
    await rig.expectEqual(panel(SERIES));
    const read = [];
    for (let to = END + 9 * MINUTE; to < END + 4 * HOUR; to += 9 * MINUTE)
      read.push(timeReadBy(await topUp(rig, panel(SERIES, { to }))));
    // Once in three hours, the head enters a wide slice and the tail completes one.
    expect(read.filter((millis) => millis > 2 * HOUR + 1)).toHaveLength(1);
  });

  it('re-fetches only the short slice that a late write touched', async () => {
    const { rig, put, remove } = await logWith(denseLog());
    const touched = ['2024-05-08T11:00Z', '2024-05-08T12:00Z'].map(Date.parse);
    const refetched = async () => piecesIn(await topUp(rig, panel(BYTES))).slice(0, -2);
    await rig.expectEqual(panel(BYTES));
    await put('late', touched[0]);
    expect(await refetched()).toEqual([touched]);
    expect(await refetched()).toEqual([]);
    await remove('late');
    expect(await refetched()).toEqual([touched]);
  });

  it('does not displace the slices of a longer window on the same grid', async () => {
    const { rig } = await logWith(denseLog());
    const windows = [panel(BYTES), panel(BYTES, { length: 8 * DAY })];
    for (const body of windows) await rig.expectEqual(body);
    for (const body of windows) expect(timeReadBy(await topUp(rig, body))).toBeLessThanOrEqual(HOUR + 1);
  });

  it('keeps buckets whole that hold a mean which only the engine can write', async () => {
    const { rig } = await logWith(denseLog());
    const aggs = { t: overTime({}, { share: { avg: { field: 'ok' } } }) };
    expect([await rig.look(panel(aggs)), await rig.look(panel(aggs))]).toEqual(['not_repeated', 'building']);
    const { value } = await rig.expectEqual(panel(aggs), { mode: 'auto' });
    expect(value.aggregations.t.buckets[1].share.value_as_string).toBe('true');
    await topUp(rig, panel(aggs, { to: END + MINUTE }));
  });

  it.each([
    [15 * MINUTE, 4 * HOUR],
    [HOUR, DAY],
    [DAY, 28 * DAY],
    [7 * DAY, 182 * DAY],
  ])('leaves room for a window of %d ms beside one %d ms earlier', async (length, shift) => {
    const { rig } = await logWith(denseLog());
    const should = [END, END - shift].map((to) => during(to - length, to));
    const body = { size: 0, query: { bool: { should } }, aggs: BYTES };
    await rig.expectEqual(body);
    await topUp(rig, body);
  });
});
