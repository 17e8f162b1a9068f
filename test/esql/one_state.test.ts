/** What generated charts do not meet: writes during a top-up, long lists, and data that is declined. */

import { DAY, HOUR } from '../../common/duration';
import { startTestProxy, statusOf } from '../support/proxy';
import { forward, startStandIn } from '../support/proxy_upstreams';
import { until } from '../support/until';
import { ADMIN, engine, uniqueName } from './engine';

const END = Date.UTC(2026, 2, 12, 10, 17);
const COUNT = 'STATS n = COUNT(*)';

let index: string;
let relay: Awaited<ReturnType<typeof startStandIn>>;
let proxy: Awaited<ReturnType<typeof startTestProxy>>;
/** Runs around each statement that the cache has rewritten. */
let around: (send: () => Promise<void>) => Promise<void>;
let looks: number;

const put = (id: string, document: object) => engine.request('PUT', `/${index}/_doc/${id}?refresh`, document);
const details = async () => (await proxy.admin(ADMIN).request('GET', '/stats')).details;

const look = async (chart: string) => {
  const end = END + looks++ * 1000;
  const filter = { range: { t: { gte: end - 7 * DAY, lte: end, format: 'epoch_millis' } } };
  const body = { query: `FROM ${index} | ${chart}`, filter };
  const ours = await proxy.client(ADMIN).send('POST', '/_query', body);
  return {
    status: statusOf(ours),
    ours: ours.body.values,
    direct: (await engine.request('POST', '/_query', body)).values,
  };
};

beforeEach(async () => {
  [index, looks, around] = [uniqueName('one-state'), 0, (send) => send()];
  const properties = { t: { type: 'date' }, k: { type: 'keyword' }, x: { type: 'long' } };
  await engine.request('PUT', `/${index}`, {
    settings: { number_of_replicas: 0, refresh_interval: -1 },
    mappings: { properties },
  });
  await put('still', { t: END - 3 * DAY, x: 1 });
  relay = await startStandIn((seen, response) => {
    if (!seen.text.includes('query_cache_time')) return forward(engine.url, seen, response);
    // The reply waits until `around` has ended.
    const held = {
      writeHead: (...head) => ({
        end: (bytes) => (held.send = () => response.writeHead(...head).end(bytes)),
      }),
    };
    return around(() => forward(engine.url, seen, held)).then(() => held.send());
  });
  proxy = await startTestProxy({
    upstream: relay.url,
    slices: { verify: 1 },
    rules: [{ id: 'all', ttl: 'exact', slices: 'always' }],
  });
});

afterEach(async () => {
  await until(async () => (await details()).background.pending === 0);
  expect((await details()).verification.mismatches).toBe(0);
  await proxy.close();
  await relay.close();
  await engine.request('DELETE', `/${index}`);
});

it('counts a document that lies in a stored slice only while the edges are fetched', async () => {
  // The index has to be seen taking writes.
  for (let time = 0; time < 4; time++) await put('moves', { t: END - time }).then(() => look(COUNT));
  let searches = 0;
  around = async (send) => {
    if (searches++ > 0) return send();
    await put('moves', { t: END - 2 * DAY });
    await send();
    await put('moves', { t: END - 9 });
  };
  expect(await look(COUNT)).toEqual({ status: 'partial', ours: [[2]], direct: [[2]] });
  expect(searches).toBeGreaterThan(1);
});

it('fetches more rows than one result can hold', async () => {
  const keys = Array.from({ length: 400 }, (_, i) => String(i));
  const documents = Array.from({ length: 60 }, (_, i) => [
    { index: {} },
    { t: END - i * 3 * HOUR, k: keys, x: i },
  ]);
  await engine.request('POST', `/${index}/_bulk?refresh`, documents.flat());
  const chart = 'STATS s = SUM(x) BY k | SORT k | LIMIT 5000';
  await look(chart);
  const { status, ours, direct } = await look(chart);
  expect([status, ours.length, ours]).toEqual(['partial', 401, direct]);
});

it.each([
  ['multi_valued_time', { t: [END - DAY, END - 2 * DAY] }, COUNT],
  ['esql_warning', { t: END - DAY, x: [1, 2] }, `WHERE x > 0 | ${COUNT}`],
  ['inexact_number', { t: END - DAY, x: '9007199254740993' }, 'STATS SUM(x)'],
])('declines as %s', async (reason, document, chart) => {
  await put('odd', document);
  const { status, ours, direct } = await look(chart);
  expect([status, ours, (await details()).declines[reason]]).toEqual(['miss', direct, 1]);
});

it('keeps time buckets whole where their sums cannot be added exactly', async () => {
  for (const days of [1, 1.2]) await put(`large${days}`, { t: END - days * DAY, x: '9007199254740993' });
  const chart = 'STATS SUM(x) BY b = BUCKET(t, 1 day) | SORT b';
  await look(chart);
  const { status, ours, direct } = await look(chart);
  expect([status, ours]).toEqual(['partial', direct]);
});
