import { manualClock } from '../support/clock';
import { openSearch, uniqueName } from '../support/engines';
import { startMemcached } from '../support/memcached';
import type { TestProxy } from '../support/proxy';
import { startTestProxy, statusOf } from '../support/proxy';
import { until } from '../support/until';

const stem = uniqueName('proxy-changes');
const clock = manualClock(Date.now());
const SUM = { size: 0, aggs: { n: { sum: { field: 'n' } } } };
let proxy: TestProxy;

const send = (method: string, path: string, body?: unknown, headers = {}) =>
  proxy.client(headers).send(method, path, body);
const twice = async (method: string, path: string, body?: unknown, headers = {}) => [
  statusOf(await send(method, path, body, headers)),
  statusOf(await send(method, path, body, headers)),
];

beforeAll(async () => {
  for (const name of ['a', 'b'])
    await openSearch.request('PUT', `/${stem}-${name}/_doc/_mapping?refresh=true`, { n: 1 });
  await openSearch.request('PUT', `/${stem}-a/_alias/view-${stem}`);
});

beforeEach(async () => {
  proxy = await startTestProxy({ upstream: openSearch.url }, { clock });
});

afterEach(() => proxy.close());
afterAll(() => openSearch.request('DELETE', `/${stem}*`));

describe('by default', () => {
  it.each([
    ['GET', '_mapping'],
    ['GET', '_mapping/field/n'],
    ['GET', '_alias'],
    ['GET', '_field_caps?fields=*'],
    ['POST', '_field_caps?fields=*'],
  ])('%s %s is cached briefly', async (method, action) => {
    expect(await twice(method, `/${stem}-a/${action}`)).toEqual(['miss', 'hit']);
    clock.advance(10_001);
    expect(statusOf(await send(method, `/${stem}-a/${action}`))).toBe('miss');
  });

  it.each(['/', '/_cluster/health', '/_nodes?filter_path=nodes.*.version', `/${stem}-a/_doc/_mapping`])(
    'GET %s is not cached',
    async (path) => expect(await twice('GET', path)).toEqual(Array(2).fill('bypass: not_a_search')),
  );

  it.each([
    ['POST', '/.kibana_task_manager/_search?ignore_unavailable=true', SUM, {}],
    ['GET', `/${stem}-a/_mapping`, undefined, { 'x-opaque-id': 'unknownId' }],
  ])('housekeeping is not cached: %s %s', async (method, path, body, headers) => {
    expect(await twice(method, path, body, headers)).toEqual(Array(2).fill('bypass: not_interactive'));
  });
});

it("does not count a host's health checks and own searches", async () => {
  await send('GET', '/_nodes');
  await send('POST', '/.kibana_8.3.3/_search', SUM);
  expect(await proxy.admin().request('GET', '/stats')).toMatchObject({ total_count: 0, bypass_count: 0 });
});

describe('a change through the proxy', () => {
  it.each([
    [
      'a mapping update',
      `/${stem}-a/_mapping`,
      'PUT',
      `/${stem}-a/_mapping`,
      { properties: { added: { type: 'long' } } },
      'added',
    ],
    [
      'a document with a new field, under an alias',
      `/view-${stem}/_field_caps?fields=*`,
      'POST',
      `/${stem}-a/_doc`,
      { novel: 1 },
      'novel',
    ],
    [
      'a bulk that creates an index',
      `/${stem}-*/_mapping`,
      'POST',
      '/_bulk',
      [{ index: { _index: `${stem}-new` } }, { n: 1 }],
      `${stem}-new`,
    ],
    [
      'a new alias',
      '/_aliases',
      'POST',
      '/_aliases',
      { actions: [{ add: { index: `${stem}-b`, alias: `also-${stem}` } }] },
      `also-${stem}`,
    ],
  ])('shows at once: %s', async (_name, read, method, path, body, word) => {
    expect(await twice('GET', read)).toEqual(['miss', 'hit']);
    expect((await send('GET', read)).text).not.toContain(word);
    await proxy.client().request(method, path, body);
    expect((await send('GET', read)).text).toContain(word);
    expect(statusOf(await send('GET', read))).toBe('hit');
  });

  it('leaves searches to their rule, and a read leaves everything', async () => {
    await send('POST', `/${stem}-b/_search`, SUM);
    await send('POST', `/${stem}-b/_doc`, { n: 1 });
    await send('GET', `/${stem}-b/_mapping`);
    await send('POST', `/${stem}-b/_mget`, { ids: ['1'] });
    expect(statusOf(await send('POST', `/${stem}-b/_search`, SUM))).toBe('hit');
    expect(statusOf(await send('GET', `/${stem}-b/_mapping`))).toBe('hit');
  });

  it.each([
    [`/${stem}-a/_cache/clear`, ['miss', 'hit']],
    [`/_cache/clear?index=${stem}-b`, ['hit', 'miss']],
    [`/${stem}-*/_cache/clear`, ['miss', 'miss']],
    [`/${stem}-a/_cache/clear?nonsense=1`, ['hit', 'hit']],
  ])('POST %s purges what the cluster cleared', async (path, statuses) => {
    const both = () =>
      Promise.all(
        ['a', 'b'].map(async (name) => statusOf(await send('POST', `/${stem}-${name}/_search`, SUM))),
      );
    await both();
    await send('POST', path);
    expect(await both()).toEqual(statuses);
  });

  it('ends the answers from an index that it deletes', async () => {
    await openSearch.request('PUT', `/${stem}-gone`);
    expect(await twice('GET', `/${stem}-gone/_count`)).toEqual(['miss', 'hit']);
    await send('DELETE', `/${stem}-gone`);
    expect((await send('GET', `/${stem}-gone/_count`)).status).toBe(404);
  });

  it("clears what an administrator's own rule cached, which may be a health check", async () => {
    const { version } = await proxy.admin().request('GET', '/rules');
    const rules = [{ id: 'mine', match: { method: 'GET', path: ['/_nodes*', '*/_settings'] }, ttl: '1h' }];
    await proxy.admin().request('PUT', '/rules', { version, rules });
    const health = await twice('GET', '/_nodes?filter_path=nodes.*.version', undefined, {
      'x-opaque-id': 'unknownId',
    });
    expect([...health, ...(await twice('GET', `/${stem}-a/_settings`))]).toEqual([
      'miss',
      'hit',
      'miss',
      'hit',
    ]);
    await send('PUT', `/${stem}-a/_settings`, { refresh_interval: '7s' });
    expect((await send('GET', `/${stem}-a/_settings`)).text).toContain('"7s"');
  });

  it('reaches another proxy on the same memcached', async () => {
    const server = await startMemcached();
    const settings = {
      upstream: openSearch.url,
      memcached: { servers: [server.address], secret: 's'.repeat(32) },
    };
    const rules = [{ id: 'mappings', match: { path: '*/_mapping' }, ttl: '1h' }];
    const [writer, reader] = await Promise.all([0, 1].map(() => startTestProxy({ ...settings, rules })));
    try {
      const read = () => reader.client().send('GET', `/${stem}-b/_mapping`);
      await until(async () => statusOf(await read()) === 'hit');
      await writer.client().request('POST', `/${stem}-b/_doc`, { elsewhere: 1 });
      await until(async () => (await read()).text.includes('elsewhere'));
    } finally {
      await Promise.all([writer.close(), reader.close()]);
      await server.stop();
    }
  });
});
