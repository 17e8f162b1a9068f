import { randomBytes } from 'crypto';
import { once } from 'events';
import { connect, createServer } from 'net';
import { systemClock } from '../../common/clock';
import { DAY, HOUR } from '../../common/duration';
import type { Memcached } from '../support/memcached';
import { startMemcached } from '../support/memcached';
import { until } from '../support/until';
import { closeAll, entryOf, fleetOn, openStore, put, rawClient, seed, untilDown, untilUp } from './stores';

jest.setTimeout(60_000);

let server: Memcached;
const extras: Memcached[] = [];

const extraServer = async (options = {}) => {
  extras.push(await startMemcached(options));
  return extras.at(-1);
};

beforeAll(async () => void (server = await startMemcached()));
afterEach(async () => {
  await Promise.all(extras.splice(0).map((each) => each.stop()));
  await closeAll();
});
afterAll(() => server.stop());

const warningsOf = ({ lines }) => lines.filter((line) => line.startsWith('warn'));

const secondsLeft = async (key: string) => {
  const socket = connect(server.port, '127.0.0.1');
  socket.write(`mg ${key} t\r\n`);
  const [reply] = await once(socket, 'data');
  socket.destroy();
  return Number(/ t(-?\d+)/.exec(String(reply))[1]);
};

describe('items', () => {
  it('chunks a 5 MB answer, and misses quietly when a chunk is lost', async () => {
    const fleet = fleetOn([server]);
    const value = randomBytes(5 * 2 ** 20);
    await seed(fleet, entryOf('a', {}, { value }));
    const reader = await fleet.node();
    expect((await reader.getShared('a')).entry.value.equals(value)).toBe(true);
    await (await rawClient(server)).delete(`${fleet.itemKey('a')}:4`);
    expect(await reader.getShared('a')).toBeUndefined();
    expect(reader.lines).toEqual([]);
  });

  it('misses when the chunks come from two writes', async () => {
    const fleet = fleetOn([server]);
    const raw = await rawClient(server);
    const chunkKey = `${fleet.itemKey('a')}:1`;
    await seed(fleet, entryOf('a', {}, { value: randomBytes(2 ** 20) }));
    const earlier = await raw.read('get', chunkKey);
    await seed(fleet, entryOf('a', {}, { value: randomBytes(2 ** 20) }));
    await raw.set(chunkKey, earlier.data, DAY);
    expect(await (await fleet.node()).get('a')).toBeUndefined();
  });

  it.each([
    ['2h', 7200],
    ['45d', 30 * 86_400],
  ])('gives an entry that lasts %s a lifetime of %i s', async (expireAfterWrite, seconds) => {
    const fleet = fleetOn([server]);
    const node = await fleet.node({ memory: { expireAfterWrite } });
    put(node, entryOf('a'));
    await until(() => node.getShared('a'));
    const left = await secondsLeft(fleet.itemKey('a'));
    expect(left).toBeGreaterThan(seconds - 60);
    expect(left).toBeLessThanOrEqual(seconds);
  });

  it.each([
    [undefined, 7 * 86_400],
    ['2h', 7200],
  ])('with expireAfterAccess at %s, gives slices a lifetime of %i s', async (expireAfterAccess, seconds) => {
    const fleet = fleetOn([server]);
    const node = await fleet.node({ memory: { expireAfterAccess } });
    put(node, entryOf('a', {}, { kind: 'slices' }));
    await until(() => node.getShared('a'));
    const left = await secondsLeft(fleet.itemKey('a'));
    expect(left).toBeGreaterThan(seconds - 60);
    expect(left).toBeLessThanOrEqual(seconds);
  });

  it('writes slices again that are read after half of expireAfterAccess, unless a purge comes first', async () => {
    const fleet = fleetOn([server]);
    const [node, raw] = [await fleet.node({ memory: { expireAfterAccess: '2h' } }), await rawClient(server)];
    const item = async () => {
      await until(() => node.getShared('a'));
      return (await raw.read('get', fleet.itemKey('a'))).data.toString('hex');
    };
    put(node, entryOf('a', {}, { kind: 'slices' }));
    const first = await item();
    node.clock.advance(HOUR - 1);
    await node.get('a');
    expect(await item()).toBe(first);
    node.clock.advance(1);
    await node.get('a');
    expect(await item()).not.toBe(first);

    node.clock.advance(HOUR);
    await Promise.all([node.get('a'), node.purge({ key: 'a' })]);
    await node.close();
    expect(await (await fleet.node()).get('a')).toBeUndefined();
  });

  it('shows nothing of an entry to whoever reads memcached', async () => {
    const fleet = fleetOn([server], { compression: false });
    await seed(fleet, entryOf('payroll', { indices: ['payroll'], user: 'payroll' }));
    const { data } = await (await rawClient(server)).read('get', fleet.itemKey('payroll'));
    expect(fleet.itemKey('payroll') + data.toString('latin1')).not.toContain('payroll');
    expect(await (await fleetOn([server]).node()).get('payroll')).toBeUndefined();
  });

  it.each([
    ['garbage', () => Buffer.concat([Buffer.of(1, 1), randomBytes(200)])],
    ['nothing', () => Buffer.alloc(0)],
    ["another key's value", (_own, other) => other],
    ['an unknown format', (own) => Buffer.concat([Buffer.of(1, 9), own.subarray(2)])],
    ['a value cut short', (own) => own.subarray(0, -1)],
  ])('misses on %s, says so once, and carries on', async (_name, forge) => {
    const fleet = fleetOn([server]);
    await seed(fleet, entryOf('a'), entryOf('b'));
    const raw = await rawClient(server);
    const [own, other] = await Promise.all(['a', 'b'].map((key) => raw.read('get', fleet.itemKey(key))));
    await raw.set(fleet.itemKey('a'), forge(own.data, other.data), DAY);
    const reader = await fleet.node();
    for (let i = 0; i < 5; i++) expect(await reader.get('a')).toBeUndefined();
    expect((await reader.get('b')).entry).toEqual(entryOf('b'));
    expect(warningsOf(reader)).toEqual([expect.stringContaining('failed authentication')]);
    expect(reader.health().map(({ level }) => level)).toEqual(['ok', 'warning']);
    reader.clock.advance(DAY);
    expect(reader.health().map(({ level }) => level)).toEqual(['ok']);
  });

  it('stays up, and warns once, when the server refuses items as too large', async () => {
    const small = await extraServer({ args: ['-I', '64k', '-o', 'slab_chunk_max=32768'] });
    const node = await fleetOn([small]).node();
    for (let i = 0; i < 5; i++) put(node, entryOf(`large ${i}`, {}, { value: randomBytes(200_000) }));
    await until(() => node.health().length === 2);
    put(node, entryOf('small'));
    await until(() => node.getShared('small'));
    expect(warningsOf(node)).toEqual([expect.stringContaining('object too large')]);
  });

  it('drops writes that outrun the server, and reports it', async () => {
    const node = await fleetOn([server]).node();
    const value = Buffer.alloc(15 * 2 ** 20);
    for (let i = 0; i < 6; i++) expect(put(node, entryOf(`${i}`, {}, { value }))).toBe('stored');
    await until(() => node.getShared('3'));
    expect(await node.getShared('5')).toBeUndefined();
    expect(warningsOf(node)).toEqual([expect.stringContaining('the write queue was full')]);
  });
});

describe('outages', () => {
  /** Whether a promise settles before any I/O or timer could. */
  const settlesAtOnce = (promise: Promise<unknown>) =>
    Promise.race([promise.then(() => true), new Promise((resolve) => setImmediate(resolve, false))]);

  it('pays one timeout for a hung server, then nothing until it is back', async () => {
    const hung = await extraServer();
    const fleet = fleetOn([hung], { timeout: '1s' });
    await seed(fleet, entryOf('shared'));
    const node = await fleet.node();
    put(node, entryOf('own'));
    await hung.hang();
    const [found] = await Promise.all([node.get('shared'), node.clock.pass(1250)]);
    expect(found).toBeUndefined();
    expect(node.health()).toEqual([
      expect.objectContaining({
        level: 'danger',
        detail: expect.stringContaining('no reply within 1000 ms'),
      }),
    ]);
    for (const call of [node.get('shared'), node.gossip.exchange('a', 1), node.purge({ key: 'none' })]) {
      expect(await settlesAtOnce(call)).toBe(true);
    }
    expect(put(node, entryOf('meanwhile'))).toBe('stored');

    hung.resume();
    await untilUp(node);
    const tiers = await Promise.all(['shared', 'own'].map(async (key) => (await node.get(key)).tier));
    expect(tiers).toEqual(['memcached', 'memory']);
    expect(node.lines).toEqual([
      expect.stringContaining('is unavailable'),
      expect.stringContaining('Purged on this node only'),
      expect.stringContaining('is back'),
    ]);
  });

  it('does not take a stall of its own process for a hung server', async () => {
    const fleet = fleetOn([server], { timeout: '500ms' });
    await seed(fleet, entryOf('a', {}, { value: randomBytes(2 ** 20) }));
    const node = await fleet.node({}, { clock: systemClock });
    const reading = node.get('a');
    await new Promise(setImmediate);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1000);
    expect((await reading).tier).toBe('memcached');
  });

  it('starts without memcached, and joins it later', async () => {
    const late = await extraServer();
    await late.kill();
    const node = openStore({ memcached: fleetOn([late]).settings });
    expect(await node.get('a')).toBeUndefined();
    expect(node.health()[0].detail).toContain('ECONNREFUSED');
    await late.restart();
    await untilUp(node);
    put(node, entryOf('a'));
    await until(() => node.getShared('a'));
  });

  it('hits with the very first read after it starts', async () => {
    const fleet = fleetOn([server]);
    await seed(fleet, entryOf('a'));
    expect((await openStore({ memcached: fleet.settings }).get('a')).tier).toBe('memcached');
  });

  it("loses only a dead server's share of the entries", async () => {
    const fleet = fleetOn([server, await extraServer()]);
    const entries = Array.from({ length: 60 }, (_, i) => entryOf(`${i}`));
    await seed(fleet, ...entries);
    const raw = await rawClient(server);
    const onSurvivor = await Promise.all(entries.map(({ key }) => raw.read('get', fleet.itemKey(key))));
    const node = await fleet.node();
    await extras[0].kill();
    const found = await Promise.all(entries.map(({ key }) => node.get(key)));
    expect(found.map(Boolean)).toEqual(onSurvivor.map(Boolean));
    expect(new Set(found.map(Boolean)).size).toBe(2);
  });

  it.each([
    ['another protocol', 'HTTP/1.1 400 Bad Request\r\n\r\n', 'it sent "HTTP/1.1 400 Bad Request"'],
    ["another key's item", 'VALUE other 0 1 1\r\nx\r\nEND\r\n', 'fits no command'],
    ['an enormous value', 'VALUE k 0 9999999999\r\n', 'announced a value'],
  ])('gives up on a server that answers with %s', async (_name, reply, cause) => {
    const impostor = createServer((socket) =>
      socket.on('data', () => socket.write(reply)).on('error', () => {}),
    );
    await once(impostor.listen(0, '127.0.0.1'), 'listening');
    const node = openStore({
      memcached: fleetOn([{ address: `127.0.0.1:${impostor.address().port}` }]).settings,
    });
    expect(await node.get('a')).toBeUndefined();
    impostor.close();
    expect(node.health()[0].detail).toContain(cause);
  });

  it('names the cause when the server has compare-and-swap switched off', async () => {
    const node = openStore({ memcached: fleetOn([await extraServer({ args: ['-C'] })]).settings });
    await untilDown(node);
    expect(node.health()[0].detail).toContain('--disable-cas');
  });
});

describe('TLS', () => {
  it.each([
    ['an authority that it does not trust', () => true, /self.signed/],
    ['another name', (files) => ({ ...files, serverName: 'other.invalid' }), /does not match/],
  ])('refuses a certificate of %s', async (_name, tls, cause) => {
    const secured = await extraServer({ tls: true });
    const node = openStore({ memcached: fleetOn([secured], { tls: tls(secured.tls) }).settings });
    await untilDown(node);
    expect(node.health()[0].detail).toMatch(cause);
  });

  it.each([
    [`${__dirname}/absent.pem`, 'must be the path of a PEM file that can be read (ENOENT)'],
    [`${__dirname}/../../LICENSE`, 'must be a file in PEM format'],
  ])('stops at a file that it cannot use, naming the setting', (certificateAuthority, message) => {
    const { settings } = fleetOn([server], { tls: { certificateAuthority } });
    expect(() => openStore({ memcached: settings })).toThrow(
      `memcached.tls.certificateAuthority: ${message}`,
    );
  });
});
