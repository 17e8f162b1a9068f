import { countBy, startNode, user } from '../../test/admin/cache_node';
import { ADMIN_ROUTES } from './routes';

const settings = {
  rules: [
    { id: 'billing', match: { index: 'billing' }, cache: 'never' },
    { id: 'rest', ttl: '10s' },
  ],
};
const origin = {
  app: 'dashboards',
  dashboard: { id: 'd1', title: 'Web <b>' },
  panel: { id: 'p1', title: 'Hosts' },
};
const privateQuery = { size: 0, query: { term: { patient: 'private term' } } };

it('refuses every route that changes something, or shows the saved text, to a reader', async () => {
  const node = await startNode();
  const refused = [];
  for (const { method, path } of ADMIN_ROUTES) {
    if ((await node.call(`${method} ${path}`, { canManage: false, body: {} })).status === 403)
      refused.push(`${method} ${path}`);
  }
  expect(refused).toEqual([
    'PUT rules',
    'PUT settings',
    'GET saved_state',
    'POST purge',
    'POST request_log/setup',
  ]);
});

it('shows a cached document to nobody, and queries and users only to those who may manage', async () => {
  const node = await startNode({ settings });
  await node.search({ body: privateQuery, caller: user('private user') });
  const everything = async (canManage) => {
    const reads = ADMIN_ROUTES.filter(({ method }) => method === 'GET');
    return JSON.stringify(
      await Promise.all(reads.map(({ path }) => node.call(`GET ${path}`, { canManage }))),
    );
  };
  expect(await everything(false)).not.toMatch(/private|cached document/);
  expect(await everything(true)).toMatch(/private user.*private term/);
  expect(await everything(true)).not.toContain('cached document');
  const [{ id }] = (await node.ask('GET recent', { canManage: false })).requests;
  expect(await node.call('POST explain', { body: { recent: id }, canManage: false })).toMatchObject({
    status: 403,
  });
});

it.each([
  ['GET stats', { level: 'shards' }, 'level'],
  ['GET stats', { indices: 'logs' }, 'indices'],
  ['GET stats', { index: '' }, 'index'],
  ['GET timeline', { range: 'week' }, 'range'],
  ['GET breakdown', {}, 'by'],
  ['GET entries', { size: '501' }, 'size'],
  ['GET entries', { sort: 'name' }, 'sort'],
])('%s with %j names %s', async (route, query, field) => {
  expect(await (await startNode()).call(route, { query })).toMatchObject({
    status: 400,
    body: { problems: [{ field }] },
  });
});

it('answers 500 to a fault, and logs no message that could quote a query', async () => {
  const node = await startNode();
  const caller = () => Promise.reject(new Error('private term'));
  expect(await node.call('POST explain', { body: {}, caller })).toMatchObject({ status: 500 });
  expect(node.logger.lines).toEqual([expect.not.stringContaining('private term')]);
});

describe('explain', () => {
  it('gives the key that the search then gets, and stores and counts nothing', async () => {
    const node = await startNode({ settings });
    const variant = { legacyHitsTotal: true };
    const asSent = (search) => ({ ...search, variant });
    const explained = await node.ask('POST explain', {
      body: { index: 'logs', body: countBy('host') },
      asSent,
    });
    expect(explained).toMatchObject({
      cacheable: true,
      rule: 'rest',
      ttl: 10_000,
      normalised: { body: countBy('host') },
    });
    expect(await node.ask('GET stats')).toMatchObject({ total_count: 0, bypass_count: 0, cache_size: 0 });
    await node.search({ variant });
    expect((await node.ask('GET entries')).entries).toMatchObject([
      { key: explained.key, query_id: explained.query_id },
    ]);
  });

  it.each([
    [
      { index: ['logs', 'billing'] },
      { cacheable: false, rule: 'billing', reason: 'never', why_not: expect.stringContaining('never') },
    ],
    [{ body: { query: 'FROM billing | LIMIT 1' } }, { rule: 'billing' }],
    [{ index: 'logs', params: { request_cache: false } }, { reason: 'request_cache_off' }],
    [{ index: 'logs', app: 'maps' }, { rule: 'maps' }],
    [{ index: 'logs', dashboard: 'Sales' }, { rule: 'sales' }],
    [{ index: 'logs', strategy: 'es' }, { rule: 'plain' }],
  ])('reads %j', async (body, expected) => {
    const more = [
      { id: 'maps', match: { app: 'maps' } },
      { id: 'sales', match: { dashboard: 'Sales' } },
      { id: 'plain', match: { strategy: 'es' } },
    ];
    const node = await startNode({ settings: { rules: [...more, ...settings.rules] } });
    expect(await node.ask('POST explain', { body })).toMatchObject(expected);
  });

  it('keeps big integers apart in a body given as text', async () => {
    const node = await startNode({ settings });
    const explain = (id) =>
      node.ask('POST explain', { body: { index: 'logs', body: `{"query":{"term":{"id":${id}}}}` } });
    const [even, odd] = [await explain('9007199254740992'), await explain('9007199254740993')];
    expect(odd.key).not.toBe(even.key);
    expect(odd.original.body.query.term.id).toBe('9007199254740993');
  });

  it.each([
    [{ body: '{"size":' }, 'body'],
    [{ body: '[]' }, 'body'],
    [{ body: 5 }, 'body'],
    [{ query: {} }, 'query'],
  ])('refuses %j', async (body, field) => {
    expect(await (await startNode()).call('POST explain', { body })).toMatchObject({
      status: 400,
      body: { problems: [{ field }] },
    });
  });

  it('says that a body nested beyond the limit is too large', async () => {
    const body = JSON.parse(`${'{"bool":'.repeat(3000)}1${'}'.repeat(3000)}`);
    expect(await (await startNode()).ask('POST explain', { body: { body } })).toMatchObject({
      reason: 'too_large',
    });
  });
});

describe('recent requests', () => {
  it('lists each distinct search once, newest first, in a form that explain takes', async () => {
    const node = await startNode({ settings });
    await node.search({ origin });
    await node.search({ index: 'billing' });
    await node.search({ origin });
    const { requests } = await node.ask('GET recent');
    expect(requests).toMatchObject([
      { status: 'hit', ...origin },
      { status: 'bypass', reason: 'never' },
    ]);
    const [{ key }] = (await node.ask('GET entries')).entries;
    expect(await node.ask('POST explain', { body: requests[0].request })).toMatchObject({ key });
    expect(await node.ask('POST explain', { body: { recent: requests[0].id } })).toMatchObject({ key });
    expect(await node.call('POST explain', { body: { recent: 'gone' } })).toMatchObject({ status: 404 });
  });

  it('are bounded in number and in bytes, and leave out what is not a search', async () => {
    const node = await startNode({ settings });
    const searchFor = (text) => node.search({ body: { size: 0, query: { term: { id: text } } } });
    for (let at = 0; at < 300; at += 1) await searchFor(at);
    expect((await node.ask('GET recent')).requests).toHaveLength(100);
    for (let at = 0; at < 60; at += 1) await searchFor(`${at}`.padEnd(60_000));
    await searchFor('x'.repeat(100_000));
    await node.search({ language: 'opaque', body: { password: 'hunter2' } });
    const { requests } = await node.ask('GET recent');
    expect(JSON.stringify(requests).length).toBeLessThan(1.1 * 2 ** 20);
    expect(JSON.stringify(requests)).not.toContain('hunter2');
    expect(requests.slice(0, 2).map((each) => 'request' in each)).toEqual([false, true]);
  });
});

it('lists entries by hits, size, efficiency and age', async () => {
  const node = await startNode({
    settings: { rules: [{ id: 'long', match: { index: 'hot' }, ttl: '1h' }, ...settings.rules] },
  });
  const searches = [
    [{ index: 'old' }, 1],
    [{ index: 'hot' }, 9],
    [{ index: 'big', padding: 50_000 }, 1],
    [{ index: 'a,b', origin }, 4],
  ];
  for (const [search, times] of searches) {
    for (let time = 0; time < times; time += 1) await node.search(search);
    node.clock.advance(1000);
  }
  const first = async (query) => (await node.ask('GET entries', { query: { size: '1', ...query } })).entries;
  expect(await first({})).toMatchObject([{ index: 'hot', hits: 8 }]);
  expect(await first({ sort: 'size' })).toMatchObject([{ index: 'big' }]);
  expect(await first({ sort: 'age' })).toMatchObject([{ index: 'old', age_ms: 4000 }]);
  expect(await first({ sort: 'efficiency' })).toMatchObject([
    { index: 'a,b', efficiency: (200 * 3) / 10_000, panel: origin.panel },
  ]);
  expect(await first({ index: 'b*', sort: 'age' })).toMatchObject([{ index: 'big' }]);
  expect(await node.ask('GET entries', { query: { rule: 'rest' } })).toMatchObject({ total: 3 });
});

it("reports the worst trouble first, and survives a front end's failing check", async () => {
  const notices = jest.fn(async () => [
    { id: 'batching', level: 'danger', title: 'Searches go around the cache' },
  ]);
  const node = await startNode({ settings: { caching: false }, notices });
  expect(await node.ask('GET health')).toMatchObject({
    status: 'danger',
    notices: [{ id: 'batching' }, { id: 'caching_off' }],
  });
  notices.mockRejectedValue(new Error('no settings'));
  expect(await node.ask('GET health')).toMatchObject({
    status: 'warning',
    notices: [{ id: 'caching_off' }, { id: 'host_check' }],
  });
  expect(await (await startNode()).ask('GET health')).toEqual({ status: 'ok', notices: [] });
});
