import { startMemcached } from '../support/memcached';
import { savedInMemory, startNode } from './cache_node';
import { eventually } from '../support/until';

let memcached;
beforeEach(async () => (memcached = await startMemcached()));
afterEach(() => memcached.stop());

const twoNodes = async () => {
  const settings = {
    rules: [{ id: 'all', ttl: '1h' }],
    memcached: { servers: [memcached.address], secret: 's'.repeat(32), timeout: '2s' },
  };
  const saved = savedInMemory();
  return Promise.all(['a', 'b'].map((name) => startNode({ settings, saved, name })));
};

it('gives statistics for each node and in total, whichever node is asked', async () => {
  const [a, b] = await twoNodes();
  const origin = { dashboard: { id: 'web', title: 'Web' } };
  for (let time = 0; time < 3; time += 1) await a.search({ index: 'one', origin });
  for (let time = 0; time < 2; time += 1) await b.search({ index: 'two', origin });

  for (const node of [a, b]) {
    await eventually(async () =>
      expect(await node.ask('GET stats', { query: { level: 'indices' } })).toMatchObject({
        hit_count: 3,
        miss_count: 2,
        cache_size: 2,
        indices: { one: { hit_count: 2, cache_size: 1 }, two: { hit_count: 1, cache_size: 1 } },
        details: { nodes: { a: { hit_count: 2 }, b: { hit_count: 1 } }, latency: { hit: { count: 3 } } },
      }),
    );
  }
  expect((await a.ask('GET breakdown', { query: { by: 'dashboard' } })).rows).toMatchObject([
    { ...origin, total_count: 5 },
  ]);
  expect((await a.ask('GET timeline')).points.reduce((sum, { hit }) => sum + hit, 0)).toBe(3);
  expect(await a.ask('GET metrics')).toContain('query_cache_searches_total{status="hit"} 2\n');

  await memcached.hang();
  const [stats] = await Promise.all([a.ask('GET stats'), a.clock.pass(3000)]);
  expect(stats.details.nodes.a).toMatchObject({ hit_count: 2 });
  memcached.resume();
});

it('sends a purge through memcached, and writes no saved state', async () => {
  const [a, b] = await twoNodes();
  await b.search();
  await eventually(async () => expect(await a.ask('GET stats')).toMatchObject({ cache_size: 1 }));
  expect(await a.ask('POST purge', { body: { index: 'logs' } })).toEqual({ purged: 0 });
  await eventually(async () => expect(await b.ask('GET entries')).toMatchObject({ total: 0 }));
  expect(a.saved.saves).toBe(0);
});
