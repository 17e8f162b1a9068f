import { manualClock, settle } from '../../test/support/clock';
import { recordingLogger } from '../../test/support/logger';
import { createChangeDetector } from '.';
import { PROBE_WAIT_MS } from './change_detector';

/** Each shared read takes a turn of the event loop, and a fingerprint makes fewer than this in a row. */
const TURNS = 20;
const STEP_MS = 50;

const copyOn = (node, { state = 'STARTED', seqNo = 4, refreshes = 3, writes = 5 } = {}) => ({
  routing: { state, node, primary: node === 'a' },
  seq_no: { max_seq_no: seqNo, local_checkpoint: seqNo, global_checkpoint: seqNo },
  refresh: { total: refreshes, external_total: refreshes },
  indexing: { index_total: writes, delete_total: 0 },
});

/** A cluster of several nodes that can restart, hang and fail, which the single test engines cannot. */
const start = ({ settings = {}, mappings = {} } = {}) => {
  const cluster = {
    state: 'first',
    names: ['logs'],
    copies: [copyOn('a'), copyOn('b')],
    failed: 0,
    numbers: { count: 2, min: 0, max: 1, sum: 1 },
    /** Replaces the reply, or delays it. */
    disturb: (_path): unknown => undefined,
  };
  const paths = [];
  const byName = (value) => Object.fromEntries(cluster.names.map((name) => [name, value]));
  const index = () => ({
    settings: { index: { uuid: 'u', number_of_shards: '1', number_of_replicas: '1', ...settings } },
    mappings,
  });
  const bodyFor = (path) => {
    if (path.startsWith('/_resolve')) return { indices: cluster.names.map((name) => ({ name })) };
    if (path.startsWith('/_cluster')) {
      const versions = { mapping_version: 1, settings_version: 1, aliases_version: 1 };
      const indices = byName({ ...index(), ...versions, state: 'open', mappings: { _doc: mappings } });
      return { state_uuid: cluster.state, metadata: { indices } };
    }
    if (path.includes('/_stats')) {
      return {
        _shards: { failed: cluster.failed },
        indices: byName({ uuid: 'u', shards: { 0: cluster.copies } }),
      };
    }
    if (path !== '/_msearch') return byName(index());
    const buckets = [{ key: 'logs', doc_count: cluster.numbers.count, numbers: cluster.numbers }];
    return { responses: [{ timed_out: false, _shards: {}, aggregations: { indices: { buckets } } }] };
  };
  const request = async ({ path, query }) => {
    paths.push(query?.local ? `${path}?local` : path);
    const body = bodyFor(path);
    return (await cluster.disturb(path)) ?? { status: 200, body };
  };
  const [clock, logger] = [manualClock(), recordingLogger()];
  const detector = createChangeDetector({ clock, logger });
  const access = { cluster: 'main', asCaller: { id: 'caller', request } };
  const queryOf = (name) => ({ language: 'dsl', index: name, body: {}, params: {} });
  /** Lets time pass, while everything that waits for no timer takes none. */
  const pass = async (millis = 0) => {
    for (let turn = 0; turn < TURNS; turn += 1) await settle();
    if (millis <= 0) return;
    await clock.pass(Math.min(millis, STEP_MS));
    await pass(millis - STEP_MS);
  };
  /** What the call has given after that long. */
  const within = async (call, millis?) => (await pass(millis), Promise.race([call, 'still waiting']));
  const asking = (name = 'logs') => detector.fingerprint(queryOf(name), access);
  return {
    cluster,
    clock,
    paths,
    logger,
    pass,
    asking,
    delaying: (part, millis) => (path) =>
      path.includes(part)
        ? new Promise<void>((resolve) => clock.setTimer('timeout', millis, resolve))
        : undefined,
    sent: (part) => paths.filter((path) => path.includes(part)).length,
    facts: (name = 'logs', millis?) => within(detector.describe(queryOf(name), access), millis),
    fingerprint: (name?, millis?) => within(asking(name), millis),
    stamps: (taken, millis?) => within(detector.metadataStamps(queryOf('logs*'), access, taken), millis),
    recentDigest: (name) => detector.recentDigest(queryOf(name), access),
    notices: () => detector.health().map(({ id }) => id.replace('freshness:', '')),
  };
};

const refusing = (part) => (path) => (path.includes(part) ? { status: 403, body: {} } : undefined);

describe('a fingerprint', () => {
  it.each([
    ['a replica refreshes after its primary', [copyOn('a'), copyOn('b', { refreshes: 4 })]],
    ['a node restarts and its refresh count climbs back', [copyOn('a', { writes: 0 }), copyOn('b')]],
    ['a copy moves', [copyOn('a'), copyOn('c')]],
    [
      'a copy begins to recover',
      [copyOn('a'), copyOn('b'), { routing: { state: 'INITIALIZING', node: 'c' } }],
    ],
    ['a copy is lost', [copyOn('a')]],
  ])('changes when %s', async (_event, copies) => {
    const { cluster, fingerprint } = start();
    const before = await fingerprint();
    cluster.copies = [...cluster.copies].reverse();
    expect(await fingerprint()).toEqual(before);
    cluster.copies = copies;
    expect((await fingerprint()).digest).not.toBe(before.digest);
  });

  it.each([
    ['a shard failed', { failed: 1 }],
    ['no copy has started', { copies: [copyOn('a', { state: 'INITIALIZING' })] }],
    ['a counter is missing', { copies: [{ ...copyOn('a'), seq_no: undefined }] }],
    ['nothing matches', { names: [] }],
    ['the cluster is overloaded', { disturb: () => ({ status: 429, body: {} }) }],
    ['the cluster is down', { disturb: () => Promise.reject(new Error('refused')) }],
  ])('is absent, without alarm, when %s', async (_flaw, flaw) => {
    const { cluster, fingerprint, notices, logger } = start();
    Object.assign(cluster, flaw);
    expect([await fingerprint(), notices(), logger.lines]).toEqual([undefined, [], []]);
  });

  it('never comes from a probe that was sent before the call', async () => {
    const { cluster, delaying, asking, fingerprint, pass, sent } = start();
    const before = await fingerprint();
    cluster.disturb = delaying('_stats', 100);
    const early = asking();
    await pass(50);
    cluster.copies = [copyOn('a', { seqNo: 5 })];
    const late = [asking(), asking(), asking()];
    await pass(500);
    expect((await early).digest).toBe(before.digest);
    for (const each of late) expect((await each).indices[0].shards[0][0].maxSeqNo).toBe(5);
    expect(sent('_stats')).toBe(3);
  });

  it('is remembered for 10 s', async () => {
    const { clock, fingerprint, recentDigest } = start();
    const { digest } = await fingerprint();
    clock.advance(10_000);
    expect([recentDigest('logs'), recentDigest('other')]).toEqual([digest, undefined]);
    clock.advance(1);
    expect(recentDigest('logs')).toBeUndefined();
  });

  it('carries new metadata only once every node has it', async () => {
    const { cluster, delaying, clock, asking, fingerprint, pass, sent } = start();
    await fingerprint();
    cluster.state = 'another index changed';
    clock.advance(10_000);
    await fingerprint();
    expect(sent('health')).toBe(1);

    Object.assign(cluster, { state: 'third', names: ['logs', 'more'], disturb: delaying('health', 500) });
    clock.advance(10_000);
    const asked = asking();
    await pass(400);
    expect(await Promise.race([asked, 'still waiting'])).toBe('still waiting');
    await pass(200);
    expect(await asked).toHaveProperty('digest');
  });

  it('from a search waits until every replica has had time to refresh', async () => {
    const { cluster, clock, fingerprint, sent } = start();
    cluster.disturb = refusing('_stats');
    expect(await fingerprint()).toBeUndefined();
    clock.advance(3000);
    const settled = await fingerprint();
    expect(settled).toEqual({ digest: expect.any(String), metadata: expect.any(String), mixedFormats: [] });
    expect(sent('_stats')).toBe(1);
    clock.advance(300_000);
    expect((await fingerprint()).digest).not.toBe(settled.digest);
    expect(sent('_stats')).toBe(2);
  });

  it.each([
    [{}, true],
    [{ disable_sequence_numbers: 'true' }, false],
    [{ mode: 'time_series', version: { created: '8537000' } }, true],
    [{ mode: 'time_series', version: { created: '9094000' } }, false],
    [{ mode: 'time_series', version: { created: '9094000' }, disable_sequence_numbers: 'false' }, true],
  ])('with the settings %j searches `_seq_no`: %s', async (settings, hasSeqNos) => {
    const { cluster, fingerprint, sent } = start({ settings });
    expect((await fingerprint()).indices).toMatchObject([{ hasSeqNos }]);
    cluster.disturb = refusing('_stats');
    await fingerprint();
    expect(sent('_msearch')).toBe(hasSeqNos ? 1 : 0);
  });

  it.each([
    ['8537000', 1],
    ['137277827', 1],
    ['9009000', 0],
  ])('on an index of version %s asks the local node for the state %d times', async (created, times) => {
    const { clock, fingerprint, sent } = start({ settings: { version: { created } } });
    await fingerprint();
    clock.advance(9000);
    await fingerprint();
    expect(sent('?local')).toBe(times);
  });

  it('is given up on too many indices, and on large mappings without versions', async () => {
    const many = start();
    many.cluster.names = Array.from({ length: 501 }, (_, i) => `logs-${i}`);
    expect([await many.fingerprint('logs-*'), many.notices(), many.paths.length]).toEqual([
      undefined,
      ['too_large'],
      1,
    ]);

    const large = start({ mappings: { _meta: { text: 'x'.repeat(200_000) } } });
    large.cluster.disturb = refusing('_cluster');
    for (let i = 0; i < 3; i += 1) {
      expect(await large.fingerprint()).toBeUndefined();
      large.clock.advance(10_000);
    }
    expect([large.notices(), large.paths.filter((path) => path === '/logs').length]).toEqual([
      ['large_mappings'],
      1,
    ]);
  });

  it('is given up on a pattern that is small for the caller alone', async () => {
    const { cluster, clock, fingerprint, notices, sent } = start();
    cluster.names = Array.from({ length: 501 }, (_, i) => `logs-${i}`);
    cluster.disturb = (path) =>
      path.includes('_resolve') ? { status: 200, body: { indices: [{ name: 'logs-0' }] } } : undefined;
    for (const state of ['second', 'third']) {
      cluster.state = state;
      clock.advance(10_000);
      expect(await fingerprint('logs-*')).toBeUndefined();
    }
    expect([sent('metadata'), notices()]).toEqual([1, ['too_large']]);
  });

  it.each(['_nodes', '..', 'logs,_security', 'remote:logs'])('sends nothing for "%s"', async (name) => {
    const { fingerprint, paths } = start();
    expect([await fingerprint(name), paths]).toEqual([undefined, []]);
  });
});

describe('metadata stamps', () => {
  it('cost one wait while mappings are slow to download, which goes on', async () => {
    const { cluster, delaying, fingerprint, stamps, pass, sent, notices } = start();
    const taken = await fingerprint('logs*');
    cluster.disturb = delaying('metadata', 3000);
    expect([await stamps(taken, PROBE_WAIT_MS + 100), await stamps(taken)]).toEqual([undefined, undefined]);
    await pass(1000);
    await stamps(taken);
    expect([(await stamps(taken)).size, sent('metadata'), notices()]).toEqual([1, 2, []]);
  });

  it('stand on version numbers while mappings are refused, and ask only once', async () => {
    const { cluster, fingerprint, stamps, sent } = start();
    const taken = await fingerprint('logs*');
    cluster.disturb = refusing('metadata');
    const first = await stamps(taken);
    expect([first.size, await stamps(taken), sent('metadata')]).toEqual([1, first, 2]);
  });
});

describe('a description', () => {
  it('is renewed in the background, by the state version alone while that stands', async () => {
    const { cluster, delaying, clock, facts, sent } = start();
    const before = await facts();
    clock.advance(6000);
    cluster.disturb = delaying('', 1000);
    expect(await facts()).toBe(before);
    await facts('logs', 5000);
    expect([sent('_resolve'), sent('metadata')]).toEqual([2, 1]);
  });

  it.each([
    [429, ['*']],
    [403, undefined],
  ])('after a %d has the names %j', async (status, names) => {
    const { cluster, facts } = start();
    cluster.disturb = () => ({ status, body: {} });
    expect((await facts())?.names).toEqual(names);
  });

  it('is dropped, oldest first, when too many names are held', async () => {
    const { cluster, facts, sent } = start();
    cluster.names = Array.from({ length: 40_000 }, (_, i) => `logs-${i}`);
    for (const pattern of ['a*', 'b*', 'c*', 'b*', 'a*']) await facts(pattern);
    expect([sent('a*'), sent('b*')]).toEqual([2, 1]);
  });

  it('is at most 10 s old, counted from before it was read', async () => {
    const { cluster, clock, facts } = start();
    cluster.disturb = (path) => void (path.includes('metadata') && clock.advance(1500));
    await facts();
    Object.assign(cluster, { state: 'second', names: ['logs', 'more'] });
    clock.advance(8500);
    expect((await facts()).names).toEqual(['logs', 'more']);
  });

  it.each([
    ['script', { mappings: { runtime: { age: { script: { source: 'emit(new Date().getTime())' } } } } }],
    ['script', { mappings: { properties: { a: { properties: { b: { script: 'emit(Math.random())' } } } } } }],
    ['other_data', { mappings: { runtime: { host: { type: 'lookup', target_index: 'hosts' } } } }],
    ['other_data', { settings: { analysis: { filter: { synonyms: { updateable: 'true' } } } } }],
    [
      'relative_time',
      {
        settings: { search: { default_pipeline: 'rerank' } },
        mappings: { runtime: { old: { range: { t: { lt: 'now-1d' } } } } },
      },
    ],
    ['other_data', { settings: { search: { default_pipeline: 'rerank' } } }],
    [undefined, { mappings: { runtime: { kb: { script: { source: "emit(doc['b'].value)" } } } } }],
    [undefined, { mappings: { properties: { script: { properties: { id: { type: 'keyword' } } } } } }],
  ])('is volatile for reason %s with %j', async (reason, index) => {
    expect((await start(index).facts()).volatile).toBe(reason);
  });
});

describe('a slow cluster', () => {
  it('costs one wait, keeps the known names, and is used again once it is back', async () => {
    const { cluster, delaying, clock, facts, fingerprint, notices, pass } = start();
    const before = await fingerprint();
    cluster.disturb = async () => (await delaying('', 9000)(''), Promise.reject(new Error('cut')));
    clock.advance(10_000);
    expect((await facts('logs', PROBE_WAIT_MS)).names).toEqual(['logs']);
    expect([(await facts('other')).names, await fingerprint(), notices()]).toEqual([
      ['*'],
      undefined,
      ['slow_cluster'],
    ]);
    cluster.disturb = () => undefined;
    await pass(9000);
    clock.advance(9000);
    await facts();
    expect([(await fingerprint()).digest, notices()]).toEqual([before.digest, []]);
  });

  it('costs one wait when only the resolving of a pattern is slow, and still learns its names', async () => {
    const { cluster, delaying, clock, facts, fingerprint, pass } = start();
    cluster.disturb = delaying('_resolve/index/logs', 8000);
    expect((await facts('logs', PROBE_WAIT_MS + 100)).names).toEqual(['*']);
    for (let i = 0; i < 3; i += 1)
      expect([(await facts()).names, await fingerprint()]).toEqual([['*'], undefined]);
    await pass(8000);
    clock.advance(10_000);
    expect((await facts()).names).toEqual(['logs']);
    cluster.disturb = () => undefined;
    await pass(8000);
    clock.advance(10_000);
    await facts();
    clock.advance(10_000);
    expect(await fingerprint()).toHaveProperty('digest');
  });

  it('sets one slow pattern aside, and leaves the others alone', async () => {
    const { cluster, delaying, clock, fingerprint, notices, pass, sent } = start();
    cluster.disturb = delaying('big*/_stats', 3000);
    expect(await fingerprint('big*', PROBE_WAIT_MS + 100)).toBeUndefined();
    for (let i = 0; i < 4; i += 1) {
      expect(await fingerprint('big*')).toBeUndefined();
      await pass(3000);
    }
    expect([sent('big*/_stats'), notices()]).toEqual([2, ['too_slow']]);
    expect(await fingerprint('logs')).toHaveProperty('digest');
    cluster.disturb = () => undefined;
    clock.advance(5000);
    await fingerprint('big*');
    expect(await fingerprint('big*')).toHaveProperty('digest');
    expect(notices()).toEqual([]);
  });
});
