import { manualClock } from '../support/clock';
import type { TestProxy } from '../support/proxy';
import { startTestProxy, statusOf } from '../support/proxy';
import type { Seen } from '../support/proxy_upstreams';
import { sendJson, startStandIn } from '../support/proxy_upstreams';
import { until } from '../support/until';

/** Spelt so that parsing and writing it again would show. */
const RESPONSE =
  '{"took":7,"_shards":{"total":1,"successful":1},"aggregations":{"2":{"value":9007199254740993},"1":{"value":1.0}}}';
const KIBANA = { 'x-elastic-product-origin': 'kibana' };
const BODY = { size: 0, aggs: { 1: { sum: { field: 'bytes' } } } };

let running: boolean;
let ending: string;
let ids: number;
let cluster: Awaited<ReturnType<typeof startStandIn>>;
let proxy: TestProxy;

const stateOf = (id: string | undefined) => {
  const flags = running ? '"is_partial":true,"is_running":true' : ending;
  return `{${id ? `"id":"${id}",` : ''}${flags},"start_time_in_millis":1,"response":${RESPONSE}}`;
};

const answer = ({ method, url }: Seen, response) => {
  const [path] = url.split('?');
  const headers = { 'x-elastic-product': 'Elasticsearch', 'set-cookie': 'sid=1', warning: '299 - "old"' };
  const reply = (text: string) => sendJson(response, text, 200, headers);
  if (path === '/_query')
    return reply('{"took":3,"is_partial":false,"columns":[{"name":"n"}],"values":[[1.0]]}');
  if (path === '/logs/_async_search')
    return reply(
      stateOf(running || url.includes('keep_on_completion=true') ? `id${(ids += 1)}==` : undefined),
    );
  if (!path.startsWith('/_async_search/')) return false;
  return reply(
    method === 'DELETE' ? '{"acknowledged":true}' : stateOf(decodeURIComponent(path.split('/')[2])),
  );
};

const submit = (query = '', headers = {}) =>
  proxy.client(headers).send('POST', `/logs/_async_search?${query}`, BODY);
const byId = (method: string, id: string, query = '', headers = {}) =>
  proxy.client(headers).send(method, `/_async_search/${encodeURIComponent(id)}?${query}`);
const seen = (method: string) =>
  cluster.seen.filter((each) => each.method === method && each.url.includes('_async_search'));

beforeEach(async () => {
  [running, ending, ids] = [false, '"is_partial":false,"is_running":false', 0];
  cluster = await startStandIn(answer);
  proxy = await startTestProxy({ upstream: cluster.url, rules: [{ id: 'all', ttl: '1h', slices: 'never' }] });
});

afterEach(async () => {
  await proxy.close();
  await cluster.close();
});

describe('async search', () => {
  it('gives Kibana its own id on a miss, and a finished answer without one on a hit', async () => {
    const query = 'keep_on_completion=true&keep_alive=604800000ms&wait_for_completion_timeout=100ms';
    const [miss, hit] = [
      await submit(`${query}&preference=1`, KIBANA),
      await submit(`${query}&preference=2`, KIBANA),
    ];
    expect([statusOf(miss), miss.text, miss.headers['set-cookie']]).toEqual([
      'miss',
      stateOf('id1=='),
      ['sid=1'],
    ]);
    expect([statusOf(hit), hit.body.id, hit.body.is_running, hit.body.is_partial]).toEqual([
      'hit',
      undefined,
      false,
      false,
    ]);
    expect(hit.text.endsWith(`"response":${RESPONSE}}`)).toBe(true);
    expect(hit.body.expiration_time_in_millis - hit.body.start_time_in_millis).toBe(604_800_000);
    expect(hit.headers).toMatchObject({ 'x-elastic-product': 'Elasticsearch', warning: '299 - "old"' });
    expect(hit.headers['set-cookie']).toBeUndefined();
  });

  it.each([
    ['a script', '1m', {}, 'bypass: saved_session'],
    [
      "a newer Kibana's saved session",
      '604800000ms',
      { ...KIBANA, 'user-agent': 'Kibana/8.12.2' },
      'bypass: saved_session',
    ],
    ["a newer Kibana's dashboard", '60000ms', { ...KIBANA, 'user-agent': 'Kibana/9.1.0' }, 'hit'],
  ])('kept on completion by %s', async (_name, keepAlive, headers, status) => {
    await submit('', headers);
    const reply = await submit(`keep_on_completion=true&keep_alive=${keepAlive}`, headers);
    expect([statusOf(reply), reply.body.id]).toEqual([status, status === 'hit' ? undefined : 'id1==']);
  });

  it('stores what the last poll brings', async () => {
    running = true;
    const { id } = (await submit()).body;
    expect((await byId('GET', id)).body).toMatchObject({ id, is_running: true });
    running = false;
    expect((await byId('GET', id, 'keep_alive=1m')).text).toBe(stateOf(id));
    const hit = await submit();
    expect([statusOf(hit), hit.body.id, seen('POST').length]).toEqual(['hit', undefined, 1]);
  });

  it('stores a long search whose caller asks only for its status until it has ended', async () => {
    const clock = manualClock();
    await proxy.close();
    const rules = [{ id: 'all', ttl: '1h', slices: 'never' }];
    proxy = await startTestProxy({ upstream: cluster.url, rules }, { clock });
    running = true;
    const { id } = (await submit()).body;
    clock.advance(50_000);
    await proxy.client().send('GET', `/_async_search/status/${encodeURIComponent(id)}`);
    clock.advance(50_000);
    // The cache polls for itself only while it still follows the search.
    await until(() => seen('GET').length > 1);
    running = false;
    await byId('GET', id);
    expect([statusOf(await submit()), seen('POST').length]).toEqual(['hit', 1]);
  });

  it.each([
    ['in another form', 'typed_keys=true', {}],
    ['by someone else', '', { cookie: 'sid=other' }],
  ])('does not store a poll made %s', async (_name, query, headers) => {
    const odd = await startStandIn((each, response) =>
      each.url.includes('typed_keys') || (each.headers.cookie && each.url.includes('_async'))
        ? sendJson(response, '{"is_partial":false,"is_running":false,"response":{"odd":true}}')
        : answer(each, response),
    );
    await Promise.all([proxy.close(), cluster.close()]);
    cluster = odd;
    proxy = await startTestProxy({ upstream: odd.url, rules: [{ id: 'all', ttl: '1h', slices: 'never' }] });
    running = true;
    const { id } = (await submit()).body;
    expect((await byId('GET', id, query, headers)).body.response).toEqual({ odd: true });
    running = false;
    expect((await submit()).text).toContain(RESPONSE);
  });

  it.each([
    ['is partial', '"is_partial":true,"is_running":false'],
    ['has failed', '"is_partial":false,"is_running":false,"error":{"type":"x"}'],
  ])('passes on, and does not keep, a search that %s', async (_name, flags) => {
    ending = flags;
    const replies = [await submit(), await submit()];
    expect(replies.map((reply) => [statusOf(reply), reply.text])).toEqual(
      Array(2).fill(['miss', stateOf(undefined)]),
    );
  });

  it('deletes a search that its only caller has given up', async () => {
    running = true;
    const { id } = (await submit()).body;
    expect((await byId('DELETE', id)).body).toEqual({ acknowledged: true });
    await until(() => seen('DELETE').length > 0);
    expect(seen('DELETE').map(({ url }) => url)).toEqual(['/_async_search/id1%3D%3D']);
  });

  it("lets a second caller wait for the first one's search, without its id", async () => {
    running = true;
    await submit();
    const second = submit();
    running = false;
    const reply = await second;
    expect([statusOf(reply), reply.body.id, seen('POST').length]).toEqual(['hit', undefined, 1]);
  });

  it('passes on polls and deletes of searches that it does not know', async () => {
    const replies = [await byId('GET', 'other'), await byId('GET', 'other'), await byId('DELETE', 'other')];
    expect(replies.map(statusOf)).toEqual(Array(3).fill('bypass: not_a_search'));
    expect([seen('GET').length, seen('DELETE').length]).toEqual([2, 1]);
  });
});

describe('ES|QL', () => {
  const ask = (query: string, path = '/_query') => proxy.client().send('POST', path, { query });

  it('is cached, and purged by the index in its text', async () => {
    const text = 'FROM logs | STATS n = COUNT(*)';
    const replies = [
      await ask(text),
      await ask(text),
      await ask(`${text} | LIMIT 1`),
      await ask(text, '/_query?format=csv'),
    ];
    expect(replies.map(statusOf)).toEqual(['miss', 'hit', 'miss', 'bypass: unreadable']);
    expect(replies[1].text).toBe(replies[0].text);
    expect((await proxy.admin().request('POST', '/purge', { index: 'other' })).purged).toBe(0);
    expect((await proxy.admin().request('POST', '/purge', { index: 'logs' })).purged).toBe(2);
  });
});
