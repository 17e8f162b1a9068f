import { randomBytes } from 'crypto';
import { HOUR } from '../../common/duration';
import type { Memcached } from '../support/memcached';
import { startMemcached } from '../support/memcached';
import { until } from '../support/until';
import { closeAll, entryOf, fleetOn, keysOf, openStore, put } from './stores';

jest.setTimeout(60_000);

let plain: Memcached[];
let secured: Memcached;

beforeAll(async () => {
  plain = [await startMemcached(), await startMemcached(), await startMemcached()];
  secured = await startMemcached({ tls: true });
});
afterEach(closeAll);
afterAll(() => Promise.all([...plain, secured].map((server) => server.stop())));

describe.each([
  ['memory', undefined],
  ['memcached', () => fleetOn(plain.slice(0, 1))],
  ['memcached without compression', () => fleetOn(plain.slice(0, 1), { compression: false })],
  ['three memcached servers', () => fleetOn(plain)],
  ['memcached over TLS', () => fleetOn([secured], { tls: secured.tls })],
])('a store on %s', (_name, fleet) => {
  const open = async (settings = {}) => (fleet ? fleet().node(settings) : openStore(settings));

  /** Waits for the last tier to hold the entry, and gives its copy. */
  const settled = async (store, key) => {
    const read = () => (fleet ? store.getShared(key) : store.get(key));
    await until(read);
    return (await read()).entry;
  };

  it.each([
    ['an empty value', Buffer.alloc(0)],
    ['every byte', Buffer.from(Array.from({ length: 256 }, (_, byte) => byte))],
    ["memcached's own words", Buffer.from('\r\nEND\r\nVALUE a 0 1\r\n')],
    ['repetitive text', Buffer.from('{"key":"é"},'.repeat(100_000))],
    ['5 MB of noise', randomBytes(5 * 2 ** 20)],
  ])('gives back %s unchanged', async (_what, value) => {
    const store = await open();
    const { value: _, ...rest } = entryOf(
      'a key\r\nwith ü'.repeat(30),
      {},
      { kind: 'slices', header: { a: ['ü', null] }, ttl: 5 },
    );
    expect(put(store, { ...rest, value })).toBe('stored');
    const atOnce = await store.get(rest.key);
    expect(atOnce.tier).toBe('memory');
    for (const { value: found, ...foundRest } of [atOnce.entry, await settled(store, rest.key)]) {
      expect(foundRest).toEqual(rest);
      expect(found.equals(value)).toBe(true);
    }
  });

  it('keeps the last of many writes to a key', async () => {
    const store = await open();
    for (let version = 1; version <= 20; version++) put(store, entryOf('a', {}, { header: version }));
    expect((await settled(store, 'a')).header).toBe(20);
    expect(store.usage()).toMatchObject({ answers: 1, slices: 0 });
  });

  it('refuses a value above the largest size', async () => {
    const store = await open({ memory: { maxEntrySize: '1kb' } });
    expect(put(store, entryOf('a', {}, { value: Buffer.alloc(1025) }))).toBe('too_large');
    expect(put(store, entryOf('b', {}, { value: Buffer.alloc(1024) }))).toBe('stored');
    await settled(store, 'b');
    expect(await store.get('a')).toBeUndefined();
  });

  it('ends an earlier entry when its successor is refused', async () => {
    const store = await open({ memory: { maxEntrySize: '1kb' } });
    put(store, entryOf('a'));
    await settled(store, 'a');
    expect(put(store, entryOf('a', {}, { value: Buffer.alloc(2000) }))).toBe('too_large');
    put(store, entryOf('later'));
    await settled(store, 'later');
    expect(await store.get('a')).toBeUndefined();
  });

  const held = [
    entryOf('one', { indices: ['logs-1'] }),
    entryOf('ten', { indices: ['logs-10'], user: 'bob', query: 'shared' }),
    entryOf('wide', { indices: ['logs-*'], fields: ['geo.lat'], query: 'shared' }),
    entryOf('metrics', { indices: ['metrics-*', 'metrics-1'], fields: ['*'], rule: 'other', cluster: 'far' }),
  ];

  it.each([
    [{}, ['one', 'ten', 'wide', 'metrics']],
    [{ index: ['logs-1'] }, ['one', 'wide']],
    [{ index: ['logs-*'] }, ['one', 'ten', 'wide']],
    [{ index: ['logs-10', 'metrics-7'] }, ['ten', 'wide', 'metrics']],
    [{ index: ['_all'] }, ['one', 'ten', 'wide', 'metrics']],
    [{ index: ['traces-*'] }, []],
    [{ field: ['geo.*'] }, ['wide', 'metrics']],
    [{ rule: 'other' }, ['metrics']],
    [{ user: 'bob' }, ['ten']],
    [{ key: 'one' }, ['one']],
    [{ query: 'shared' }, ['ten', 'wide']],
    [{ cluster: 'far' }, ['metrics']],
    [{ index: ['logs-*'], user: 'ann' }, ['one', 'wide']],
    [{ key: 'one', user: 'bob' }, []],
  ])('purges %j, and nothing else', async (selector, gone) => {
    const store = await open();
    for (const entry of held) put(store, entry);
    for (const { key } of held) await settled(store, key);
    const purging = store.purge(selector);
    const missing = async () => {
      const found = await Promise.all(held.map(({ key }) => store.get(key)));
      return held.filter((_, i) => !found[i]).map(({ key }) => key);
    };
    expect(await missing()).toEqual(gone);
    expect(await purging).toBe(gone.length);
    expect(await missing()).toEqual(gone);
  });

  const pages = [
    entryOf('old', { indices: ['logs-*'], goneWith: ['logs-1'] }),
    entryOf('new', { indices: ['logs-*'], goneWith: ['logs-2', 'archive'] }),
    entryOf('empty', { indices: ['logs-*'], goneWith: [] }),
    entryOf('plain', { indices: ['logs-*'] }),
  ];

  it.each([
    [{ index: ['logs-1'] }, ['gone'], ['new', 'empty']],
    [{ index: ['logs-0'] }, ['gone'], ['old', 'new', 'empty']],
    [{ index: ['archive'] }, ['gone'], ['old', 'empty', 'plain']],
    [{ index: ['logs-1'], cluster: 'far' }, ['gone'], ['old', 'new', 'empty', 'plain']],
    [{ cluster: 'main' }, ['gone'], []],
    [{ index: ['archive'] }, [undefined], ['old', 'new', 'empty', 'plain']],
    [{ index: ['logs-0'] }, ['change'], []],
    [{ index: ['logs-0'] }, [undefined, 'gone'], []],
  ])('after purges of %j with the causes %j, keeps %j by goneWith', async (selector, causes, kept) => {
    const nodes = fleet?.();
    const [store, other] = nodes ? [await nodes.node(), await nodes.node()] : [openStore()];
    for (const entry of pages) put(store, entry);
    for (const entry of pages) {
      expect(await settled(store, entry.key)).toEqual(entry);
      await other?.get(entry.key);
    }
    const mark = store.mark();
    for (const cause of causes) await store.purge(selector, cause);
    await other?.purges.catchUp();
    for (const node of nodes ? [store, other, await nodes.node()] : [store]) {
      const found = await Promise.all(pages.map(({ key }) => node.get(key)));
      expect(found.flatMap((each) => each?.entry.key ?? [])).toEqual(kept);
    }
    expect(pages.filter((entry) => !store.purgedSince(mark, entry)).map(({ key }) => key)).toEqual(kept);
  });

  it('does not let a running search undo a purge', async () => {
    const store = await open();
    const mark = store.mark();
    await store.purge({ index: ['logs-*'] });
    const [selected, spared] = [entryOf('a'), entryOf('b', { indices: ['metrics'] })];
    expect([selected, spared].map((entry) => store.purgedSince(mark, entry))).toEqual([true, false]);
    expect([selected, spared].map((entry) => store.set(entry, mark))).toEqual(['purged', 'stored']);
    await settled(store, 'b');
    expect(await store.get('a')).toBeUndefined();
    expect(put(store, selected)).toBe('stored');
    expect(await settled(store, 'a')).toEqual(selected);
  });

  it('does not let a write on its way undo a purge', async () => {
    const store = await open();
    put(store, entryOf('a'));
    await store.purge({ key: 'a' });
    put(store, entryOf('later'));
    await settled(store, 'later');
    expect(await store.get('a')).toBeUndefined();
  });

  it.each([-1000 * HOUR, 1000 * HOUR])('takes no notice when the time jumps by %i ms', async (jump) => {
    const store = await open();
    put(store, entryOf('a'));
    put(store, entryOf('b'));
    await settled(store, 'b');
    store.clock.jump(jump);
    await store.purge({ key: 'b' });
    store.clock.jump(-2 * jump);
    expect((await store.get('a')).tier).toBe('memory');
    expect(await store.get('b')).toBeUndefined();
    expect(keysOf(store)).toEqual(['a']);
  });
});
