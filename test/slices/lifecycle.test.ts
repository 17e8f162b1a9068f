import { DAY, HOUR, MINUTE } from '../../common/duration';
import { Answer } from '../../server/cluster/answer';
import { openSearch } from '../support/engines';
import { deferred } from '../support/pipeline';
import { until } from '../support/until';
import { BYTES, END, logsOn, overTime, panel, steadyLog, timeReadBy, TUESDAY } from './logs';
import { rigFor, uncountedRefresh } from './rig';

const logWith = logsOn(openSearch);
const SERIES = { t: overTime({ fixed_interval: '1h' }, BYTES) };
let log;
beforeAll(async () => void (log = await logWith(steadyLog(), { shards: 1 })));
const newRig = (options?) => rigFor(openSearch, log.index, options);

/** Changes each answer that the slicer's searches get, or only those that `when` picks. */
const tamper = (rig, change, when = (_query) => true) => {
  rig.intercept = async (run, query) => {
    const answer = await run();
    return when(query) ? Answer.fromValue(change(answer.value())) : answer;
  };
};
const outcomeOf = async (rig, options, body = panel(SERIES)) => {
  const { reason, reused } = await rig.slice(body, options);
  return reason ?? (reused ? 'topped up' : 'built');
};

describe('zooming and panning', () => {
  it.each([
    ['in', { to: END - DAY, length: 2 * DAY }],
    ['out', { length: 8 * DAY }],
    ['sideways', { to: END - 13 * HOUR, length: 6 * DAY }],
  ])('%s reuses the slices of the known range', async (_name, window) => {
    const rig = newRig();
    await rig.expectEqual(panel(SERIES));
    expect((await rig.expectEqual(panel(SERIES, window))).reused).toBe(true);
    expect(timeReadBy(rig.searches.at(-1))).toBeLessThan(DAY + 6 * HOUR);
  });
});

describe('a failed or partial search', () => {
  it.each([
    ['a failed shard', (value) => ({ ...value, _shards: { total: 2, successful: 1, failed: 1 } })],
    ['a timeout', (value) => ({ ...value, timed_out: true })],
    ['an error', () => JSON.parse('not JSON')],
  ])('declines after %s, stores nothing, and recovers', async (_name, flaw) => {
    const rig = newRig();
    tamper(rig, flaw);
    expect(await outcomeOf(rig)).toBe('search_failed');
    expect(rig.store.usage().slices).toBe(0);
    tamper(rig, (value) => value);
    expect(await outcomeOf(rig)).toBe('built');
    tamper(rig, flaw);
    expect(await outcomeOf(rig)).toBe('search_failed');
  });

  it('declines without shard statistics', async () => {
    const fingerprint = { digest: 'from a search', metadata: 'first' };
    expect(await outcomeOf(newRig(), { fingerprint })).toBe('no_shard_statistics');
  });
});

describe('slices: auto', () => {
  const costly = { mode: 'auto', previousCostMs: 9000 };
  const rigTaking = (took: number, options?) => {
    const rig = newRig(options);
    tamper(rig, (value) => ({ ...value, took }));
    return rig;
  };

  it('builds once a costly query repeats', async () => {
    const rig = rigTaking(10);
    expect(await outcomeOf(rig, { mode: 'auto' })).toBe('not_repeated');
    expect(await outcomeOf(rig, { mode: 'auto', previousCostMs: 3 })).toBe('cheap');
    expect(rig.searches).toEqual([]);
    expect(await outcomeOf(rig, costly)).toBe('built');
    for (let i = 0; i < 6; i++) expect(await outcomeOf(rig, costly)).toBe('topped up');
  });

  it('builds at once for an answer that has just expired', async () => {
    expect(await outcomeOf(rigTaking(10), { ...costly, isRenewal: true })).toBe('built');
  });

  it('waits for six fetches where renewals are minutes apart', async () => {
    const rig = rigTaking(10);
    const outcomes = [];
    for (let i = 0; i < 8; i++) outcomes.push(await outcomeOf(rig, { ...costly, ttl: 5 * MINUTE }));
    expect(outcomes).toEqual([...Array(6).fill('not_repeated'), 'built', 'topped up']);
  });

  it('builds in the background for a query that is slow already, and only once', async () => {
    const rig = newRig();
    const slow = { mode: 'auto', previousCostMs: 30_000 };
    const gate = deferred();
    rig.intercept = (run) => gate.promise.then(run);
    const outcomes = [];
    for (let i = 0; i < 3; i++) outcomes.push(await outcomeOf(rig, slow));
    expect(outcomes).toEqual(['not_repeated', 'building', 'building']);
    gate.resolve();
    await until(() => rig.store.usage().slices > 0);
    expect(rig.searches).toHaveLength(1);
    expect((await rig.expectEqual(panel(SERIES), slow)).reused).toBe(true);
  });

  it('holds callers for a hung build just once, and then gives it up', async () => {
    const rig = newRig();
    await outcomeOf(rig, costly);
    const [fingerprint, reached] = [await rig.fingerprint(), deferred()];
    rig.intercept = () => (reached.resolve(), deferred().promise);
    const outcome = () => outcomeOf(rig, { ...costly, fingerprint });
    const first = outcome();
    await reached.promise;
    await rig.clock.pass(10_000);
    expect([await first, await outcome()]).toEqual(['building', 'building']);
    await rig.clock.pass(80_000);
    expect([await outcome(), rig.searches.length]).toEqual(['not_paying', 1]);
  });

  it.each([
    ['not_paying', 8000, {}],
    ['not_kept', 10, { admission: { minCost: '5m' } }],
    ['too_large', 10, { memory: { maxEntrySize: '1kb' } }],
  ])('gives up with %s, and tries again later', async (reason, took, settings) => {
    const rig = rigTaking(took, { settings });
    for (let i = 0; i < 6; i++) await outcomeOf(rig, costly);
    rig.searches.length = 0;
    expect(await outcomeOf(rig, costly)).toBe(reason);
    expect(rig.searches).toEqual([]);
    rig.clock.advance(6 * MINUTE);
    expect(await outcomeOf(rig, costly)).not.toBe(reason);
  });
});

describe('stored slices', () => {
  it('are built once for viewers who arrive together', async () => {
    const rig = newRig();
    const outcomes = await Promise.all(
      [0, 1, 2].map((i) => outcomeOf(rig, {}, panel(SERIES, { to: END + i }))),
    );
    expect(outcomes.sort()).toEqual(['built', 'topped up', 'topped up']);
  });

  it('are not used beyond the age that unreadable rights allow', async () => {
    const rig = newRig();
    const maxAgeMs = 5 * MINUTE;
    await rig.slice(panel(SERIES), { maxAgeMs });
    rig.clock.advance(4 * MINUTE);
    expect(await rig.slice(panel(SERIES), { maxAgeMs })).toMatchObject({
      reused: true,
      oldestSliceMs: 4 * MINUTE,
    });
    rig.clock.advance(2 * MINUTE);
    expect(await outcomeOf(rig, { maxAgeMs })).toBe('built');
  });

  it('go with a purge, also one made during their search', async () => {
    const rig = newRig();
    await outcomeOf(rig);
    await rig.store.purge({ index: [log.index] });
    rig.intercept = (run) => {
      rig.store.purge({});
      return run();
    };
    expect(await outcomeOf(rig)).toBe('built');
    expect(rig.store.usage().slices).toBe(0);
  });
});

describe('verification', () => {
  const inflate = (value) => JSON.parse(JSON.stringify(value).replace(/("m0":\{"value":)(\d+)/g, '$1$2.5'));
  const isDirect = ({ body }) => body.aggs.t !== undefined;
  const verified = async (rig) => {
    await rig.slice(panel(SERIES), { verify: 1 });
    await until(() => rig.slicer.verifier.counts.compared > 0);
    return rig.slicer.verifier.counts;
  };
  /** A log that gets a document inside the window before every search. */
  const busyRig = async () => {
    const { rig, put } = await logWith(steadyLog(), { shards: 1 });
    await rig.slice(panel(SERIES));
    const write = (query) => put(`live-${rig.searches.length}`, isDirect(query) ? TUESDAY : END - MINUTE);
    rig.intercept = (run, query) => write(query).then(run);
    return rig;
  };

  it('compares the share of answers that is asked for', async () => {
    const rig = newRig();
    await rig.slice(panel(SERIES));
    expect(rig.searches).toHaveLength(1);
    expect(await verified(rig)).toEqual({ compared: 1, mismatches: 0 });
  });

  it('turns slices off for a query that differs, drops them, and reports it', async () => {
    const rig = newRig();
    tamper(rig, inflate, (query) => !isDirect(query));
    expect(await verified(rig)).toEqual({ compared: 1, mismatches: 1 });
    expect(await outcomeOf(rig)).toBe('mismatch');
    expect(rig.store.usage().slices).toBe(0);
    expect(rig.slicer.verifier.health()).toMatchObject([
      { level: 'danger', detail: expect.stringContaining('date_histogram > sum') },
    ]);
    expect(rig.logger.lines).toEqual([expect.stringMatching(/^error: /)]);
  });

  it('verifies an index that is written all the time, and takes no change for a mismatch', async () => {
    expect(await verified(await busyRig())).toEqual({ compared: 1, mismatches: 0 });
  });

  it('takes no refresh for a mismatch that shows but is not counted yet', async () => {
    const { rig, put, refresh } = await logWith(steadyLog(), { shards: 1 });
    await rig.slice(panel(SERIES));
    await put('live', END - MINUTE, {}, false);
    const [, refreshing] = await uncountedRefresh(rig);
    rig.fingerprint = async () => refreshing;
    rig.intercept = (run, query) => (isDirect(query) ? refresh().then(run) : run());
    expect(await verified(rig)).toEqual({ compared: 1, mismatches: 0 });
  });

  it('finds a wrong slice on such an index', async () => {
    const rig = await busyRig();
    const busy = rig.intercept;
    await rig.store.purge({});
    tamper(rig, inflate);
    await rig.slice(panel(SERIES));
    rig.intercept = busy;
    expect(await verified(rig)).toEqual({ compared: 1, mismatches: 1 });
  });
});
