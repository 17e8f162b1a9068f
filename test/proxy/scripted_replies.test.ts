/** Replies that a test cannot make an engine give. */

import type { TestProxy } from '../support/proxy';
import { startTestProxy, statusOf } from '../support/proxy';
import type { Seen } from '../support/proxy_upstreams';
import { sendJson, startStandIn } from '../support/proxy_upstreams';

/** Spelt so that parsing and writing it again would show. */
const RESPONSE =
  '{"took":7,"_shards":{"total":1,"successful":1},"aggregations":{"2":{"value":9007199254740993},"1":{"value":1.0}}}';
const BODY = { size: 0, aggs: { 1: { sum: { field: 'bytes' } } } };

let ending: string;
let cluster: Awaited<ReturnType<typeof startStandIn>>;
let proxy: TestProxy;

const state = () => `{${ending},"start_time_in_millis":1,"response":${RESPONSE}}`;

const answer = ({ url }: Seen, response) => {
  const [path] = url.split('?');
  const headers = { 'x-elastic-product': 'Elasticsearch', 'set-cookie': 'sid=1', warning: '299 - "old"' };
  const reply = (text: string) => sendJson(response, text, 200, headers);
  if (path === '/_query')
    return reply('{"took":3,"is_partial":false,"columns":[{"name":"n"}],"values":[[1.0]]}');
  return path === '/logs/_async_search' && reply(state());
};

beforeEach(async () => {
  ending = '"is_partial":false,"is_running":false';
  cluster = await startStandIn(answer);
  proxy = await startTestProxy({ upstream: cluster.url, rules: [{ id: 'all', ttl: '1h', slices: 'never' }] });
});

afterEach(async () => {
  await proxy.close();
  await cluster.close();
});

describe('async search', () => {
  const submit = () => proxy.client().send('POST', '/logs/_async_search', BODY);

  it("repeats the cluster's bytes and warning on a hit, but not its cookie", async () => {
    const [miss, hit] = [await submit(), await submit()];
    expect([statusOf(miss), miss.text, miss.headers['set-cookie']]).toEqual(['miss', state(), ['sid=1']]);
    expect([statusOf(hit), hit.headers['set-cookie']]).toEqual(['hit', undefined]);
    expect(hit.text.endsWith(`"response":${RESPONSE}}`)).toBe(true);
    expect(hit.headers).toMatchObject({ 'x-elastic-product': 'Elasticsearch', warning: '299 - "old"' });
  });

  it.each([
    ['is partial', '"is_partial":true,"is_running":false'],
    ['has failed', '"is_partial":false,"is_running":false,"error":{"type":"x"}'],
  ])('passes on, and does not keep, a search that %s', async (_name, flags) => {
    ending = flags;
    const replies = [await submit(), await submit()];
    expect(replies.map((reply) => [statusOf(reply), reply.text])).toEqual(Array(2).fill(['miss', state()]));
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
    expect(await proxy.admin().request('POST', '/purge', { index: 'other' })).toMatchObject({ purged: 0 });
    expect(await proxy.admin().request('POST', '/purge', { index: 'logs' })).toMatchObject({ purged: 2 });
  });
});
