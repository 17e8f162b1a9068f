import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { request } from 'node:http';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { freePort } from '../../scripts/engines/service';
import { manualClock } from '../support/clock';
import { startTestProxy, statusOf } from '../support/proxy';
import { sendBytes, sendJson, startServer, startStandIn } from '../support/proxy_upstreams';
import { passUntilSettled, until } from '../support/until';

const rules = [{ id: 'all', ttl: '1m', slices: 'never' }];
const started: Array<{ close(): unknown }> = [];

const kept = async <T extends { close(): unknown }>(starting: Promise<T>) => {
  const each = await starting;
  started.push(each);
  return each;
};
const proxyWith = (settings: object, options = {}) => kept(startTestProxy({ rules, ...settings }, options));
/** A cluster whose searches `answer` handles. */
const searching = (answer, tls?) =>
  kept(startStandIn((seen, response) => seen.url.includes('/_search') && answer(response, seen), tls));
const named = (name: string, tls?) => searching((response) => sendJson(response, { name }), tls);
const nowhere = async () => `http://127.0.0.1:${await freePort()}`;

afterEach(async () => {
  for (const each of started.splice(0)) await each.close();
});

describe('passing through', () => {
  it('changes nothing but the headers of the connection', async () => {
    const bytes = gzipSync('{"a":1}');
    const cluster = await kept(
      startStandIn((_seen, response) =>
        response.writeHead(201, { 'set-cookie': ['a=1', 'b=2'], 'content-encoding': 'gzip' }).end(bytes),
      ),
    );
    const proxy = await proxyWith({ upstream: `${cluster.url}/base/` });
    const path = '/%3Clogs-%7Bnow%2Fd%7D%3E/_doc/a%2Fb?x=1&x=%20+';
    const headers = {
      'content-encoding': 'gzip',
      'x-own': 'é',
      connection: 'x-hop, content-length',
      'x-hop': '1',
    };
    const reply = await sendBytes(proxy.url + path, 'DELETE', headers, bytes);
    expect(cluster.seen).toMatchObject([{ method: 'DELETE', url: `/base${path}`, bytes }]);
    expect(cluster.seen[0].headers).toEqual({
      host: new URL(cluster.url).host,
      connection: 'keep-alive',
      'content-encoding': 'gzip',
      'content-length': String(bytes.length),
      'x-own': 'é',
    });
    expect(reply).toMatchObject({ status: 201, bytes, headers: { 'set-cookie': ['a=1', 'b=2'] } });
    expect(statusOf(reply)).toBe('bypass: not_a_search');
  });

  it('keeps one connection to the cluster, for HEAD and for GET with a body too', async () => {
    const cluster = await kept(
      startStandIn((_seen, response) => sendJson(response, {}, 200, { 'content-length': 2 })),
    );
    let connections = 0;
    cluster.server.on('connection', () => (connections += 1));
    const client = (await proxyWith({ upstream: cluster.url })).client();
    for (const method of ['HEAD', 'GET', 'POST', 'GET'])
      await client.request(method, '/_search/scroll', method === 'HEAD' ? undefined : {});
    expect(connections).toBe(1);
  });

  it('streams both ways before either side has finished', async () => {
    const cluster = await kept(startServer((incoming, response) => incoming.pipe(response)));
    const upload = request(`${(await proxyWith({ upstream: cluster.url })).url}/_bulk`, { method: 'POST' });
    upload.write('first');
    const [response] = await once(upload, 'response');
    expect(String(await once(response, 'data'))).toBe('first');
    upload.end('last');
    expect(String(await once(response, 'data'))).toBe('last');
  });

  it('holds the cluster back while the caller does not read, and lets go when the caller leaves', async () => {
    const chunk = Buffer.alloc(2 ** 20);
    let [written, closed] = [0, false];
    const cluster = await kept(
      startServer(async (_incoming, response) => {
        response.on('close', () => (closed = true));
        for (; written < 1000; written += 1) if (!response.write(chunk)) await once(response, 'drain');
      }),
    );
    const [response] = await once(
      request(`${(await proxyWith({ upstream: cluster.url })).url}/_sql`).end(),
      'response',
    );
    for (let before = -1; before !== written; await sleep(200)) before = written;
    expect(written).toBeLessThan(100);
    response.destroy();
    await until(() => closed);
  });

  it('gives the answer of a cluster that refuses an upload before reading it', async () => {
    const cluster = await kept(startServer((_incoming, response) => sendJson(response, {}, 413)));
    const client = (await proxyWith({ upstream: cluster.url })).client();
    for (let round = 0; round < 2; round += 1)
      expect((await client.send('POST', '/_bulk', 'x'.repeat(20_000_000))).status).toBe(413);
  });
});

describe('a cluster that fails', () => {
  const errorOf = (status: number) => ({
    status,
    error: {
      root_cause: [expect.any(Object)],
      type: expect.any(String),
      reason: expect.stringContaining('cluster'),
    },
  });

  it.each(['/logs/_search', '/_bulk', '/_msearch'])(
    'gives 502 for %s when it cannot be reached',
    async (path) => {
      const reply = await (
        await proxyWith({ upstream: await nowhere() })
      )
        .client()
        .send('POST', path, '{}\n{}\n');
      expect([reply.status, reply.body]).toEqual([502, errorOf(502)]);
      expect(statusOf(reply)).toMatch(/^bypass/);
    },
  );

  it.each([
    ['is silent', () => undefined, 504],
    ['stalls in its answer', (response) => void response.write('{"took"'), 504],
    ['breaks off its answer', (response) => void response.write('{"took"', () => response.destroy()), 502],
  ])('gives an error when it %s', async (_name, answer, status) => {
    const timeouts = { response: status === 504 ? '1s' : '1m' };
    const proxy = await proxyWith({ upstream: (await searching(answer)).url, timeouts });
    const reply = await proxy.client().send('GET', '/logs/_search');
    expect([reply.status, reply.body]).toEqual([status, errorOf(status)]);
  });

  it('gives 502 when the TLS handshake never ends', async () => {
    const mute = createServer((socket) => socket.resume()).listen(0, '127.0.0.1');
    await once(mute, 'listening');
    started.push(mute);
    const [clock, upstream] = [manualClock(), `https://127.0.0.1:${mute.address().port}`];
    const proxy = await proxyWith({ upstream, timeouts: { connect: '100ms' } }, { clock });
    expect((await passUntilSettled(clock, proxy.client().send('HEAD', '/'))).status).toBe(502);
    expect(proxy.logs.join()).toContain('no connection within 100ms');
  });

  it('never lets a streamed answer that broke off look whole', async () => {
    const cluster = await kept(
      startServer((_incoming, response) => response.write('{', () => response.destroy())),
    );
    await expect(
      sendBytes(`${(await proxyWith({ upstream: cluster.url })).url}/_sql`, 'GET'),
    ).rejects.toThrow();
  });

  it('is covered by staleIfError', async () => {
    const [clock, cluster] = [manualClock(), await named('a')];
    const proxy = await proxyWith(
      { upstream: cluster.url, rules: [{ ...rules[0], staleIfError: '1h' }] },
      { clock },
    );
    await proxy.client().request('GET', '/logs/_search');
    await cluster.close();
    clock.advance(61_000);
    const reply = await proxy.client().send('GET', '/logs/_search');
    expect([statusOf(reply), reply.body, reply.headers.age]).toEqual(['stale', { name: 'a' }, '61']);
  });

  it('is asked again for a read, and never for a write, when it drops a kept connection', async () => {
    const used = new WeakSet();
    const cluster = await kept(
      startStandIn((_seen, response) => {
        if (used.has(response.socket)) return response.destroy();
        used.add(response.socket);
        return sendJson(response, {});
      }),
    );
    const client = (await proxyWith({ upstream: cluster.url })).client();
    const statuses = [];
    for (const method of ['GET', 'GET', 'DELETE']) statuses.push((await client.send(method, '/logs')).status);
    expect(statuses).toEqual([200, 200, 502]);
    expect(cluster.seen.filter(({ method }) => method === 'DELETE')).toHaveLength(1);
  });
});

it.each([
  ['/logs/_search', '{}'],
  ['/_msearch', '{}\n{}\n{"index":"other"}\n{}\n'],
])('cancels %s when its caller leaves', async (path, body) => {
  let state = 'unasked';
  const cluster = await kept(
    startStandIn(({ url }, response) => {
      if (url !== path) return false;
      state = 'running';
      return response.on('close', () => (state = 'cancelled'));
    }),
  );
  const [proxy, controller] = [await proxyWith({ upstream: cluster.url }), new AbortController()];
  const reply = proxy.client().send('POST', path, body, { signal: controller.signal });
  await until(() => state === 'running');
  controller.abort();
  await expect(reply).rejects.toThrow();
  await until(() => state === 'cancelled');
  expect(proxy.logs.filter((line) => !line.startsWith('info'))).toEqual([]);
});

describe('several clusters and nodes', () => {
  it('are told apart by the longest prefix, and share no entry', async () => {
    const [eu, west] = [await named('eu'), await named('west')];
    const clusters = [
      { path: '/eu', nodes: eu.url },
      { path: '/eu/west', nodes: west.url, keyPrefix: 'west' },
    ];
    const client = (await proxyWith({ clusters })).client();
    const ask = async (prefix: string) => {
      const reply = await client.send('GET', `${prefix}/logs/_search`);
      return [statusOf(reply), reply.body.name ?? reply.status].join(' ');
    };
    const replies = [
      await ask('/eu'),
      await ask('/eu/west'),
      await ask('/eu'),
      await ask('/eu/west'),
      await ask('/europe'),
    ];
    expect(replies).toEqual(['miss eu', 'miss west', 'hit eu', 'hit west', 'bypass: not_a_search 404']);
    await client.send('GET', '/eu?pretty');
    expect(eu.seen.at(-1).url).toBe('/?pretty');
  });

  it('share the work, and lose no write to a node that is down', async () => {
    const nodes = await Promise.all(
      [0, 1].map(() => kept(startStandIn((_seen, response) => sendJson(response, {})))),
    );
    const down = await nowhere();
    const proxy = await proxyWith({ upstream: [nodes[0].url, down, nodes[1].url] });
    for (const n of '123456') await proxy.client().request('POST', '/logs/_doc', n);
    expect(
      nodes
        .flatMap(({ seen }) => seen.map(({ text }) => text))
        .sort()
        .join(''),
    ).toBe('123456');
    expect(nodes.map(({ seen }) => seen.length >= 2)).toEqual([true, true]);
    expect(proxy.logs.filter((line) => line.includes(down))).toHaveLength(1);
  });
});

describe('TLS', () => {
  const folder = mkdtempSync(join(tmpdir(), 'query-cache-tls-'));
  const [ca, cert, key] = ['ca.pem', 'cert.pem', 'key.pem'].map((name) => join(folder, name));
  const pems = () => ({ ca: readFileSync(ca), cert: readFileSync(cert), key: readFileSync(key) });

  beforeAll(() => {
    const issue = (words: string) =>
      execFileSync(
        'openssl',
        `req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 ${words}`.split(' '),
        { cwd: folder, stdio: 'pipe' },
      );
    issue('-subj /CN=authority -keyout ca.key -out ca.pem');
    issue(
      '-subj /CN=node -keyout key.pem -out cert.pem -CA ca.pem -CAkey ca.key -addext subjectAltName=IP:127.0.0.1',
    );
  });

  afterAll(() => rmSync(folder, { recursive: true }));

  it('works on both sides with a private authority, and a certificate for the cluster', async () => {
    const cluster = await named('secure', { ...pems(), requestCert: true });
    const proxy = await proxyWith({
      upstream: cluster.url,
      upstreamTls: { ca, cert, key },
      tls: { cert, key },
    });
    const ask = () => sendBytes(`${proxy.url}/logs/_search`, 'GET', {}, undefined, { ca: pems().ca });
    expect(proxy.url).toMatch(/^https:/);
    expect([await ask(), await ask()].map((reply) => `${statusOf(reply)} ${reply.bytes}`)).toEqual([
      'miss {"name":"secure"}',
      'hit {"name":"secure"}',
    ]);
  });

  it('sends nothing to a cluster that it cannot verify', async () => {
    const cluster = await named('secure', pems());
    const reply = await (await proxyWith({ upstream: cluster.url })).client().send('GET', '/');
    expect([reply.status, cluster.seen]).toEqual([502, []]);
    expect(reply.body.error.reason).toMatch(/CERT|VERIFY/);
  });

  it('does not start with a file that is no certificate', async () => {
    await expect(proxyWith({ upstream: 'https://127.0.0.1:1', upstreamTls: { ca: key } })).rejects.toThrow(
      key,
    );
  });
});
