import { DAY, HOUR, MINUTE } from '../../common/duration';
import { Answer } from '../../server/cluster/answer';
import { openSearch } from '../support/engines';
import { deferred } from '../support/pipeline';
import { BYTES, END, logsOn, overTime, panel, steadyLog, timeReadBy, TUESDAY } from './logs';
import { rigFor } from './rig';

const logWith = logsOn(openSearch);
const SERIES = { t: overTime({}, BYTES) };
const WEEK = panel(SERIES);
const AUTO = { mode: 'auto' };
let log;
beforeAll(async () => void (log = await logWith(steadyLog(), { shards: 1 })));

const isDirect = ({ aggs }) => aggs.pieces === undefined;

/** A rig on which each search for slices reports `took.slices`, and each direct one `took.direct`. */
const rigTaking = (took = { slices: 10, direct: 9000 }, options = {}) => {
  const rig = rigFor(openSearch, log.index, options);
  rig.intercept = async (run, { body }) =>
    Answer.fromValue({ ...(await run()).value(), took: isDirect(body) ? took.direct : took.slices });
  return rig;
};
const looks = async (rig, count: number, options?) => {
  const outcomes = [];
  for (let i = 0; i < count; i++) outcomes.push(await rig.look(WEEK, options));
  return outcomes;
};
const built = async (rig = rigTaking(), body = WEEK) => {
  expect([await rig.look(body), await rig.look(body)]).toEqual(['not_repeated', 'building']);
  rig.searches.length = 0;
  return rig;
};

describe('a build', () => {
  it('follows the second look, even a day later, and nobody waits for it', async () => {
    const rig = rigTaking();
    expect(await rig.look(panel(SERIES, { to: END - DAY }))).toBe('not_repeated');
    rig.clock.advance(DAY);
    const { reason, onSearched } = await rig.slice(WEEK, AUTO);
    expect([reason, rig.searches, rig.requests]).toEqual(['building', [], []]);
    onSearched(9000);
    await rig.idle();
    expect(rig.overheads).toEqual([expect.any(Number)]);
    expect(rig.overheads[0]).toBeGreaterThanOrEqual(10 * rig.searches.length);
    rig.clock.advance(3 * DAY);
    expect((await rig.expectEqual(WEEK, AUTO)).reused).toBe(true);
  });

  it.each([
    ['a fast search', 'cheap', { directMs: 3 }, WEEK, 0],
    [
      'a window that has left the last one behind',
      'not_repeated',
      {},
      panel(SERIES, { to: END - 4 * DAY }),
      0,
    ],
    ['looks too rare for slices that last 5 minutes', 'not_repeated', { maxAgeMs: 5 * MINUTE }, WEEK, HOUR],
  ])('is not made for %s', async (_name, reason, options, first, pauseMs) => {
    const rig = rigTaking();
    await rig.look(first, options);
    rig.clock.advance(pauseMs);
    expect([await rig.look(WEEK, options), rig.searches]).toEqual([reason, []]);
  });

  it('reads only the documents that the panel matches, and tallies once for all panels', async () => {
    const rig = rigFor(openSearch, log.index);
    const matched = [];
    rig.intercept = async (run) => {
      const answer = await run();
      matched.push(answer.value().hits.total.value);
      return answer;
    };
    let total = 0;
    for (const host of ['host-1', 'host-2']) {
      const body = panel(SERIES, { filter: [{ term: { host } }] });
      await built(rig, body);
      total += (await rig.direct(body)).hits.total.value;
    }
    expect(matched.reduce((sum, count) => sum + count)).toBeLessThanOrEqual(total);
    expect(rig.requests.filter(({ path }) => path === '/_msearch')).toHaveLength(1);
  });

  it('keeps all that it fetches from an index that refreshes during every search', async () => {
    const { rig, put } = await logWith(steadyLog(), { shards: 1 });
    let ids = 0;
    rig.intercept = async (run) => {
      await put(`live-${ids++}`, END + 2 * HOUR);
      return run().finally(() => put(`live-${ids++}`, END + 2 * HOUR));
    };
    await built(rig);
    await rig.expectEqual(WEEK, AUTO);
    expect(rig.searches.map(timeReadBy)).toEqual([HOUR + 1]);
  });

  it('follows for each of two windows that are asked in turn', async () => {
    const rig = rigTaking();
    const outcomes = [];
    for (let round = 0; round < 3; round++) {
      const results = [];
      for (const to of [END, END - 4 * DAY])
        results.push(await rig.slice(panel(SERIES, { to, length: 3 * DAY }), AUTO));
      for (const { onSearched } of results) onSearched?.(9000);
      await rig.idle();
      outcomes.push(...results.map(({ reason }) => reason));
    }
    expect(outcomes).toEqual(['not_repeated', 'not_repeated', 'building', 'building', undefined, undefined]);
  });

  it('is left out, and tells colleagues nothing, once its caller’s rights have changed', async () => {
    const rig = rigTaking();
    await rig.look(WEEK);
    rig.hasSameRights = false;
    expect([await rig.look(WEEK), rig.requests, rig.searches]).toEqual(['building', [], []]);
    rig.hasSameRights = true;
    expect(await looks(rig, 2)).toEqual(['building', 'topped up']);
  });

  it('makes the tally on a node that finds slices but has none, and fetches nothing', async () => {
    const rig = rigTaking(undefined, { store: (await built()).store });
    const { reason, onSearched } = await rig.slice(WEEK, AUTO);
    expect([reason, rig.requests]).toEqual(['building', []]);
    onSearched(9000);
    await rig.idle();
    expect(rig.searches).toEqual([]);
    expect(await rig.look(WEEK)).toBe('topped up');
  });

  it('is called off once it has taken 5 s and five direct searches', async () => {
    const rig = rigTaking({ slices: 6000, direct: 100 });
    expect(await looks(rig, 3, { directMs: 100 })).toEqual(['not_repeated', 'building', 'not_paying']);
    expect(rig.searches).toHaveLength(1);
  });

  it('takes the place of a top-up once most slices have changed', async () => {
    const rig = await built();
    rig.metadata = 'second';
    expect([(await rig.slice(WEEK, AUTO)).reason, rig.searches]).toEqual(['building', []]);
    expect(await looks(rig, 2)).toEqual(['building', 'topped up']);
  });
});

describe('a nearby view', () => {
  it.each([
    ['a zoom', SERIES, { to: END - DAY, length: 2 * DAY }, 6 * HOUR],
    ['a zoom to half a day', BYTES, { to: TUESDAY, length: 12 * HOUR }, 6 * HOUR],
    ['a pan', SERIES, { to: END - 13 * HOUR }, 18 * HOUR],
    ['a window twice as wide', BYTES, { length: 14 * DAY }, 7 * DAY + 6 * HOUR],
    ['yesterday', BYTES, { to: Date.parse('2024-05-14T23:59:59.999Z'), length: DAY - 1 }, 3 * HOUR],
  ])('is topped up at its first look: %s', async (_name, aggs, window, mostMs) => {
    const rig = await built(rigTaking(), panel(aggs));
    rig.requests.length = 0;
    const { reused, directCostMs } = await rig.expectEqual(panel(aggs, window), AUTO);
    expect([reused, rig.searches.length, rig.requests]).toEqual([true, 1, []]);
    expect(timeReadBy(rig.searches[0])).toBeLessThanOrEqual(mostMs);
    expect(directCostMs).toBeCloseTo((9000 * (window.length ?? 7 * DAY)) / (7 * DAY), -1);
  });

  it('that lies beyond the tracked time gets slices of its own there', async () => {
    const { rig, put } = await logWith(steadyLog(), { shards: 1 });
    await built(rig, panel(BYTES, { to: END - 4 * DAY }));
    const slid = panel(BYTES, { to: END - 3 * HOUR });
    expect(await rig.look(panel(BYTES, { to: END - 2 * DAY }))).toBe('topped up');
    await put('late', END - 6 * HOUR);
    await rig.expectEqual(slid, AUTO);
    await rig.idle();
    rig.searches.length = 0;
    await rig.expectEqual(slid, AUTO);
    expect(rig.searches.map(timeReadBy)).toEqual([HOUR + 1]);
  });

  it('runs whole if too little of it is stored', async () => {
    const rig = await built(rigTaking(), panel(BYTES));
    expect([await rig.look(panel(BYTES, { length: 30 * DAY })), rig.searches]).toEqual(['not_repeated', []]);
  });
});

describe('slices that do not pay', () => {
  it('are given up, for more looks and more time after each try', async () => {
    const rig = rigTaking({ slices: 200, direct: 100 });
    const outcomes = [];
    for (let i = 0; i < 30; i++) {
      outcomes.push(await rig.look(WEEK, { directMs: 100 }));
      rig.clock.advance(HOUR / 2);
    }
    const runs = outcomes.filter((each) => /topped|paying/.test(each)).map((each) => each[0]);
    expect(runs.join('')).toMatch(/^t{1,3}n{4}t{3,5}n{8}t{3,5}n+$/);
  });

  it('are noticed when the direct search has become fast', async () => {
    const took = { slices: 10, direct: 9000 };
    const rig = await built(rigTaking(took));
    await looks(rig, 3);
    expect(rig.searches.filter(isDirect)).toEqual([]);
    took.direct = 5;
    rig.clock.advance(DAY + HOUR);
    rig.overheads.length = 0;
    expect(await looks(rig, 2, { directMs: 5 })).toEqual(['topped up', 'cheap']);
    expect(rig.overheads).toEqual([5]);
  });

  it.each([
    ['not_kept', { admission: { minCost: '5m' } }],
    ['too_large', { memory: { maxEntrySize: '1kb' } }],
  ])('are given up as %s, and tried again later', async (reason, settings) => {
    const rig = rigTaking(undefined, { settings });
    await looks(rig, 5);
    rig.searches.length = 0;
    expect([await looks(rig, 5), rig.searches]).toEqual([Array(5).fill(reason), []]);
    rig.clock.advance(6 * MINUTE);
    expect(await rig.look(WEEK)).toBe('building');
  });

  it('hold callers for 10 s at most if they hang, and only a few times', async () => {
    const rig = await built();
    const fingerprint = await rig.fingerprint();
    const outcomes = [];
    while (outcomes.at(-1) !== 'not_paying' && outcomes.length < 9) {
      const reached = deferred();
      rig.intercept = () => (reached.resolve(), deferred().promise);
      const result = rig.slice(WEEK, { ...AUTO, fingerprint });
      await Promise.race([reached.promise, result]);
      await rig.clock.pass(10_000);
      outcomes.push((await result).reason);
    }
    expect(outcomes).toEqual(['building', 'building', 'building', 'building', 'not_paying']);
  });
});
