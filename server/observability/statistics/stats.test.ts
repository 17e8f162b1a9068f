import { HOUR, MINUTE } from '../../../common/duration';
import { countBy, startNode, user } from '../../../test/admin/cache_node';
import { reportOverhead } from '../../../test/admin/overhead';
import { statsOf } from './stats';
import { Recorder } from './recorder';

const rules = [
  { id: 'billing', match: { index: 'billing' }, cache: 'never' },
  { id: 'rest', ttl: '10s', staleIfError: '1h' },
];
const origin = { dashboard: { id: 'd1', title: 'Web' }, panel: { id: 'p1', title: 'Hosts' } };

const busyNode = async () => {
  const node = await startNode({ settings: { rules } });
  for (let time = 0; time < 3; time += 1) await node.search({ index: 'logs-*', origin });
  await Promise.all([node.search({ index: 'metrics' }), node.search({ index: 'metrics' })]);
  await node.search({ index: 'billing', origin });
  await expect(node.search({ index: 'broken', error: new Error('down') })).rejects.toThrow('down');
  node.clock.advance(2 * MINUTE);
  await node.search({ index: 'logs-*', error: new Error('down') });
  await node.search({ index: 'metrics' });
  return node;
};

it("counts under the engine's names", async () => {
  const stats = await (await busyNode()).ask('GET stats', { query: { pretty: '' } });
  expect(stats).toMatchObject({
    hit_count: 4,
    stale_count: 1,
    miss_count: 3,
    total_count: 7,
    bypass_count: 1,
    cache_count: 3,
    cache_size: 2,
    evictions: 0,
    saved_time_in_millis: 600,
    cluster_time_in_millis: 600,
    details: {
      failure_count: 1,
      bypasses: { never: 1 },
      miss_causes: { absent: 2, expired: 1 },
      tiers: { memory: 3, joined: 1, memcached: 0 },
      latency: { hit: { count: 4 }, miss: { count: 3 }, partial: { count: 0 } },
      nodes: { a: { name: 'node a', hit_count: 4 } },
    },
  });
  expect(stats.memory_size_in_bytes).toBeGreaterThan(0);
});

it.each([
  ['logs-2026', { hit_count: 3, miss_count: 1, cache_size: 1 }],
  ['met*,billing', { hit_count: 1, miss_count: 2, bypass_count: 1, cache_size: 1 }],
  ['*,-logs-*', { hit_count: 1, cache_size: 1 }],
  ['_all', { hit_count: 4, cache_size: 2 }],
  ['nothing', { total_count: 0, cache_size: 0, memory_size_in_bytes: 0 }],
])('narrows to the index %s', async (index, expected) => {
  expect(await (await busyNode()).ask('GET stats', { query: { index } })).toMatchObject(expected);
});

it('lists indices whose counters add up to the total, evictions included', async () => {
  const node = await startNode({
    settings: { rules: [{ id: 'all', cache: 'always' }], memory: { maxEntries: 3 } },
  });
  for (let at = 0; at < 9; at += 1)
    await node.search({ index: ['a,b', '__proto__', 'c'][at % 3], body: countBy(`f${at}`) });
  const { indices, ...total } = await node.ask('GET stats', { query: { level: 'indices' } });
  expect(Object.keys(indices).sort()).toEqual(['__proto__', 'a,b', 'c']);
  expect(total).toMatchObject({ evictions: 6, cache_size: 3 });
  // The total also holds the store's own tables, which belong to no index.
  total.memory_size_in_bytes = (await node.ask('GET entries')).entries.reduce(
    (sum, entry) => sum + entry.size_in_bytes,
    0,
  );
  for (const name of ['miss_count', 'evictions', 'cache_size', 'memory_size_in_bytes']) {
    expect(Object.values(indices).reduce((sum, counters) => sum + counters[name], 0)).toBe(total[name]);
  }
});

it('breaks searches down by rule, index, dashboard and panel', async () => {
  const node = await busyNode();
  await node.search({ origin: { dashboard: { id: 'd1', title: 'Renamed' } } });
  await node.search({ origin: { dashboard: { id: 'd1' } }, caller: user('bob', { space: 'sales' }) });
  const rows = async (by) => (await node.ask('GET breakdown', { query: { by } })).rows;
  expect(await rows('rule')).toMatchObject([
    { id: 'rest', saved_time_in_millis: 600 },
    { id: 'billing', bypass_reason: 'never' },
  ]);
  expect((await rows('index')).map(({ id }) => id)).toEqual(['logs-*', 'metrics', 'logs', 'billing']);
  expect(await rows('dashboard')).toMatchObject([
    { dashboard: { title: 'Renamed' }, hit_count: 2, miss_count: 2 },
    { space: 'sales' },
  ]);
  expect(await rows('panel')).toMatchObject([{ ...origin, hit_count: 2, bypass_count: 1 }]);
});

it('charts the last hour and day, and forgets what is older', async () => {
  const node = await busyNode();
  const points = async (range) => (await node.ask('GET timeline', { query: { range } })).points;
  const searches = async (range) =>
    (await points(range)).reduce((sum, { hit, miss, bypass }) => sum + hit + miss + bypass, 0);
  expect(await points('hour')).toHaveLength(60);
  expect((await points('hour')).slice(-3)).toMatchObject([
    { hit: 3, miss: 2, bypass: 1, saved_ms: 600 },
    { hit: 0, miss: 0 },
    { hit: 1, miss: 1, time: Date.parse('2026-03-04T10:19:00Z') },
  ]);
  node.clock.advance(HOUR);
  await node.search();
  expect([await searches('hour'), await searches('day')]).toEqual([1, 9]);
  node.clock.advance(24 * HOUR);
  expect([await searches('hour'), await searches('day')]).toEqual([0, 0]);
});

it('takes overhead off the savings everywhere but in the counters for Prometheus', async () => {
  const node = await startNode({ settings: { rules } });
  const caller = user('ann', { space: 'sales' });
  for (let time = 0; time < 2; time += 1) await node.search({ origin, caller });
  await reportOverhead(node, { costMs: 500, rule: 'rest', index: 'logs', origin, space: 'sales' });
  const net = {
    total_count: 2,
    saved_time_in_millis: -300,
    cluster_time_in_millis: 700,
    overhead_time_in_millis: 500,
  };
  expect(await node.ask('GET stats')).toMatchObject({ ...net, details: { nodes: { a: net } } });
  expect(await node.ask('GET stats', { query: { index: 'logs' } })).toMatchObject(net);
  for (const by of ['rule', 'index', 'dashboard', 'panel'])
    expect((await node.ask('GET breakdown', { query: { by } })).rows).toMatchObject([net]);
  for (const range of ['hour', 'day']) {
    const { points } = await node.ask('GET timeline', { query: { range } });
    expect(points.at(-1)).toMatchObject({ hit: 1, miss: 1, saved_ms: -300 });
  }
  expect((await node.ask('GET metrics')).split('\n')).toEqual(
    expect.arrayContaining([
      'query_cache_saved_seconds_total 0.2',
      'query_cache_overhead_seconds_total 0.5',
      'query_cache_cluster_seconds_total 0.7',
      'query_cache_rule_saved_seconds_total{rule="rest"} 0.2',
      'query_cache_rule_overhead_seconds_total{rule="rest"} 0.5',
    ]),
  );
});

it('sums losses and background work over nodes, of which one may report neither', () => {
  const reportOf = (backgroundJobs) => {
    const recorder = new Recorder();
    recorder.record({ at: 0, status: 'partial', durationMs: 1, costMs: 90, savedMs: 0, lostMs: 50 });
    return { ...recorder.recorded(), usage: {}, holdings: [], verification: {}, backgroundJobs };
  };
  const released = {
    ...reportOf(undefined),
    totals: { ...new Recorder().recorded().totals, counts: { saved_time_in_millis: 30 } },
  };
  expect(statsOf({ a: reportOf(2), b: reportOf(3), released }, { node: 'a', caching: true })).toMatchObject({
    saved_time_in_millis: -70,
    overhead_time_in_millis: 100,
    cluster_time_in_millis: 180,
    details: { background: { pending: 5 }, nodes: { released: { overhead_time_in_millis: 0 } } },
  });
});

describe('metrics', () => {
  const SAMPLE = /^query_cache_[a-z_]+(\{([a-z]+="([^"\\\n]|\\["\\n])*",?)+\})? [\d.e+-]+$/;
  const series = async (node) =>
    (await node.ask('GET metrics'))
      .trimEnd()
      .split('\n')
      .filter((line) => !line.startsWith('# '));

  it('agree with the statistics', async () => {
    const node = await busyNode();
    expect((await node.call('GET metrics')).contentType).toMatch(/^text\/plain; version=0\.0\.4/);
    expect(await series(node)).toEqual(
      expect.arrayContaining([
        'query_cache_searches_total{status="hit"} 3',
        'query_cache_searches_total{status="stale"} 1',
        'query_cache_bypasses_total{reason="never"} 1',
        'query_cache_bypasses_total{reason="error"} 0',
        'query_cache_rule_saved_seconds_total{rule="rest"} 0.6',
        'query_cache_search_duration_seconds_bucket{status="miss",le="+Inf"} 3',
        'query_cache_entries{kind="answer"} 2',
      ]),
    );
  });

  it('escape labels, and gain no series from what clients send', async () => {
    const node = await startNode({ settings: { rules: [{ id: 'a"b\\c\nd} 1' }] } });
    await node.search();
    const before = await series(node);
    for (let at = 0; at < 50; at += 1)
      await node.search({ index: `i${at}`, caller: user(`u${at}`), origin: { panel: { id: `p${at}` } } });
    const after = await series(node);
    expect(after).toHaveLength(before.length);
    expect(after.filter((line) => !SAMPLE.test(line))).toEqual([]);
    expect(after).toContain('query_cache_rule_searches_total{rule="a\\"b\\\\c\\nd} 1",status="miss"} 51');
  });
});
