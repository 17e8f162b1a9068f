import { DAY } from '../../common/duration';
import { HISTORY_LIMITS } from '../../server/purge/history';
import { PURGE_RECORD } from '../../server/purge/memcached_log';
import { reportName } from '../../server/store/memcached/gossip';
import type { Memcached } from '../support/memcached';
import { startMemcached } from '../support/memcached';
import { until } from '../support/until';
import {
  closeAll,
  entryOf,
  fleetOn,
  keysOf,
  openStore,
  put,
  rawClient,
  seed,
  untilDown,
  untilUp,
} from './stores';

jest.setTimeout(60_000);

let server: Memcached;
let second: Memcached;

beforeEach(async () => void ([server, second] = [await startMemcached(), await startMemcached()]));
afterEach(async () => {
  await Promise.all([server.stop(), second.stop()]);
  await closeAll();
});

const logs = entryOf('logs', { indices: ['logs-*'] });
const metrics = entryOf('metrics', { indices: ['metrics'] });
const LOGS = { index: ['logs-1'] };

/** Two nodes that both hold `logs` and `metrics`, as does memcached. */
const warmPair = async (memcached = {}) => {
  const fleet = fleetOn([server], memcached);
  await seed(fleet, logs, metrics);
  const [a, b] = [await fleet.node(), await fleet.node()];
  for (const node of [a, b]) await Promise.all([node.get('logs'), node.get('metrics')]);
  expect([keysOf(a), keysOf(b)]).toEqual([
    ['logs', 'metrics'],
    ['logs', 'metrics'],
  ]);
  return { fleet, a, b };
};

const untilPurged = (node, key = 'logs') => until(() => !keysOf(node).includes(key), 10_000);

describe('entries', () => {
  it('come from memcached once, and from memory after that', async () => {
    const fleet = fleetOn([server]);
    await seed(fleet, logs);
    const node = await fleet.node();
    expect(await node.get('logs')).toEqual({ entry: logs, tier: 'memcached', needsCheck: false });
    expect(await node.get('logs')).toEqual({ entry: logs, tier: 'memory', needsCheck: false });
  });

  it("are replaced by another node's newer one when that is asked for", async () => {
    const { fleet, a } = await warmPair();
    await seed(fleet, { ...logs, header: 'newer' });
    expect((await a.get('logs')).entry.header).toEqual(logs.header);
    expect((await a.getShared('logs')).entry.header).toBe('newer');
    expect((await a.get('logs')).entry.header).toBe('newer');
  });

  it("are left alone when memcached's copy is the same", async () => {
    const { a } = await warmPair();
    expect(await a.getShared('logs')).toEqual({ entry: logs, tier: 'memcached', needsCheck: false });
    expect(a.removals).toEqual([]);
  });

  it('are not replaced by a read that began before they were written', async () => {
    const { a } = await warmPair();
    const reading = a.getShared('logs');
    put(a, { ...logs, header: 'newer' });
    expect(await reading).toBeUndefined();
    expect((await a.get('logs')).entry.header).toBe('newer');
  });

  it('reach memcached even when a full memory turns them away', async () => {
    const node = await fleetOn([server]).node({
      memory: { maxEntries: 1 },
      admission: { policy: 'threshold' },
    });
    put(node, metrics);
    expect(put(node, { ...logs, use: { group: 'logs', id: 'logs' } })).toBe('not_admitted');
    await until(() => node.get('logs'));
    expect(keysOf(node)).toEqual(['metrics']);
  });
});

describe('a purge', () => {
  it('reaches every node whatever its clock says, and spares all else in memcached', async () => {
    const { fleet, a, b } = await warmPair();
    const raw = await rawClient(server);
    await raw.set('neighbour', Buffer.from('kept'), DAY);
    a.clock.jump(-400 * DAY);
    b.clock.jump(400 * DAY);
    await a.purge(LOGS);
    await untilPurged(b);
    for (const node of [a, b, await fleet.node()]) {
      expect(await node.get('logs')).toBeUndefined();
      expect(await node.get('metrics')).toBeDefined();
    }
    expect(b.removals).toEqual(['logs purged']);
    await a.purge({});
    expect(String((await raw.read('get', 'neighbour')).data)).toBe('kept');
  });

  it('is not undone by a search on a node that has yet to receive it', async () => {
    const { fleet, a, b } = await warmPair();
    const mark = b.mark();
    await a.purge(LOGS);
    b.set({ ...logs, header: 'from before' }, mark);
    await untilPurged(b);
    expect(b.set(logs, mark)).toBe('purged');
    await b.close();
    for (const node of [a, await fleet.node()]) expect(await node.get('logs')).toBeUndefined();
  });

  it('is not undone by a write that was still queued when it was recorded', async () => {
    const fleet = fleetOn([server], { compression: false });
    const node = await fleet.node();
    // The second write waits behind the first, which takes many turns of the event loop.
    put(node, { ...logs, value: Buffer.alloc(8 * 2 ** 20) });
    put(node, logs);
    await node.purge(LOGS);
    await node.close();
    expect(await (await fleet.node()).get('logs')).toBeUndefined();
  });

  it('is not undone by a read that was on its way', async () => {
    const fleet = fleetOn([server]);
    await seed(fleet, logs);
    const node = await fleet.node();
    const [found] = await Promise.all([node.get('logs'), node.purge(LOGS)]);
    expect([found, keysOf(node)]).toEqual([undefined, []]);
  });

  it('is kept when many nodes purge at once', async () => {
    const fleet = fleetOn([server]);
    const keys = ['0', '1', '2', '3', '4', '5', '6', '7'];
    await seed(fleet, metrics, ...keys.map((key) => entryOf(key)));
    const nodes = await Promise.all(keys.map(() => fleet.node()));
    await Promise.all(nodes.map((node, i) => node.purge({ key: keys[i] })));
    const reader = await fleet.node();
    await Promise.all(['metrics', ...keys].map((key) => reader.get(key)));
    expect(keysOf(reader)).toEqual(['metrics']);
  });

  it('still holds after it has dropped out of the record', async () => {
    const { fleet, a, b } = await warmPair();
    await a.purge(LOGS);
    await Promise.all(
      Array.from({ length: HISTORY_LIMITS.purged.purges }, (_, i) => a.purge({ key: `${i}` })),
    );
    await untilPurged(b);
    for (const node of [a, b, await fleet.node()]) expect(await node.get('logs')).toBeUndefined();
  });

  it('is widened, not lost, when it is too long for the record', async () => {
    const { a, b } = await warmPair();
    await a.purge({ index: Array.from({ length: 50_000 }, (_, i) => `logs-${i}`) });
    await untilPurged(b);
    expect(await b.get('logs')).toBeUndefined();
  });

  it.each([
    ['is evicted', (raw, key) => raw.delete(key)],
    ['is overwritten with garbage', (raw, key) => raw.set(key, Buffer.from('garbage'), DAY)],
    ['goes back to an earlier state', (raw, key, earlier) => raw.set(key, earlier, DAY)],
    ['goes with a restart', () => server.restart()],
  ])('holds when its record %s', async (_name, lose) => {
    const { fleet, a, b } = await warmPair();
    const raw = await rawClient(server);
    const recordKey = fleet.cipher.keyOf(PURGE_RECORD);
    const { data: earlier } = await raw.read('get', recordKey);
    await a.purge(LOGS);
    await lose(raw, recordKey, earlier);
    await Promise.all([untilPurged(a, 'metrics'), untilPurged(b, 'metrics')]);
    for (const node of [a, b, await fleet.node()]) expect(await node.get('logs')).toBeUndefined();

    await untilUp(a);
    put(a, { ...logs, header: 'fetched again' });
    await until(() => b.get('logs'));
    expect((await b.get('logs')).entry.header).toBe('fetched again');
  });

  it('made while memcached hangs is passed on when it is back', async () => {
    const { fleet, a, b } = await warmPair({ timeout: '1s' });
    await server.hang();
    const [purged] = await Promise.all([a.purge(LOGS), a.clock.pass(1250)]);
    expect(purged).toBe(1);
    expect(a.health()[0].detail).toContain('Purges waiting to be passed on: 1.');
    server.resume();
    await until(async () => {
      expect(await a.get('logs')).toBeUndefined();
      return !keysOf(b).includes('logs');
    });
    for (const node of [b, await fleet.node()]) expect(await node.get('logs')).toBeUndefined();
    expect(keysOf(b)).toEqual(['metrics']);
  });

  it('is carried to a hung server by another node when its author is gone', async () => {
    const fleet = fleetOn([server, second], { timeout: '1s' });
    const entries = Array.from({ length: 40 }, (_, i) => entryOf(`${i}`));
    await seed(fleet, ...entries);
    const [author, other] = [await fleet.node(), await fleet.node()];
    await other.get('0');
    await second.hang();
    // The sound server answers between the steps, so only the hung one times out.
    const timeOut = (node) =>
      until(async () => {
        await node.clock.pass(250);
        await node.purges.catchUp();
        return node.health().some(({ level }) => level === 'danger');
      });
    await timeOut(author);
    await author.purge(LOGS);
    await Promise.all([author.close(), author.clock.pass(2000)]);
    await untilPurged(other, '0');
    await timeOut(other);
    second.resume();
    await untilUp(other, 2);
    const reader = await fleet.node();
    expect((await Promise.all(entries.map(({ key }) => reader.get(key)))).filter(Boolean)).toEqual([]);
  });

  it('that a node may have missed before it first reached memcached empties its memory', async () => {
    await server.kill();
    const node = openStore({ memcached: fleetOn([server]).settings });
    put(node, logs);
    await untilDown(node);
    await server.restart();
    await untilUp(node);
    expect(node.removals).toEqual(['logs purged']);
  });
});

describe('the record of purges', () => {
  /** Writes the record as another program with the secret would. */
  const rewrite = async (fleet, change) => {
    const raw = await rawClient(server);
    const key = fleet.cipher.keyOf(PURGE_RECORD);
    const record = JSON.parse(String(await fleet.cipher.open(key, (await raw.read('get', key)).data)));
    const changed = change(record);
    const text = typeof changed === 'string' ? changed : JSON.stringify(changed);
    await raw.set(key, await fleet.cipher.seal(key, Buffer.from(text)), DAY);
  };
  /** As release 0.1.0 does it. */
  const append = (fleet, ...added) =>
    rewrite(fleet, ({ epoch, count, purges }) => ({
      epoch,
      count: count + added.length,
      purges: [...purges, ...added],
    }));

  it('follows a node of release 0.1.0, and leaves out what is not a purge', async () => {
    const { fleet, a, b } = await warmPair();
    const bad = [{ indices: ['metrics'] }, { index: 7 }, { field: [null] }, null].map((selector, at) => ({
      id: String(at),
      selector,
    }));
    await append(fleet, ...bad, null, 'text', { id: 'good', selector: { index: 'logs-*' } });
    await Promise.all([a.purges.catchUp(), b.purges.catchUp()]);
    expect([keysOf(a), keysOf(b)]).toEqual([['metrics'], ['metrics']]);
    expect(a.lines).toContainEqual(expect.stringContaining('could not be read'));
    await a.purge({ key: 'none' });
    const late = await fleet.node();
    expect([await late.get('logs'), (await late.get('metrics'))?.tier]).toEqual([undefined, 'memcached']);
  });

  it.each(['{', 'null', '{"epoch":"e","count":"many","purges":7}'])(
    'is started again if it is %s',
    async (text) => {
      const { fleet, a, b } = await warmPair();
      await rewrite(fleet, () => text);
      for (const node of [a, b]) await node.purges.catchUp();
      expect([keysOf(a), keysOf(b), a.health()]).toMatchObject([[], [], [{ level: 'ok' }]]);
      put(a, logs);
      await until(() => b.get('logs'));
    },
  );

  it('does not let a purge that a node knows hide an equal one that it does not', async () => {
    const { fleet, a } = await warmPair();
    const known = { id: 'known', selector: LOGS };
    await append(fleet, known);
    await a.purges.catchUp();
    put(a, logs);
    // Another purge came, and then a slow node passed the first on again.
    await rewrite(fleet, (record) => ({
      ...record,
      count: 3,
      forgotten: { purged: 0, refreshed: 0 },
      purges: [{ ...known, count: 3, replaced: 2 }],
    }));
    await a.purges.catchUp();
    expect(keysOf(a)).toEqual(['metrics']);
  });

  it('takes repeated purges from a long outage without widening them', async () => {
    const { fleet, a } = await warmPair({ timeout: '1s' });
    await server.hang();
    await a.clock.pass(2250);
    await untilDown(a);
    for (let at = 0; at < 3000; at++) await a.purge(LOGS, 'change');
    expect((await a.purges.submit(LOGS)).warning).toContain('No memcached server took the purge');
    server.resume();
    await untilUp(a);
    const late = await fleet.node();
    expect([await late.get('logs'), (await late.get('metrics'))?.tier]).toEqual([undefined, 'memcached']);
  });
});

describe('a refresh', () => {
  const needChecks = (node) =>
    Promise.all(['logs', 'metrics'].map(async (key) => (await node.get(key)).needsCheck));

  it('leaves its entries to be checked on every node, until one stores them again', async () => {
    const { fleet, a, b } = await warmPair();
    expect(await a.purge(LOGS, 'refresh')).toBe(0);
    await b.purges.catchUp();
    const late = await fleet.node();
    for (const node of [a, b, late, late]) expect(await needChecks(node)).toEqual([true, false]);
    put(a, logs);
    await until(async () => !(await b.getShared('logs')).needsCheck);
    expect([await needChecks(b), b.removals]).toEqual([[false, false], []]);
  });

  it.each(['has', 'has not'])(
    'holds for a running search on a node that %s received it',
    async (received) => {
      const { fleet, a, b } = await warmPair();
      const mark = b.mark();
      await a.purge(LOGS, 'refresh');
      if (received === 'has') await b.purges.catchUp();
      expect(b.set({ ...logs, header: 'from before' }, mark)).toBe('stored');
      await b.close();
      expect(await (await fleet.node()).get('logs')).toMatchObject({
        entry: { header: 'from before' },
        needsCheck: true,
      });
    },
  );
});

describe('gossip', () => {
  it('passes between nodes, and ends when a node leaves or falls silent', async () => {
    const fleet = fleetOn([server]);
    const [a, b, c] = [await fleet.node(), await fleet.node(), await fleet.node()];
    expect(await a.gossip.exchange('a', { hits: 1 })).toEqual({});
    await Promise.all([b.gossip.publish('b b\r\n', { hits: 2 }), c.gossip.publish('c', { hits: 3 })]);
    expect(await a.gossip.exchange('a', { hits: 4 })).toEqual({ 'b b\r\n': { hits: 2 }, c: { hits: 3 } });
    await b.close();
    expect(await c.gossip.exchange('c', {})).toEqual({ a: { hits: 4 } });
    await (await rawClient(server)).delete(fleet.cipher.keyOf(reportName('c')));
    expect(await a.gossip.exchange('a', {})).toEqual({});
  });

  it.each([0, 1])('passes while server %i of two is down', async (dead) => {
    const fleet = fleetOn([server, second]);
    const [a, b] = [await fleet.node(), await fleet.node()];
    await [server, second][dead].kill();
    await Promise.all([untilDown(a), untilDown(b)]);
    await a.gossip.exchange('a', 1);
    expect(await b.gossip.exchange('b', 2)).toEqual({ a: 1 });
  });
});
