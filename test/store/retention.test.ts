import { HOUR, MINUTE } from '../../common/duration';
import { BYTES, END, logsOn, overTime, panel, TUESDAY } from '../slices/logs';
import { manualClock } from '../support/clock';
import { openSearch } from '../support/engines';
import type { Memcached } from '../support/memcached';
import { startMemcached } from '../support/memcached';
import type { TestProxy } from '../support/proxy';
import { startTestProxy, statusOf } from '../support/proxy';

const logWith = logsOn(openSearch);
const clock = manualClock(Date.now());
const proxies: TestProxy[] = [];
let memcached: Memcached;

beforeAll(async () => void (memcached = await startMemcached()));
afterEach(() => Promise.all(proxies.splice(0).map((proxy) => proxy.close())));
afterAll(() => memcached.stop());

describe.each([
  ['one proxy', false],
  ['a new proxy each time, on one memcached', true],
])('with expireAfterWrite at one hour, through %s', (_name, isShared) => {
  const searcher = (index: string, rule: object) => async (body: object) => {
    if (isShared) await proxies.pop()?.close();
    const settings = {
      upstream: openSearch.url,
      memory: { expireAfterWrite: '1h' },
      memcached: isShared
        ? { servers: [memcached.address], secret: 's'.repeat(32), timeout: '5s' }
        : undefined,
      rules: [{ id: 'all', ...rule }],
    };
    proxies[0] ??= await startTestProxy(settings, { clock });
    return statusOf(await proxies[0].client().send('POST', `/${index}/_search`, body));
  };

  it('an answer that is renewed goes an hour after its fetch', async () => {
    const search = searcher((await logWith()).index, { ttl: '1m' });
    const statuses = [];
    for (let at = 0; at < 4; at++) {
      statuses.push(await search({ size: 0, aggs: BYTES }));
      clock.advance(HOUR / 3);
    }
    expect(statuses).toEqual(['miss', 'hit', 'hit', 'miss']);
  });

  it('rewritten slices, and the answer merged from them, go an hour after the first fetch', async () => {
    const { index, put } = await logWith();
    const search = searcher(index, { ttl: 'exact', slices: 'always' });
    const body = panel({ t: overTime({}, BYTES) });
    expect(await search(body)).toBe('miss');
    clock.advance(50 * MINUTE);
    // One late document in each day makes every page of slices change.
    for (let day = 0; day < 7; day++) await put(`late ${day}`, TUESDAY - (day - 1) * 24 * HOUR);
    await put('last', END - 4 * HOUR);
    expect([await search(body), await search(body)]).toEqual(['partial', 'hit']);
    clock.advance(10 * MINUTE);
    expect(await search(body)).toBe('miss');
  });
});
