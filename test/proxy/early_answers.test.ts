/** Requests that an engine answers before it has read them to their end. */

import { once } from 'node:events';
import { Agent, request } from 'node:http';
import { createServer } from 'node:net';
import { credentialsOf, elasticsearch, openSearch } from '../support/engines';
import { startTestProxy } from '../support/proxy';
import { sendBytes } from '../support/proxy_upstreams';
import { until } from '../support/until';

const MEGABYTE = Buffer.alloc(2 ** 20, ' ');
const LONG = 'a'.repeat(20_000);
const started: Array<{ close(): unknown }> = [];

const proxyBefore = async (upstream: string) => {
  const proxy = await startTestProxy({ upstream });
  started.push(proxy);
  return proxy;
};

afterEach(async () => {
  for (const each of started.splice(0)) await each.close();
});

/** Sends chunks for as long as there is no answer, and gives its status. */
const uploadUntilAnswered = async (url: string, headers: object = {}) => {
  const agent = new Agent({ keepAlive: true });
  const upload = request(url, {
    method: 'POST',
    agent,
    headers: { 'content-type': 'application/x-ndjson', ...headers },
  });
  upload.on('drain', () => upload.write(MEGABYTE)).write(MEGABYTE);
  const [response] = await once(upload, 'response');
  agent.destroy();
  return response.statusCode;
};

describe.each([
  ['Elasticsearch', elasticsearch, credentialsOf('admin')],
  ['OpenSearch', openSearch, {}],
])('%s', (_name, engine, credentials) => {
  it.each([
    ['credentials', '/none*/_search', { authorization: `Basic ${LONG}` }],
    ['credentials on a request that passes through', '/_cluster/health', { authorization: `Basic ${LONG}` }],
    ['credentials for the admin API', '/_query_cache/api/stats', { authorization: `Basic ${LONG}` }],
    ['a header that is no part of the identity', '/none*/_search', { referer: LONG }],
    ['URL', `/none*/_search?q=${LONG}`, {}],
  ])('refuses oversized %s, and no other caller notices', async (_what, path, headers) => {
    const { url } = await proxyBefore(engine.url);
    const others = () =>
      Promise.all([1, 2, 3].map(() => sendBytes(`${url}/_cluster/health`, 'GET', credentials)));
    await others();
    expect((await sendBytes(url + path, 'GET', { ...credentials, ...headers })).status).toBe(400);
    expect((await others()).map(({ status }) => status)).toEqual([200, 200, 200]);
  });

  it('gives its 413 to a chunked upload above its limit', async () => {
    const { url } = await proxyBefore(engine.url);
    expect(await uploadUntilAnswered(`${url}/_bulk`, credentials)).toBe(413);
    expect((await sendBytes(`${url}/_cluster/health`, 'GET', credentials)).status).toBe(200);
  });

  it('gives its 400 to an upload whose URL is too long', async () => {
    const { url } = await proxyBefore(engine.url);
    for (let round = 0; round < 5; round += 1)
      expect(await uploadUntilAnswered(`${url}/_bulk?pipeline=${LONG}`, credentials)).toBe(400);
  });
});

describe('a node that stops reading an upload', () => {
  const REFUSAL = 'HTTP/1.1 429 Too Many Requests\r\ncontent-length: 2\r\n\r\n{}';

  /** It acts once the first megabytes have arrived. */
  const nodeThat = async (act) => {
    const sockets = [];
    const server = createServer((socket) => {
      sockets.push(socket.on('error', () => undefined));
      socket.on('data', function onData() {
        if (socket.bytesRead > 4 * MEGABYTE.length) act(socket.off('data', onData).pause());
      });
    }).listen(0, '127.0.0.1');
    await once(server, 'listening');
    started.push(server, { close: () => sockets.forEach((socket) => socket.destroy()) });
    return { sockets, proxy: await proxyBefore(`http://127.0.0.1:${server.address().port}`) };
  };

  it.each([
    ['is heard if it answers and resets', (socket) => socket.write(REFUSAL, () => socket.destroy()), 429],
    ['gives 502 if it resets without an answer', (socket) => socket.destroy(), 502],
  ])('%s', async (_name, act, status) => {
    const { proxy } = await nodeThat(act);
    for (let round = 0; round < 10; round += 1)
      expect(await uploadUntilAnswered(`${proxy.url}/_bulk`)).toBe(status);
  });

  it('loses its connection, and the caller gets rid of the rest of the body', async () => {
    const { proxy, sockets } = await nodeThat((socket) => socket.write(REFUSAL));
    const upload = request(`${proxy.url}/_bulk`, { method: 'POST' }).end(Buffer.alloc(40 * MEGABYTE.length));
    const [[response]] = await Promise.all([once(upload, 'response'), once(upload, 'finish')]);
    expect(response.resume().statusCode).toBe(429);
    sockets[0].resume();
    await until(() => sockets[0].destroyed);
  });
});
