import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { manualClock } from '../support/clock';
import {
  changeAccounts,
  createClient,
  credentialsOf,
  elasticsearch,
  openSearch,
  PASSWORD,
  uniqueName,
} from '../support/engines';
import type { TestProxy } from '../support/proxy';
import { startTestProxy, statusOf } from '../support/proxy';
import { sendBytes, sendJson, startStandIn } from '../support/proxy_upstreams';

const index = uniqueName('proxy-security');
const clock = manualClock(Date.now());
const rules = [{ id: 'all', ttl: '1h' }];
const pageDir = mkdtempSync(join(tmpdir(), 'query-cache-page-'));
let secured: TestProxy;
let open: TestProxy;

const count = async (headers: object) => {
  const reply = await secured.client(headers).send('GET', `/${index}/_count`);
  return [statusOf(reply), reply.body.count ?? reply.status];
};

const statsStatus = async (settings: object, ...callers: object[]) => {
  const proxy = await startTestProxy(settings);
  const replies = await Promise.all(
    callers.map((headers) => proxy.admin(headers).send('GET', '/stats')),
  ).finally(proxy.close);
  return replies.map(({ status }) => status);
};

beforeAll(async () => {
  const documents = ['red', 'blue', 'blue'].flatMap((team) => [{ index: {} }, { team }]);
  await elasticsearch.request('POST', `/${index}/_bulk?refresh=true`, documents);
  writeFileSync(join(pageDir, 'index.html'), '<title>Query Cache</title>');
  writeFileSync(join(pageDir, 'index.html.gz'), gzipSync('<title>Query Cache</title>'));
  const settings = { rules, harmlessHeaders: ['X-Trace'], admin: { readerRoles: ['monitoring'] } };
  secured = await startTestProxy({ upstream: elasticsearch.url, ...settings }, { clock });
  open = await startTestProxy({ upstream: openSearch.url, allowedHosts: ['cache.example'] }, { pageDir });
});

afterAll(async () => {
  await Promise.all([secured.close(), open.close(), elasticsearch.request('DELETE', `/${index}`)]);
  rmSync(pageDir, { recursive: true });
});

describe('whose cache it is', () => {
  it('follows the credentials, and run-as', async () => {
    const as = (user: string) => ({ ...credentialsOf('admin'), 'es-security-runas-user': user });
    const callers = [
      credentialsOf('red_only'),
      credentialsOf('blue_only'),
      credentialsOf('admin'),
      as('red_only'),
      as('blue_only'),
    ];
    for (const status of ['miss', 'hit'])
      expect(await Promise.all(callers.map(count))).toEqual([1, 2, 3, 1, 2].map((found) => [status, found]));
  });

  it.each([
    ['missing', {}],
    ['wrong', credentialsOf('admin', 'not-the-password')],
  ])('gives no hit to %s credentials', async (_name, headers) => {
    await count(credentialsOf('admin'));
    expect(await count(headers)).toEqual(['bypass: unknown_identity', 401]);
    const multi = await secured.client(headers).send('POST', '/_msearch', [{ index }, {}]);
    expect([statusOf(multi), multi.status]).toEqual(['bypass: unknown_identity', 401]);
    expect(multi.headers['www-authenticate']).toContain('Basic');
  });

  it('gives none to a user who was removed', async () => {
    const user = uniqueName('leaver');
    await changeAccounts({ users: { [user]: { roles: ['analyst'] } } });
    await count(credentialsOf(user));
    expect(await count(credentialsOf(user))).toEqual(['hit', 3]);
    await changeAccounts({ users: { [user]: null } });
    clock.advance(5000);
    expect(await count(credentialsOf(user))).toEqual(['bypass: unknown_identity', 401]);
  });

  it.each([
    ['cookie', 'miss'],
    ['securitytenant', 'miss'],
    ['x-proxy-user', 'miss'],
    ['x-forwarded-for', 'miss'],
    ['proxy-authorization', 'miss'],
    ['x-never-heard-of', 'miss'],
    ['user-agent', 'hit'],
    ['x-request-id', 'hit'],
    ['x-trace', 'hit'],
  ])('another %s is a %s', async (name, status) => {
    await count({ ...credentialsOf('twin_a'), [name]: 'one' });
    expect(await count({ ...credentialsOf('twin_a'), [name]: 'two' })).toEqual([status, 3]);
  });

  it('logs no credential', () => {
    expect(secured.logs.join()).not.toMatch(new RegExp(`${PASSWORD}|Basic `));
  });
});

describe('the admin API', () => {
  it.each([
    ['a stranger', {}, 401, 401],
    ['a wrong password', credentialsOf('admin', 'wrong'), 401, 401],
    ['a reader', credentialsOf('reader'), 403, 403],
    ['one of readerRoles', credentialsOf('monitor'), 200, 403],
    ['an administrator', credentialsOf('admin'), 200, 200],
  ])('on Elasticsearch answers %s', async (_name, headers, reading, writing) => {
    const read = await secured.admin(headers).send('GET', '/metrics');
    const write = await secured.admin(headers).send('POST', '/purge', { index: 'none' });
    expect([read.status, write.status]).toEqual([reading, writing]);
    expect(read.headers['www-authenticate'] !== undefined).toBe(reading === 401);
  });

  it('follows the security plugin of OpenSearch', async () => {
    const users = { boss: ['all_access'], officer: ['security'], operator: ['ops'], reader: ['readall'] };
    const cluster = await startStandIn(({ url, headers }, response) => {
      const user = Object.keys(users).find(
        (name) => credentialsOf(name).authorization === headers.authorization,
      );
      if (!user) return sendJson(response, 'Unauthorized', 401);
      if (url.endsWith('/authinfo')) return sendJson(response, { user_name: user, roles: users[user] });
      return url.endsWith('/permissionsinfo') && sendJson(response, { has_api_access: user === 'officer' });
    });
    const callers = [{}, ...Object.keys(users).map((name) => credentialsOf(name))];
    const statuses = await statsStatus(
      { upstream: cluster.url, admin: { roles: 'ops' } },
      ...callers,
    ).finally(cluster.close);
    expect(statuses).toEqual([401, 200, 200, 200, 403]);
  });

  it('needs an administrator of every cluster, unless one is named', async () => {
    const settings = { upstream: openSearch.url, clusters: [{ path: '/secured', nodes: elasticsearch.url }] };
    expect(await statsStatus(settings, {}, credentialsOf('reader'), credentialsOf('admin'))).toEqual([
      401, 403, 200,
    ]);
    expect(await statsStatus({ ...settings, admin: { cluster: '/' } }, {})).toEqual([200]);
  });

  it('stays shut while the cluster cannot say who is asking', async () => {
    const cluster = await startStandIn((_seen, response) => sendJson(response, {}, 503));
    expect(await statsStatus({ upstream: cluster.url }, {}).finally(cluster.close)).toEqual([502]);
  });

  it.each([
    ['GET', '/nothing', undefined, 404],
    ['DELETE', '/rules', undefined, 405],
    ['POST', '/purge', '{"index":', 400],
    ['POST', '/purge', undefined, 400],
    ['POST', '/purge', '\ufeff{}', 200],
  ])('answers %s %s %j with %i', async (method, path, body, status) => {
    const reply = await open.admin().send(method, path, body);
    expect([reply.status, Object.keys(reply.body)[0]]).toEqual([
      status,
      status === 200 ? 'purged' : 'message',
    ]);
  });

  it('refuses a body that is too large', async () => {
    expect((await open.admin().send('PUT', '/rules', ' '.repeat(9_000_000))).status).toBe(413);
  });
});

describe('another web page', () => {
  it('cannot write without kbn-xsrf, nor get leave to send it', async () => {
    const api = createClient(`${open.url}/_query_cache/api`);
    expect((await api.send('POST', '/purge', {})).status).toBe(400);
    const headers = { origin: 'http://other.example', 'access-control-request-method': 'POST' };
    const preflight = await api.send('OPTIONS', '/purge', undefined, { headers });
    expect([preflight.status, preflight.headers['access-control-allow-origin']]).toEqual([403, undefined]);
  });

  it.each([
    [{ origin: 'http://other.example' }, 403],
    [{ origin: 'http://127.0.0.1:1' }, 403],
    [{ origin: 'null' }, 403],
    [{ 'sec-fetch-site': 'same-site' }, 403],
    [{ host: 'rebound.example:9500', origin: 'http://rebound.example:9500' }, 403],
    [{ host: 'localhost:9500', origin: 'http://localhost:9500', 'sec-fetch-site': 'same-origin' }, 200],
    [{ host: 'Cache.example' }, 200],
    [{ origin: 'https://cache.example' }, 200],
  ])('with %j gets %i from the API and for a form sent to the cluster', async (headers, status) => {
    const purge = await open.admin(headers).send('POST', '/purge', {});
    const form = await open.client(headers).send('POST', `/${index}*/_refresh`);
    expect([purge.status, form.status]).toEqual([status, status]);
  });

  it('does not keep a client from using any name for the proxy', async () => {
    expect((await open.client({ host: 'any.example' }).send('GET', '/')).status).toBe(200);
  });
});

describe('the page', () => {
  it('is served, compressed, and never inside a frame', async () => {
    const page = await sendBytes(`${open.url}/_query_cache/`, 'GET', { 'accept-encoding': 'gzip' });
    expect(gunzipSync(page.bytes).toString()).toBe('<title>Query Cache</title>');
    expect(page.headers['content-security-policy']).toContain("frame-ancestors 'none'");
    const again = { 'accept-encoding': 'gzip', 'if-none-match': page.headers.etag };
    expect((await sendBytes(`${open.url}/_query_cache/`, 'GET', again)).status).toBe(304);
    const { headers } = await open.client().send('GET', '/_query_cache');
    expect(new URL(headers.location, `${open.url}/_query_cache`).pathname).toBe('/_query_cache/');
  });

  it('is only what lies in its folder', async () => {
    const path = `/_query_cache/../${pageDir.split('/').pop()}/index.html`;
    expect((await sendBytes(open.url, 'GET', {}, undefined, { path })).status).toBe(404);
  });

  it('has a health route that needs no credentials', async () => {
    expect(await secured.client({ host: 'balancer' }).request('GET', '/_query_cache/health')).toEqual({
      status: 'ok',
    });
  });
});

describe('probeAuth', () => {
  const troublesOf = async (proxy: TestProxy) => {
    const { status, notices } = await proxy.admin(credentialsOf('admin')).request('GET', '/health');
    return [status, ...notices.filter(({ level }) => level !== 'ok').map(({ title }) => title)];
  };
  const REFUSED = 'The cluster refuses the username or password in probeAuth';

  it.each([
    ['monitor', PASSWORD, ['ok']],
    ['reader', PASSWORD, ['ok']],
    ['monitor', 'not-the-password', ['warning', REFUSED]],
  ])('as %s with %s gives the health %j', async (username, password, expected) => {
    const proxy = await startTestProxy({ upstream: elasticsearch.url, probeAuth: { username, password } });
    expect(await troublesOf(proxy).finally(proxy.close)).toEqual(expected);
    const log = JSON.stringify(proxy.logs);
    expect([log.includes(REFUSED), log.includes(password)]).toEqual([expected.length > 1, false]);
  });
});
