import { once } from 'node:events';
import { request } from 'node:http';
import { connect } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { gunzipSync, gzipSync } from 'node:zlib';
import { startTestProxy, statusOf } from '../support/proxy';
import { sendBytes, startStandIn } from '../support/proxy_upstreams';
import { until } from '../support/until';

const MB = 2 ** 20;
const OVER = 'bypass: in_flight_limit';
const started: Array<{ close(): unknown }> = [];

afterEach(async () => {
  for (const each of started.splice(0)) await each.close();
});

/** A search asks for the size of its answer, and is named in it. */
const searchFor = (bytes: number, name = 'a', more = {}) =>
  JSON.stringify({ size: 0, stats: [name, bytes], ...more });

const answerTo = (search: string) => {
  const [name, bytes] = JSON.parse(search).stats;
  const bucket = '{"key":"]}\\"","doc_count":1},';
  const failed = Number(name === 'partial');
  return `{"took":7,"name":"${name}","aggregations":{"a":{"buckets":[${bucket.repeat(bytes / bucket.length)}{}]}},"_shards":{"failed":${failed}}}`;
};

const linesOf = (searches: string[]) => searches.map((search) => `{}\n${search}\n`).join('');
const partTo = (search: string) => `${answerTo(search).slice(0, -1)},"status":200}`;

const replyTo = ({ url, text, method }, submitted: string[]) => {
  if (url === '/logs/_search') return answerTo(text);
  if (url === '/logs/_msearch')
    return `{"took":7,"responses":[${text
      .split('\n')
      .filter((_, at) => at % 2 === 1)
      .map(partTo)}]}`;
  const finished = (search) => `{"is_partial":false,"is_running":false,"response":${answerTo(search)}}`;
  if (url.startsWith('/_async_search/') && method === 'GET') return finished(submitted[0]);
  if (url !== '/logs/_async_search') return undefined;
  submitted.push(text);
  return text.includes('slow') ? '{"id":"one","is_partial":true,"is_running":true}' : finished(text);
};

const TRANSFERS = {
  'with a length': (response, text) => response.end(text),
  'in chunks': (response, text) => response.writeHead(200).end(text),
  compressed: (response, text) => response.setHeader('content-encoding', 'gzip').end(gzipSync(text)),
  'compressed, and still too large': (response, text) =>
    response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync(text, { level: 0 })),
};

const start = async (inFlight: string, transfer = TRANSFERS['with a length'], settings = {}) => {
  const submitted = [];
  const cluster = await startStandIn((seen, response) => {
    const text = replyTo(seen, submitted);
    return text !== undefined && void transfer(response.setHeader('content-type', 'application/json'), text);
  });
  const rules = [{ id: 'all', ttl: '1m', slices: 'never' }];
  const proxy = await startTestProxy({ upstream: cluster.url, rules, memory: { inFlight }, ...settings });
  started.push(cluster, proxy);
  const { budget } = proxy.cache.pipeline;
  const json = { 'content-type': 'application/json' };
  return {
    proxy,
    budget,
    /** How often the cluster has run the search of this name. */
    runsOf: (name: string) => cluster.seen.filter(({ text }) => text.includes(`["${name}"`)).length,
    async send(path: string, body?: string) {
      const headers = { ...json, 'accept-encoding': 'gzip' };
      const reply = await sendBytes(
        proxy.url + path,
        body ? 'POST' : 'GET',
        headers,
        body && Buffer.from(body),
      );
      const text = String(reply.headers['content-encoding'] ? gunzipSync(reply.bytes) : reply.bytes);
      return { status: statusOf(reply), items: reply.headers['query-cache-items'], text };
    },
    /** Gives a response that nobody reads. */
    async stall(body: string) {
      const sent = request(`${proxy.url}/logs/_search`, { method: 'POST', headers: json }).end(body);
      const [response] = await once(sent, 'response');
      started.unshift({ close: () => response.destroy() });
      return response.on('error', () => undefined);
    },
    isIdle: () => until(() => budget.used === 0),
  };
};

describe.each(Object.entries(TRANSFERS))('an answer that does not fit, and comes %s', (_name, transfer) => {
  const large = searchFor(2 * MB, 'large');

  it.each(
    [
      ['/logs/_search', large, answerTo(large)],
      [
        '/logs/_msearch',
        linesOf([large, searchFor(10)]),
        `{"took":7,"responses":[${partTo(large)},${partTo(searchFor(10))}]}`,
      ],
      ['/logs/_async_search', large, `{"is_partial":false,"is_running":false,"response":${answerTo(large)}}`],
    ].map(([path, body, expected]) => ({ path, body, expected })),
  )('streams from one run of $path', async ({ path, body, expected }) => {
    const { send, runsOf, isIdle } = await start('1mb', transfer);
    const { status, text } = await send(path, body);
    expect([status, text === expected, runsOf('large')]).toEqual([OVER, true, 1]);
    await isIdle();
  });

  it('streams between the hits of a multi-search', async () => {
    const { send, runsOf, isIdle } = await start('1mb', transfer);
    const searches = [searchFor(10, 'hit'), large, searchFor(10, 'other hit'), searchFor(10, 'new')];
    await send('/logs/_msearch', linesOf([searches[0], searches[2]]));
    const { status, items, text } = await send('/logs/_msearch', linesOf(searches));
    expect([status, items]).toEqual([OVER, 'hit, bypass, hit, bypass']);
    expect(text === `{"responses":[${searches.map(partTo)}],"took":7}`).toBe(true);
    expect(['hit', 'large', 'new'].map(runsOf)).toEqual([1, 1, 1]);
    await isIdle();
  });

  it('streams to the poll of an async search', async () => {
    const { send, proxy } = await start('1mb', transfer);
    const slow = searchFor(2 * MB, 'slow');
    await send('/logs/_async_search', slow);
    const { status, text } = await send('/_async_search/one');
    expect([status, text.includes(answerTo(slow))]).toEqual([OVER, true]);
    expect((await proxy.admin().request('GET', '/stats')).cache_count).toBe(0);
  });
});

it('runs a search once whose answer is above 64 MB, however much room there is', async () => {
  const { send, runsOf, isIdle } = await start('1gb', TRANSFERS['in chunks']);
  const search = searchFor(65 * MB);
  const { status, text } = await send('/logs/_search', search);
  expect([status, text === answerTo(search), runsOf('a')]).toEqual(['bypass: too_large', true, 1]);
  await isIdle();
});

it('never lets a multi-search look whole whose streamed part broke off', async () => {
  const { send, isIdle } = await start('1mb', (response, text) =>
    text.length < MB ? response.end(text) : response.write(text.slice(0, -100), () => response.destroy()),
  );
  await send('/logs/_msearch', linesOf([searchFor(10)]));
  await expect(
    send('/logs/_msearch', linesOf([searchFor(10), searchFor(2 * MB, 'large')])),
  ).rejects.toThrow();
  await isIdle();
});

it('caches a large answer that fits, unless it is partial', async () => {
  const { send } = await start('8mb');
  const statuses = [];
  for (const name of ['whole', 'whole', 'partial', 'partial'])
    statuses.push((await send('/logs/_search', searchFor(MB, name))).status);
  expect(statuses).toEqual(['miss', 'hit', 'miss', 'miss']);
});

describe('a caller who does not read', () => {
  // More than the system's socket buffers take.
  const [first, second] = ['first', 'second'].map((name) => searchFor(15 * MB, name));

  it('keeps its answer counted, and shares that with other readers of it', async () => {
    const { send, stall, isIdle } = await start('24mb');
    const stalled = await stall(first);
    const statuses = [];
    for (const search of [second, first, searchFor(10), searchFor(10)])
      statuses.push((await send('/logs/_search', search)).status);
    expect([statusOf(stalled), ...statuses]).toEqual(['miss', OVER, 'hit', 'miss', 'hit']);
    expect(String(await buffer(stalled)) === answerTo(first)).toBe(true);
    await isIdle();
    expect((await send('/logs/_search', second)).status).toBe('miss');
  });

  it('counts on a hit too, and no longer once it has left', async () => {
    const { send, stall, isIdle } = await start('24mb');
    for (const search of [first, second]) await send('/logs/_search', search);
    await isIdle();
    const stalled = await stall(first);
    expect([statusOf(stalled), (await send('/logs/_search', second)).status]).toEqual(['hit', OVER]);
    stalled.destroy();
    await isIdle();
  });

  it('is cut off after timeouts.response', async () => {
    const { stall, isIdle } = await start('24mb', undefined, { timeouts: { response: '2s' } });
    const stalled = await stall(first);
    await isIdle();
    await expect(buffer(stalled)).rejects.toThrow();
  });

  it('gives back the room of requests that it pipelined', async () => {
    const { proxy, budget, isIdle } = await start('64mb');
    const socket = connect(Number(new URL(proxy.url).port), '127.0.0.1');
    for (const body of [first, second]) {
      const headers = `Host: localhost\r\nContent-Type: application/json\r\nContent-Length: ${body.length}`;
      socket.write(`POST /logs/_search HTTP/1.1\r\n${headers}\r\n\r\n${body}`);
    }
    await until(async () => (await proxy.admin().request('GET', '/stats')).cache_count === 2);
    expect(budget.used).toBeGreaterThan(29 * MB);
    socket.destroy();
    await isIdle();
  });
});

it('still searches, and lets an administrator in, while the budget is spent', async () => {
  const { send, proxy } = await start('1b');
  expect(await send('/logs/_search', searchFor(10))).toMatchObject({
    status: OVER,
    text: answerTo(searchFor(10)),
  });
  expect((await proxy.admin().send('GET', '/health')).status).toBe(200);
});

it.each([
  ['in chunks', { 'transfer-encoding': 'chunked' }, Buffer.from],
  ['compressed', { 'content-encoding': 'gzip' }, gzipSync],
])('loses no byte of a request that does not fit, and comes %s', async (_name, headers, encode) => {
  const cluster = await startStandIn(({ url }, response) => url === '/logs/_search' && response.end('{}'));
  const proxy = await startTestProxy({ upstream: cluster.url, memory: { inFlight: '1mb' } });
  started.push(cluster, proxy);
  for (const count of [30_000, 200_000]) {
    const body = encode(searchFor(0, 'a', { query: { terms: { id: [...Array(count).keys()] } } }));
    const reply = await sendBytes(
      `${proxy.url}/logs/_search`,
      'POST',
      { 'content-type': 'application/json', ...headers },
      body,
    );
    expect([statusOf(reply), cluster.seen.at(-1).bytes.equals(body)]).toEqual([OVER, true]);
  }
  await until(() => proxy.cache.pipeline.budget.used === 0);
});
