import { countBy, savedInMemory, startNode as startCacheNode, user } from '../../test/admin/cache_node';
import { manualClock } from '../../test/support/clock';
import { Answer } from '../cluster/answer';
import { PURGE_CAUSES } from './selector';

let clock;
beforeEach(() => void (clock = manualClock()));

const startNode = (options = {}) => startCacheNode({ clock, ...options });

const settings = {
  rules: [
    { id: 'money', match: { index: 'billing' }, ttl: '1h' },
    { id: 'rest', ttl: '1h' },
  ],
};
const SEARCHES = {
  ann: { index: 'logs-1' },
  bob: { index: 'logs-1', caller: user('bob') },
  wide: { index: 'logs-*', body: countBy('status') },
  billing: { index: 'billing' },
};

/** Runs them all, and so leaves them all cached. */
const missing = async (node) => {
  const names = [];
  for (const [name, search] of Object.entries(SEARCHES))
    if ((await node.search(search)).status === 'miss') names.push(name);
  return names;
};

const warmNodes = async (count, options = {}) => {
  const saved = savedInMemory();
  const nodes = [];
  for (let at = 0; at < count; at += 1)
    nodes.push(await startNode({ settings, saved, name: String(at), ...options }));
  for (const node of nodes) await missing(node);
  return nodes;
};

it.each([
  ['everything', () => ({}), ['ann', 'bob', 'wide', 'billing']],
  ['an index', () => ({ index: 'logs-2' }), ['wide']],
  ['a list of indices', () => ({ index: ['logs-2', 'bill*'] }), ['wide', 'billing']],
  ['indices between commas', () => ({ index: 'logs-2, billing' }), ['wide', 'billing']],
  ['a field', () => ({ field: 'status' }), ['wide']],
  ['a rule', () => ({ rule: 'money' }), ['billing']],
  ['a user', () => ({ user: 'bob' }), ['bob']],
  ['a user and an index', () => ({ user: 'ann', index: 'logs-1' }), ['ann', 'wide']],
  ['a key', ({ key }) => ({ key }), ['ann']],
  ['a query for all users', ({ query_id }) => ({ query: query_id }), ['ann', 'bob']],
])(
  'purges %s, and nothing else, here and within 10 s on a node that shares no memcached',
  async (_name, bodyOf, gone) => {
    const [a, b] = await warmNodes(2);
    const explained = await a.ask('POST explain', { body: { index: 'logs-1', body: countBy('host') } });
    expect(await a.ask('POST purge', { body: bodyOf(explained) })).toEqual({ purged: gone.length });
    expect(await missing(a)).toEqual(gone);
    await clock.pass(9000);
    expect(await missing(b)).toEqual(gone);

    await a.ask('PUT settings', { body: { viewerControl: false } });
    await clock.pass(9000);
    expect([await missing(a), await missing(b)]).toEqual([[], []]);
  },
);

it.each([
  [{ body: { indices: 'logs' } }],
  [{ body: { index: [] } }],
  [{ body: { index: '' } }],
  [{ body: { index: ' , ' } }],
  [{ body: { index: null } }],
  [{ body: { index: 'logs-*,-logs-1' } }],
  [{ body: { field: [7] } }],
  [{ body: { rule: '' } }],
  [{ body: [] }],
  [{ body: 'all' }],
  [{ body: undefined }],
  [{ body: {}, query: { index: 'logs' } }],
])('refuses %j, and removes nothing', async (request) => {
  const [node] = await warmNodes(1);
  expect(await node.call('POST purge', request)).toMatchObject({ status: 400 });
  expect(await missing(node)).toEqual([]);
});

it('keeps the list short, and a node that fell behind it purges everything', async () => {
  const [a, b] = await warmNodes(2);
  await a.cache.purge({ rule: 'money' });
  await Promise.all(Array.from({ length: 200 }, (_, at) => a.cache.purge({ key: `key-${at}` })));
  expect(a.saved.text.length).toBeLessThan(10_000);
  expect(a.saved.saves).toBeLessThan(5);
  await clock.pass(9000);
  expect(await missing(b)).toHaveLength(4);
});

it('is caught up by a node that could not read for a while, before it serves again', async () => {
  const [a] = await warmNodes(1);
  let down = false;
  const b = await startNode({
    settings,
    saved: { load: () => (down ? Promise.reject(new Error('down')) : a.saved.load()) },
  });
  await missing(b);
  down = true;
  await a.ask('POST purge', { body: { rule: 'money' } });
  await clock.pass(10_000);
  expect(await b.search(SEARCHES.billing)).toMatchObject({ status: 'bypass' });
  down = false;
  await clock.pass(3000);
  expect(await missing(b)).toEqual(['billing']);
});

it('drops everything after a time of damage, in which purges could not be listed', async () => {
  const [node] = await warmNodes(1);
  for (const text of ['broken', undefined]) {
    node.saved.overwrite(text);
    await clock.pass(3000);
  }
  expect(await missing(node)).toHaveLength(4);
});

it('is not undone by a search that was running on another node', async () => {
  const [a, b] = await warmNodes(2);
  let finish;
  const search = {
    query: { language: 'dsl', index: 'slow', body: countBy('host'), params: {} },
    strategy: 'ese',
  };
  const asCaller = { id: 'none', request: async () => ({ status: 403, body: {} }) };
  const upstream = { cluster: 'main', asCaller, search: () => new Promise((resolve) => (finish = resolve)) };
  const running = b.cache.pipeline.search({ search, caller: user('ann'), upstream });
  await a.ask('POST purge', { body: { index: 'slow' } });
  await clock.pass(9000);
  finish(
    Answer.fromValue({
      took: 9000,
      timed_out: false,
      _shards: { total: 1, successful: 1, failed: 0 },
      hits: { hits: [] },
    }),
  );
  await running;
  expect((await b.ask('GET stats')).details.not_stored).toEqual({ purged: 1 });
});

it('says so when other nodes could not be told, and tells them of the next purge', async () => {
  const [a, b] = await warmNodes(2);
  a.saved.fault = () => Promise.reject(new Error('no shard'));
  expect(await a.ask('POST purge', { body: { user: 'bob' } })).toEqual({
    purged: 1,
    warning: expect.stringContaining('no shard'),
  });
  a.saved.fault = undefined;
  await a.ask('POST purge', { body: { rule: 'money' } });
  await clock.pass(9000);
  expect(await missing(b)).toEqual(['billing']);
});

it('reaches proxies that share a data folder, and says that it reaches no others', async () => {
  const [a, b] = await warmNodes(2, { kind: 'proxy' });
  expect(await a.ask('POST purge', { body: { rule: 'money' } })).toEqual({
    purged: 1,
    note: expect.stringContaining('only if it shares this proxy’s dataDir'),
  });
  await clock.pass(9000);
  expect(await missing(b)).toEqual(['billing']);
});

it.each(PURGE_CAUSES)('saves nothing for a purge with the cause %s', async (cause) => {
  const [node] = await warmNodes(1, { kind: 'proxy' });
  await node.cache.purges.submit({ index: ['billing'] }, cause);
  expect([await missing(node), node.saved.saves]).toEqual([['billing'], 0]);
});

it('skips a listed purge that cannot be read, and goes on caching', async () => {
  const [node] = await warmNodes(1);
  const selectors = [{ indices: ['logs-1'] }, { index: 7 }, null, undefined, { rule: 'money' }];
  const purges = selectors.map((selector, at) => ({ id: String(at), selector }));
  node.saved.overwrite(JSON.stringify({ format: 1, purges }));
  await clock.pass(3000);
  expect([await missing(node), await missing(node)]).toEqual([['billing'], []]);
  expect((await node.search(SEARCHES.ann)).status).toBe('hit');
  expect(node.logger.lines).toEqual([expect.stringContaining('could not be read')]);
});

describe('from a plugin', () => {
  it.each(
    [
      [{ index: 'logs-*' }, ['ann', 'bob', 'wide']],
      [{ index: 'logs-2, billing' }, ['wide', 'billing']],
      [{ index: ['bill*'] }, ['billing']],
      [{ index: ['logs-2', '-logs-1'] }, ['wide']],
      [{ index: [] }, []],
      [{ index: [...Array(2000).keys()].map((n) => `logs-x${n}`), user: 'bob' }, [], ['bob']],
      [{ cluster: 'main', field: ['status'] }, ['wide']],
      [{ cluster: 'far' }, []],
      [{}, ['ann', 'bob', 'wide', 'billing']],
    ].map(([selector, here, there = here]) => [selector, here, there]),
  )('accepts selector %#', async (selector, here, there) => {
    const [a, b] = await warmNodes(2);
    expect(await a.cache.purge(selector)).toBe(here.length);
    await clock.pass(9000);
    expect([await missing(a), await missing(b)]).toEqual([here, there]);
  });

  it.each([
    [{ indices: ['logs-1'] }, 'indices: is not a known key'],
    [{ index: '' }, 'index: must be a name'],
    [{ index: null }, 'index: must be a name'],
    [{ index: [7] }, 'index[0]: must be text'],
    [{ rule: ['money'] }, 'rule: must be text'],
    ['logs-1', 'must be a set of keys and values'],
    [['logs-1'], 'must be a set of keys and values'],
    [undefined, 'must be a set of keys and values'],
  ])('refuses %j, and removes nothing anywhere', async (selector, message) => {
    const [node] = await warmNodes(1);
    await expect(node.cache.purge(selector)).rejects.toThrow(message);
    expect([await missing(node), node.saved.saves]).toEqual([[], 0]);
  });
});
