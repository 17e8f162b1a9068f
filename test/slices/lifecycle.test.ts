import { MINUTE } from '../../common/duration';
import { Answer } from '../../server/cluster/answer';
import { openSearch } from '../support/engines';
import { BYTES, END, logsOn, overTime, panel, steadyLog, TUESDAY } from './logs';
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

  it.each([
    ['the caller’s rights', (rig) => (rig.hasSameRights = false)],
    ['a version of the metadata', (rig) => (rig.metadata = 'second')],
  ])('are not stored if %s changed during their search', async (_name, change) => {
    const { rig } = await logWith();
    const { indices } = await rig.fingerprint();
    // The change is undone at once, so only its version number shows it.
    const metadataStamps = async () => new Map(indices.map(({ name }) => [name, 'same']));
    const refingerprint = async () => ({ ...(await rig.fingerprint()), indices });
    rig.intercept = (run) => run().finally(() => change(rig));
    await rig.expectEqual(panel(SERIES), { metadataStamps, refingerprint });
    expect(rig.store.usage().slices).toBe(0);
  });

  it('are not planned by the field types of a caller whose rights have changed', async () => {
    const rig = newRig();
    await outcomeOf(rig);
    rig.hasSameRights = false;
    expect(await outcomeOf(rig, {}, panel(BYTES))).toBe('changing');
    rig.hasSameRights = true;
    rig.requests.length = 0;
    expect(await outcomeOf(rig, {}, panel(BYTES))).toBe('built');
    expect(rig.requests.map(({ path }) => path)).toEqual([expect.stringContaining('_field_caps')]);
  });

  it('are not judged by a probe of a caller whose rights have changed', async () => {
    const { rig, put } = await logWith();
    await outcomeOf(rig);
    await put('late', TUESDAY);
    rig.hasSameRights = false;
    expect(await outcomeOf(rig)).toBe('probe_failed');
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
    await rig.idle();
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
    await rig.idle();
    expect(rig.searches.filter((body) => isDirect({ body }))).toEqual([]);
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
