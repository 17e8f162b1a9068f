import { startNode } from '../../test/admin/cache_node';

const settings = { rules: [{ id: 'all', cache: 'always' }], memory: { maxEntries: 1 } };
const EVENTS = ['hit', 'miss', 'store', 'eviction', 'clear'];

const exercise = async (node) => {
  const statuses = [];
  for (const index of ['a', 'a', 'b']) statuses.push((await node.search({ index })).status);
  await node.cache.purge({ index: ['b'] });
  await new Promise((resolve) => setImmediate(resolve));
  return statuses;
};

it('tells listeners of hits, misses, stores, evictions and purges, until they stop listening', async () => {
  const node = await startNode({ settings });
  const heard = [];
  const stops = EVENTS.map((name) => node.cache.on(name, (event) => heard.push([name, event])));
  await exercise(node);
  expect(heard).toMatchObject([
    ['miss', { index: 'a', rule: 'all', costMs: 200 }],
    ['store', { index: 'a' }],
    ['hit', { index: 'a', savedMs: 200, tier: 'memory' }],
    ['eviction', { key: heard[1][1].key, cause: 'size' }],
    ['miss', { index: 'b' }],
    ['store', { index: 'b' }],
    ['clear', { selector: { index: ['b'] }, removed: 1 }],
  ]);
  expect(JSON.stringify(heard)).not.toMatch(/ann|host|cached document/);

  for (const stop of stops) stop();
  await exercise(node);
  expect(heard).toHaveLength(7);
});

it('is not harmed by a listener that throws, rejects or changes its event', async () => {
  const node = await startNode({ settings });
  const last = jest.fn();
  for (const name of EVENTS) {
    node.cache.on(name, (event) => {
      event.rule = 'changed';
      throw new Error('broken');
    });
    node.cache.on(name, () => Promise.reject(new Error('broken')));
    node.cache.on(name, last);
  }
  expect(await exercise(node)).toEqual(['miss', 'hit', 'miss']);
  expect(last).toHaveBeenCalledTimes(7);
  expect(last).not.toHaveBeenCalledWith(expect.objectContaining({ rule: 'changed' }));
  expect(node.logger.lines.filter((line) => line.includes('broken'))).toHaveLength(1);
  expect(() => node.cache.on('hits', last)).toThrow('known: hit, miss');
});

it('leaves no timer behind', async () => {
  const node = await startNode({ settings: { ...settings, requestLog: { enabled: true } } });
  await node.search();
  await node.cache.close();
  await node.clock.pass(0);
  expect(node.clock.pendingTimers()).toBe(0);
});
