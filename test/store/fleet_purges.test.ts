import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { SECOND } from '../../common/duration';
import { startRelay } from '../../scripts/engines/relay';
import { entryName } from '../../server/store/memcached/memcached_tier';
import { ValueCipher } from '../../server/store/memcached/value_cipher';
import { BYTES, logsOn, overTime, panel } from '../slices/logs';
import { manualClock } from '../support/clock';
import { openSearch } from '../support/engines';
import type { Memcached } from '../support/memcached';
import { startMemcached } from '../support/memcached';
import { startTestProxy, statusOf } from '../support/proxy';
import { until } from '../support/until';
import { closeAll, rawClient } from './stores';

const SECRET = 's'.repeat(32);
const logWith = logsOn(openSearch);
const clock = manualClock(Date.now());
const cleanUps: Array<() => unknown> = [];
let server: Memcached;

beforeEach(async () => void (server = await startMemcached()));
afterEach(async () => {
  for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
  await closeAll();
  await server.stop();
});

const shared = () => ({ memcached: { servers: [server.address], secret: SECRET, timeout: '5s' } });

const start = async (settings: object) => {
  const proxy = await startTestProxy(
    { upstream: openSearch.url, rules: [{ id: 'all', ttl: '1h' }], ...settings },
    { clock },
  );
  cleanUps.push(proxy.close);
  const cleared = [];
  proxy.cache.on('clear', ({ selector }) => cleared.push(selector));
  return { ...proxy, cleared };
};

it('purges once for a deleted index, however many nodes had searched it, and again for the next', async () => {
  const { pattern, add } = await logWith([{ bytes: 1 }]);
  const fleet = [await start(shared()), await start(shared()), await start(shared())];
  const raw = await rawClient(server);
  let stored: Buffer | undefined;
  const untilShared = async (proxy) => {
    const [{ key }] = (await proxy.admin().request('GET', '/entries')).entries;
    const read = async () =>
      (await raw.read('get', new ValueCipher(SECRET, true).keyOf(entryName(key))))?.data;
    await until(async () => (await read())?.equals(stored ?? Buffer.alloc(0)) === false);
    stored = await read();
  };
  const countOnEach = async () => {
    const seen = [];
    for (const proxy of fleet) {
      await proxy.cache.purges.catchUp();
      const reply = await proxy.client().send('GET', `/${pattern}/_count`);
      seen.push(`${statusOf(reply)} ${reply.body.count}`);
      if (statusOf(reply) === 'miss') await untilShared(proxy);
    }
    return seen;
  };
  for (const round of [1, 2]) {
    const index = await add('b', [{ bytes: 2 }]);
    await fleet[0].cache.purge({});
    clock.advance(10 * SECOND);
    expect(await countOnEach()).toEqual(['miss 2', 'hit 2', 'hit 2']);
    await openSearch.request('DELETE', `/${index}`);
    clock.advance(10 * SECOND);
    expect(await countOnEach()).toEqual(['miss 1', 'hit 1', 'hit 1']);
    for (const { cleared } of fleet)
      expect(cleared.filter((selector) => selector.index?.includes(index))).toHaveLength(round);
  }
});

it('warns the administrator of a purge that no memcached server took', async () => {
  const proxy = await start(shared());
  expect(await proxy.admin().request('POST', '/purge', {})).toEqual({ purged: 0 });
  await server.kill();
  expect((await proxy.admin().request('POST', '/purge', {})).warning).toContain('on this node only');
});

it('tells a proxy with the same data folder of a failed verification, and says who was not told', async () => {
  const { index } = await logWith();
  const relay = await startRelay(openSearch.url, async (request, forward) => {
    const body = request.body.toString();
    if (!request.url.includes('_search') || !body.includes('"t":') || body.includes('"pieces"'))
      return forward();
    // The direct search, which alone has the caller's own form, sums another field.
    const answer = await openSearch.request(
      'POST',
      request.url,
      body.replace('"field":"bytes"', '"field":"time"'),
    );
    return {
      status: 200,
      headers: { 'content-type': 'application/json' },
      body: Buffer.from(JSON.stringify(answer)),
    };
  });
  const dataDir = mkdtempSync(join(tmpdir(), 'query-cache-fleet-'));
  cleanUps.push(relay.stop, () => rmSync(dataDir, { recursive: true }));
  const settings = { upstream: relay.url, dataDir, rules: [{ id: 'all', ttl: '1h', slices: 'always' }] };
  const [verifier, other] = [
    await start({ ...settings, slices: { verify: 1 } }),
    await start({ ...settings, slices: { verify: 0 } }),
  ];
  const held = async () => (await other.admin().request('GET', '/entries')).total;

  // A difference counts as it stands only once the shards are known to be at rest.
  await verifier.client().request('POST', `/${index}/_search`, { size: 1 });
  clock.advance(5 * SECOND);
  await other.client().request('POST', `/${index}/_search`, panel({ t: overTime({}, BYTES) }));
  expect(await held()).toBeGreaterThan(1);
  await verifier.client().request('POST', `/${index}/_search`, panel({ t: overTime({}, BYTES) }));
  await until(async () => (await held()) === 0);
  expect(JSON.stringify(await verifier.admin().request('GET', '/health'))).toMatch(
    /differed.*shares this proxy’s dataDir/,
  );
});
