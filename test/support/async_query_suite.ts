/** What the proxy does with `_query/async`. It runs against a stand-in, and against a real engine. */

import { credentialsOf } from '../../scripts/engines/accounts';
import { manualClock } from './clock';
import type { TestProxy } from './proxy';
import { startTestProxy, statusOf } from './proxy';
import type { startRecorder } from './proxy_upstreams';
import { until } from './until';

const KIBANA = { 'x-elastic-product-origin': 'kibana', 'user-agent': 'Kibana/8.15.1' };
const RESULT = { columns: [{ name: 'n', type: 'long' }], values: [[3]] };

/** @param index Has three documents. A query that names the field `slow` outlasts a short wait. */
export const describeAsyncQueries = (
  index: string,
  cluster: () => Awaited<ReturnType<typeof startRecorder>>,
) => {
  const query = `FROM ${index} | STATS n = COUNT(*)`;
  const slow = `FROM ${index} | STATS n = COUNT(slow)`;
  let clock: ReturnType<typeof manualClock>;
  let proxy: TestProxy;

  const client = (headers = {}) => proxy.client({ ...credentialsOf('admin'), ...headers });
  const submit = (body: object, { params = '', headers = {} } = {}) =>
    client(headers).send('POST', `/_query/async${params}`, { wait_for_completion_timeout: '1m', ...body });
  const start = async (params = '') => {
    const reply = await submit({ query: slow, wait_for_completion_timeout: '1ms' }, { params });
    expect([statusOf(reply), reply.body.is_running]).toEqual(['miss', true]);
    return `/_query/async/${encodeURIComponent(reply.body.id)}`;
  };
  const seen = (method: string) =>
    cluster().seen.filter((each) => each.method === method && each.url.startsWith('/_query'));
  const untilStored = () =>
    until(async () => (await proxy.admin(credentialsOf('admin')).request('GET', '/stats')).cache_size > 0);

  beforeEach(async () => {
    clock = manualClock();
    const rules = [{ id: 'all', match: { strategy: 'esql' }, ttl: '1h', slices: 'never' }];
    proxy = await startTestProxy({ upstream: cluster().url, rules }, { clock });
    cluster().forget();
  });

  afterEach(() => proxy.close());

  it('gives Kibana its own id on a miss, and the result and its warning without one on a hit', async () => {
    const body = { query, keep_on_completion: true, keep_alive: '60000ms' };
    const [miss, hit] = [await submit(body, { headers: KIBANA }), await submit(body, { headers: KIBANA })];
    expect([statusOf(miss), statusOf(hit), seen('POST').length]).toEqual(['miss', 'hit', 1]);
    expect(miss.body).toMatchObject({ id: expect.any(String), ...RESULT });
    expect(hit.text).toBe(miss.text.replace(`"id":"${miss.body.id}",`, ''));
    expect(hit.headers.warning).toContain('No limit defined');
    expect(hit.headers['x-elasticsearch-async-is-running']).toBe('?0');
  });

  it('shares its entry with `_query`, and answers each in its own form', async () => {
    await submit({ query });
    const plain = await client().send('POST', '/_query', { query });
    expect([statusOf(plain), plain.body.values, 'is_running' in plain.body]).toEqual(['hit', [[3]], false]);
  });

  it.each([
    ['a script', {}, '1m'],
    ['a saved session', KIBANA, '7d'],
  ])('leaves %s the id that it will come back for', async (_name, headers, keepAlive) => {
    await submit({ query }, { headers });
    const reply = await submit({ query, keep_on_completion: true, keep_alive: keepAlive }, { headers });
    expect([statusOf(reply), typeof reply.body.id]).toEqual(['bypass: saved_session', 'string']);
  });

  it('stores the result as the last poll passes', async () => {
    const last = await client().send('GET', `${await start()}?wait_for_completion_timeout=1m`);
    expect([statusOf(last), last.body]).toMatchObject(['miss', RESULT]);
    await untilStored();
    const hit = await submit({ query: slow });
    expect([statusOf(hit), hit.body]).toMatchObject(['hit', { is_running: false, ...RESULT }]);
    expect([hit.body.id, seen('POST').length, seen('GET').length]).toEqual([undefined, 1, 1]);
  });

  it('polls for itself when the last poll asks for another form', async () => {
    const path = await start('?drop_null_columns=true');
    const last = await client().send('GET', `${path}?wait_for_completion_timeout=1m`);
    expect(last.body.all_columns).toBeUndefined();
    await clock.pass(2000);
    await untilStored();
    const hit = await submit({ query: slow }, { params: '?drop_null_columns=true' });
    expect([statusOf(hit), hit.body.all_columns]).toEqual(['hit', RESULT.columns]);
  });

  it('deletes a query that nobody else waits for', async () => {
    const path = await start();
    expect((await client().send('DELETE', path)).body).toEqual({ acknowledged: true });
    await until(() => seen('DELETE').length > 0);
    expect(seen('DELETE').map(({ url }) => url)).toEqual([path]);
  });

  it('passes an error on, and does not keep it', async () => {
    const replies = [await submit({ query: `${query} BY` }), await submit({ query: `${query} BY` })];
    expect(replies.map((reply) => [statusOf(reply), reply.status])).toEqual(Array(2).fill(['miss', 400]));
  });
};
