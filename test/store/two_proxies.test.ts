import { randomBytes } from 'node:crypto';
import { systemClock } from '../../common/clock';
import { entryName } from '../../server/store/memcached/memcached_tier';
import { ValueCipher } from '../../server/store/memcached/value_cipher';
import { openSearch, uniqueName } from '../support/engines';
import type { Memcached } from '../support/memcached';
import { startMemcached } from '../support/memcached';
import type { TestProxy } from '../support/proxy';
import { startTestProxy, statusOf } from '../support/proxy';
import { until } from '../support/until';
import { closeAll, rawClient } from './stores';

const DOCUMENTS = 200;
const SECRET = 'the secret that these two proxies share';
const still = uniqueName('fleet-still');
const live = uniqueName('fleet-live');

let memcached: Memcached;
let proxies: TestProxy[] = [];

/** Each `from` is another query with another answer, so an answer under the wrong key cannot pass. */
const countFrom = (from: number) => ({
  size: 0,
  query: { range: { n: { gte: from } } },
  aggs: { n: { value_count: { field: 'n' } } },
});

const count = async (proxy: TestProxy, index: string, from: number) => {
  const reply = await proxy.client().send('POST', `/${index}/_search`, countFrom(from));
  return { code: reply.status, status: statusOf(reply), count: reply.body.aggregations?.n.value };
};

const add = (index: string, numbers: number[]) =>
  openSearch.request(
    'POST',
    `/${index}/_bulk?refresh=true`,
    numbers.flatMap((n) => [{ index: {} }, { n }]),
  );

const untilLogged = (words: string) =>
  until(() => proxies.every(({ logs }) => logs.some((line) => line.includes(words))));

let unusedFrom = 0;

/** Fetches new queries on one proxy until the other, which has never seen them, has a hit. */
const untilShared = (fetcher: TestProxy, reader: TestProxy) =>
  until(async () => {
    const from = --unusedFrom;
    expect(await count(fetcher, still, from)).toEqual({ code: 200, status: 'miss', count: DOCUMENTS });
    const { status, ...answer } = await count(reader, still, from);
    expect(answer).toEqual({ code: 200, count: DOCUMENTS });
    return status === 'hit';
  });

beforeAll(async () => {
  memcached = await startMemcached();
  await add(still, [...Array(DOCUMENTS).keys()]);
  await add(live, [0]);
  const settings = {
    upstream: openSearch.url,
    memcached: {
      servers: [memcached.address],
      secret: SECRET,
      timeout: '1s',
    },
    // Little memory, so that most hits have to come from memcached.
    memory: { maxEntries: 10 },
    rules: [
      { id: 'live', match: { index: live }, ttl: 'exact' },
      { id: 'rest', ttl: '1h' },
    ],
  };
  // A hung memcached has to time out.
  const start = () => startTestProxy(settings, { clock: systemClock });
  proxies = [await start(), await start()];
});

afterAll(async () => {
  await Promise.all(proxies.map((proxy) => proxy.close()));
  await closeAll();
  await memcached.stop();
  await openSearch.request('DELETE', `/${still},${live}`);
});

it('makes an answer that one proxy fetched a hit on the other', async () => {
  await untilShared(proxies[0], proxies[1]);
  await untilShared(proxies[1], proxies[0]);
});

it.each([
  ['garbage', 'miss', 100, () => randomBytes(300)],
  ["another search's answer", 'miss', 110, (_own, other) => other],
  ['what was stored', 'hit', 120, (own) => own],
])('answers rightly when memcached returns %s', async (_name, status, from, forge) => {
  const [fetcher, reader] = proxies;
  const raw = await rawClient(memcached);
  const stored = async (each) => {
    await count(fetcher, still, each);
    const { key } = await fetcher
      .admin()
      .request('POST', '/explain', { index: still, body: countFrom(each) });
    const item = new ValueCipher(SECRET, true).keyOf(entryName(key));
    await until(() => raw.read('get', item));
    return { item, ...(await raw.read('get', item)) };
  };
  const [own, other] = [await stored(from), await stored(from + 1)];
  await raw.set(own.item, forge(own.data, other.data), 60_000);
  expect(await count(reader, still, from)).toEqual({ code: 200, status, count: DOCUMENTS - from });
});

it('carries a purge to both proxies, and leaves other indices alone', async () => {
  const index = uniqueName('fleet-purged');
  await add(index, [0]);
  try {
    for (const proxy of proxies) await Promise.all([count(proxy, index, 0), count(proxy, still, 0)]);
    await add(index, [1]);
    for (const proxy of proxies)
      expect(await count(proxy, index, 0)).toMatchObject({ status: 'hit', count: 1 });

    await proxies[0].admin().request('POST', '/purge', { index });
    expect(await count(proxies[0], index, 0)).toMatchObject({ status: 'miss', count: 2 });
    await until(async () => (await count(proxies[1], index, 0)).count === 2, 10_000);
    for (const proxy of proxies) expect((await count(proxy, still, 0)).status).toBe('hit');
  } finally {
    await openSearch.request('DELETE', `/${index}`);
  }
});

it('fails no search and gives no wrong answer while memcached is hung, killed and restarted', async () => {
  const faults = [];
  let searches = 0;
  let hits = 0;
  let running = true;
  const check = async (proxy: TestProxy, index: string, from: number, expected: number) => {
    const answer = await count(proxy, index, from).catch((error) => ({ error }));
    if (answer.code !== 200 || answer.count !== expected || answer.status === 'bypass: error')
      faults.push({ index, expected, ...answer });
    searches += 1;
    if (answer.status === 'hit') hits += 1;
  };
  const viewer = async (offset: number) => {
    for (let turn = offset; running; turn++) {
      const from = (turn * 7) % 41;
      await check(proxies[turn % 2], still, from, DOCUMENTS - from);
    }
  };
  const writer = async () => {
    for (let written = 2; running; written++) {
      await add(live, [0]);
      for (const proxy of [...proxies, ...proxies]) await check(proxy, live, 0, written);
    }
  };
  const underLoad = () => {
    const target = searches + 100;
    return until(() => searches >= target, 60_000);
  };

  const load = Promise.all([writer(), ...[0, 11, 22, 33].map(viewer)]);
  try {
    await underLoad();
    await memcached.hang();
    await untilLogged('is unavailable');
    await underLoad();
    memcached.resume();
    await untilShared(proxies[0], proxies[1]);
    await underLoad();
    await memcached.kill();
    await underLoad();
    await memcached.restart();
    await untilLogged('emptied its memory');
    await untilShared(proxies[1], proxies[0]);
    await underLoad();
  } finally {
    running = false;
    await load;
  }
  expect(faults).toEqual([]);
  expect(hits).toBeGreaterThan(100);
});
