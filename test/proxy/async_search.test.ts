import { DAY, HOUR, MINUTE } from '../../common/duration';
import { SLOW_QUERY, startAsyncSearchCluster } from '../support/async_search_cluster';
import { manualClock } from '../support/clock';
import {
  createClient,
  credentialsOf,
  elasticsearch,
  elasticsearchAs,
  PASSWORD,
  uniqueName,
} from '../support/engines';
import { histogramBody } from '../support/panels';
import type { TestProxy } from '../support/proxy';
import { startTestProxy, statusOf } from '../support/proxy';
import { until } from '../support/until';

const [INDEX, SLICED] = [uniqueName('async'), uniqueName('async-sliced')];
const DOCUMENTS = 400;
const KIBANA = { 'x-elastic-product-origin': 'kibana' };
const BODY = { size: 0, aggs: { bytes: { sum: { field: 'bytes' } } } };
const SLOW = { ...BODY, query: SLOW_QUERY };
const TOTAL = { bytes: { value: DOCUMENTS } };
const TO_THE_END = 'wait_for_completion_timeout=1m';
const OWNER = 'twin_a';

let cluster: Awaited<ReturnType<typeof startAsyncSearchCluster>>;
let clock: ReturnType<typeof manualClock>;
let proxy: TestProxy;

const clientOf = (user: string, headers = {}) => proxy.client({ ...credentialsOf(user), ...headers });
const pathOf = (id: string, below = '') => `/_async_search/${below}${encodeURIComponent(id)}`;

const submit = (body: object, query = '', client = clientOf(OWNER)) =>
  client.send('POST', `/${INDEX}/_async_search?${TO_THE_END}&${query}`, body);
const byId = (method: string, id: string, query = '', user = OWNER) =>
  clientOf(user).send(method, `${pathOf(id)}?${query}`);
const seen = (method: string) =>
  cluster.seen.filter((each) => each.method === method && each.url.includes('_async_search'));

/** Gives the id of a search that is still running. */
const start = async (user = OWNER) => {
  const path = `/${INDEX}/_async_search?wait_for_completion_timeout=1ms&keep_alive=1m`;
  const reply = await clientOf(user).send('POST', path, SLOW);
  expect([statusOf(reply), reply.body.is_running, reply.body.is_partial]).toEqual(['miss', true, true]);
  return reply.body.id;
};
const lastPoll = (id: string, query = '', user = OWNER) => {
  cluster.finish();
  return byId('GET', id, `${TO_THE_END}&${query}`, user);
};
/** Past the proxy. */
const direct = (path: string) => createClient(cluster.url, credentialsOf(OWNER)).send('GET', path);
const untilStored = () =>
  until(async () => (await proxy.admin(credentialsOf('admin')).request('GET', '/stats')).cache_size > 0);

beforeAll(async () => {
  const properties = { '@timestamp': { type: 'date' }, team: { type: 'keyword' }, note: { type: 'text' } };
  const documents = Array.from({ length: DOCUMENTS }, (_, i) => [
    { index: {} },
    { '@timestamp': manualClock().now() - (i * HOUR) / 2, bytes: 1, team: i % 4 ? 'blue' : 'red', note: 'a' },
  ]);
  for (const index of [INDEX, SLICED]) {
    await elasticsearch.request('PUT', `/${index}`, {
      settings: { number_of_replicas: 0 },
      mappings: { properties },
    });
    await elasticsearch.request('POST', `/${index}/_bulk?refresh`, documents.flat());
  }
  cluster = await startAsyncSearchCluster(INDEX);
});

afterAll(async () => {
  await cluster.close();
  await elasticsearch.request('DELETE', `/${INDEX},${SLICED}`);
});

beforeEach(async () => {
  clock = manualClock();
  const settings = {
    upstream: cluster.url,
    probeAuth: { username: 'monitor', password: PASSWORD },
    sharing: 'permissions',
    rules: [
      { id: 'sliced', match: { index: SLICED }, ttl: 'exact', slices: 'always' },
      { id: 'all', ttl: '1h', slices: 'never' },
    ],
  };
  proxy = await startTestProxy(settings, { clock });
  cluster.forget();
});

afterEach(async () => {
  cluster.finish();
  await proxy.close();
});

it("stores the result from the JavaScript client's last poll, which also accepts text", async () => {
  const accept = 'application/vnd.elasticsearch+json; compatible-with=8';
  const send = () =>
    clientOf(OWNER, { accept, 'content-type': accept }).send(
      'POST',
      `/${INDEX}/_async_search?wait_for_completion_timeout=1ms`,
      SLOW,
    );
  const { id } = (await send()).body;
  cluster.finish();
  await clientOf(OWNER, { accept: `${accept},text/plain` }).send('GET', `${pathOf(id)}?${TO_THE_END}`);
  await untilStored();
  expect([statusOf(await send()), seen('GET').length]).toEqual(['hit', 1]);
});

describe('an async search that ends at once', () => {
  it('gives Kibana its own id on a miss, and a finished answer without one on a hit', async () => {
    const query = 'keep_on_completion=true&keep_alive=604800000ms';
    const miss = await submit(BODY, `${query}&preference=1`, clientOf(OWNER, KIBANA));
    const hit = await submit(BODY, `${query}&preference=2`, clientOf(OWNER, KIBANA));
    expect([statusOf(miss), statusOf(hit)]).toEqual(['miss', 'hit']);
    expect((await byId('GET', miss.body.id)).body.response.aggregations).toEqual(TOTAL);

    const { id: _id, ...fields } = miss.body;
    expect(Object.keys(hit.body)).toEqual(Object.keys(fields));
    expect(hit.body).toMatchObject({ is_running: false, is_partial: false, response: miss.body.response });
    expect(hit.body.expiration_time_in_millis - hit.body.start_time_in_millis).toBe(7 * DAY);
    expect(hit.headers['x-elastic-product']).toBe('Elasticsearch');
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
    await submit(BODY, '', clientOf(OWNER, headers));
    const reply = await submit(
      BODY,
      `keep_on_completion=true&keep_alive=${keepAlive}`,
      clientOf(OWNER, headers),
    );
    expect([statusOf(reply), 'id' in reply.body]).toEqual([status, status !== 'hit']);
  });

  it('passes on the polls, the status and the delete of a stored result', async () => {
    const { id } = (await submit(BODY, 'keep_on_completion=true')).body;
    const replies = [
      await byId('GET', id),
      await clientOf(OWNER).send('GET', pathOf(id, 'status/')),
      await byId('DELETE', id),
      await byId('GET', id),
    ];
    expect(replies.map(statusOf)).toEqual(Array(4).fill('bypass: not_a_search'));
    expect(replies.map(({ status }) => status)).toEqual([200, 200, 200, 404]);
    expect([replies[0].body.response.aggregations, replies[1].body.completion_status]).toEqual([TOTAL, 200]);
  });

  it('passes on, and does not keep, a failure', async () => {
    const body = { size: 0, aggs: { notes: { terms: { field: 'note' } } } };
    for (const reply of [await submit(body), await submit(body)]) {
      expect([statusOf(reply), reply.status, reply.body.is_partial]).toEqual(['miss', 400, true]);
      expect(JSON.stringify(reply.body.error)).toContain('Fielddata is disabled');
    }
  });

  it('is topped up from slices, with a document that arrived late', async () => {
    const refresh = async () => {
      clock.advance(MINUTE);
      const body = histogramBody(clock.now());
      const query = `${TO_THE_END}&keep_on_completion=true&keep_alive=60000ms&batched_reduce_size=64&ccs_minimize_roundtrips=true&track_total_hits=true`;
      const reply = await clientOf(OWNER, KIBANA).send('POST', `/${SLICED}/_async_search?${query}`, body);
      const { hits, aggregations } = await elasticsearchAs(OWNER).request('POST', `/${SLICED}/_search`, body);
      expect(reply.body).toMatchObject({
        is_running: false,
        is_partial: false,
        response: { hits, aggregations },
      });
      return [statusOf(reply), reply.body.id];
    };
    const replies = [await refresh(), await refresh()];
    await elasticsearch.request('POST', `/${SLICED}/_doc?refresh`, { '@timestamp': clock.now() - 3 * DAY });
    expect([...replies, await refresh()]).toEqual([
      ['miss', undefined],
      ['partial', undefined],
      ['partial', undefined],
    ]);
  });
});

describe('a running async search', () => {
  const expectHit = async () => {
    const hit = await submit(SLOW);
    expect([statusOf(hit), hit.body.id, hit.body.response.aggregations]).toEqual(['hit', undefined, TOTAL]);
    expect(seen('POST')).toHaveLength(1);
  };

  it('is stored from its last poll', async () => {
    const id = await start();
    expect((await byId('GET', id)).body).toMatchObject({ id, is_running: true });
    const last = await lastPoll(id, 'keep_alive=1m');
    expect([statusOf(last), last.body.id, last.body.response.aggregations]).toEqual(['miss', id, TOTAL]);
    await expectHit();
  });

  it('is stored though its caller asks only for its status, for longer than a minute', async () => {
    const id = await start();
    clock.advance(50_000);
    expect((await clientOf(OWNER).send('GET', pathOf(id, 'status/'))).body).toMatchObject({
      id,
      is_running: true,
    });
    clock.advance(50_000);
    // The cache polls for itself only while it still follows the search.
    await until(() => seen('GET').length > 1);
    await lastPoll(id);
    await expectHit();
  });

  it('is not stored from a poll in another form', async () => {
    const last = await lastPoll(await start(), 'typed_keys=true');
    expect(Object.keys(last.body.response.aggregations)).toEqual(['sum#bytes']);
    await expectHit();
  });

  it.each([
    ['through the proxy', (path: string) => clientOf(OWNER).send('GET', path)],
    ['on another node', direct],
  ])('keeps the expiry that its owner gave it %s', async (_name, get) => {
    const id = await start();
    expect((await get(`${pathOf(id)}?keep_alive=7d`)).body.is_running).toBe(true);
    cluster.finish();
    await untilStored();
    const { expiration_time_in_millis: expiry, response } = (await direct(pathOf(id))).body;
    expect([Math.round((expiry - Date.now()) / DAY), response.aggregations]).toEqual([7, TOTAL]);
    expect(seen('DELETE')).toEqual([]);
  });

  it('is deleted when its only caller gives it up', async () => {
    const id = await start();
    expect((await byId('DELETE', id)).body).toEqual({ acknowledged: true });
    await until(async () => (await direct(pathOf(id))).status === 404);
    expect(seen('DELETE').map(({ url }) => url)).toEqual([pathOf(id)]);
  });

  it('answers a second user with the same rights, who gets no id', async () => {
    await start();
    const second = submit(SLOW, '', clientOf('twin_b'));
    cluster.finish();
    const reply = await second;
    expect([statusOf(reply), reply.body.id, reply.body.response.aggregations]).toEqual([
      'hit',
      undefined,
      TOTAL,
    ]);
    expect(seen('POST')).toHaveLength(1);
  });

  it('is neither shown to nor ended by another user, even with the same rights', async () => {
    const id = await start();
    const replies = [
      await byId('GET', id, '', 'twin_b'),
      await clientOf('twin_b').send('GET', pathOf(id, 'status/')),
      await byId('DELETE', id, '', 'twin_b'),
    ];
    expect(replies.map(({ status }) => status)).toEqual([404, 404, 404]);
    expect((await lastPoll(id)).body.response.aggregations).toEqual(TOTAL);
    await expectHit();
  });

  it('is not joined by a user with other rights', async () => {
    const [id, other] = [await start(), await start('red_only')];
    const replies = [await lastPoll(id), await lastPoll(other, '', 'red_only')];
    expect(other).not.toBe(id);
    expect(replies.map(({ body }) => body.response.aggregations.bytes.value)).toEqual([
      DOCUMENTS,
      DOCUMENTS / 4,
    ]);
  });
});
