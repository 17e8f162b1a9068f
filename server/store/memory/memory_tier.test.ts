import fc from 'fast-check';
import { DAY, HOUR, MINUTE } from '../../../common/duration';
import { parseSettings } from '../../../common/settings';
import { closeAll, entryOf, keysOf, openStore, put } from '../../../test/store/stores';
import { selects } from '../../purge/selector';

afterEach(closeAll);

/** One request as the pipeline makes it. */
const request = async (store, key, costMs = 200, group = 'logs') => {
  const use = { group, id: key };
  store.admission.record(use);
  if (!(await store.get(key))) return put(store, entryOf(key, {}, { costMs, use }));
  store.recordHit(key);
  return 'hit';
};

const names = (prefix, count) => Array.from({ length: count }, (_, i) => `${prefix}${i}`);

const pageOf = (key, rest = {}) => entryOf(key, {}, { kind: 'slices', ...rest });

describe('bounds', () => {
  it('evicts the entry used longest ago, and logs the first time only', async () => {
    const store = openStore({ memory: { maxEntries: 2 } });
    for (const key of ['a', 'b']) put(store, entryOf(key));
    await store.get('a');
    for (const key of ['c', 'd']) put(store, entryOf(key));
    expect(store.removals).toEqual(['b size', 'a size']);
    expect(store.lines).toEqual([expect.stringContaining('info: The cache is full')]);
  });

  it('logs entries that are too large once a minute, naming the setting', () => {
    const store = openStore({ memory: { size: '10kb', maxEntrySize: '20kb' } });
    put(store, entryOf('kept'));
    const write = (bytes) => put(store, entryOf('a', {}, { value: Buffer.alloc(bytes) }));
    expect([write(30_000), write(30_000)]).toEqual(['too_large', 'too_large']);
    store.clock.advance(MINUTE);
    expect(write(10_000)).toBe('too_large');
    expect(store.lines).toEqual([
      expect.stringContaining('memory.maxEntrySize'),
      expect.stringContaining('memory.size. (1 more'),
    ]);
    expect(keysOf(store)).toEqual(['kept']);
  });

  it('shrinks when its size is lowered', () => {
    const store = openStore();
    for (const key of names('', 100)) put(store, entryOf(key));
    store.configure(parseSettings({ memory: { size: '20kb' } }, {}).memory);
    const { bytes, maxBytes } = store.usage();
    expect(maxBytes).toBe(20_480);
    expect(bytes).toBeLessThanOrEqual(maxBytes);
    expect(keysOf(store)).toContain('99');
  });

  it('does not keep a large allocation alive through a view of it', async () => {
    const store = openStore();
    put(store, entryOf('a', {}, { value: Buffer.alloc(2 ** 20).subarray(0, 5000) }));
    expect((await store.get('a')).entry.value.buffer.byteLength).toBe(5000);
  });

  it('lists entries, and survives a listener that throws', () => {
    const store = openStore();
    store.onRemoval(() => {
      throw new Error('broken');
    });
    const { value, header, ...listed } = entryOf('a', {}, { ttl: 5 });
    for (let i = 0; i < 2; i++) put(store, { ...listed, value, header });
    store.recordHit('a');
    expect([...store.entries()]).toEqual([
      { ...listed, hits: 1, storedAt: store.clock.now(), bytes: expect.any(Number) },
    ]);
    store.purge({ key: 'a' });
    expect(store.removals).toEqual(['a replaced', 'a purged']);
    expect(store.lines).toEqual([expect.stringContaining('broken')]);
  });

  it('keeps its limits, its accounts and its label index through any run of operations', async () => {
    const name = fc.constantFrom('logs-1', 'logs-2', 'logs-*', '*-1', 'm', '_all');
    const list = fc.array(name, { maxLength: 3 });
    const key = fc.constantFrom(...names('k', 12));
    const labels = fc.record({
      indices: list,
      fields: list,
      user: fc.constantFrom('ann', undefined),
      rule: name,
      goneWith: fc.option(list, { nil: undefined }),
    });
    const step = fc.oneof(
      {
        weight: 5,
        arbitrary: fc.record({ key, labels, kind: fc.constantFrom('answer', 'slices'), bytes: fc.nat(9000) }),
      },
      fc.record({ hit: key }),
      fc.record({
        purge: fc.record(
          { index: list, field: list, user: fc.constant('ann'), rule: name, key },
          { requiredKeys: [] },
        ),
        cause: fc.constantFrom(undefined, 'gone'),
      }),
    );
    const property = fc.asyncProperty(fc.array(step, { maxLength: 60, size: 'max' }), async (steps) => {
      const store = openStore({ memory: { size: '30kb', maxEntries: 8 } });
      const written = new Map();
      for (const each of steps) {
        if (each.hit) store.recordHit(each.hit);
        else if (each.purge) {
          const spared = keysOf(store).filter((held) => !selects(each.purge, written.get(held), each.cause));
          await store.purge(each.purge, each.cause);
          expect(keysOf(store)).toEqual(spared);
        } else {
          written.set(
            each.key,
            entryOf(each.key, each.labels, { kind: each.kind, value: Buffer.alloc(each.bytes) }),
          );
          put(store, written.get(each.key));
          expect(keysOf(store)).toContain(each.key);
        }
        expect(store.usage().bytes).toBeLessThanOrEqual(30 * 1024);
        expect(store.usage().answers + store.usage().slices).toBeLessThanOrEqual(8);
      }
      await store.purge({});
      expect(store.usage()).toMatchObject({ answers: 0, slices: 0, bytes: 0 });
    });
    await fc.assert(property, { seed: 3, numRuns: 60 });
  }, 30_000);
});

describe('expiry', () => {
  it('ends an entry after its last use, or after its write however much it is used', async () => {
    const store = openStore({ memory: { expireAfterWrite: '3h' } });
    for (const key of ['busy', 'quiet']) put(store, entryOf(key));
    store.clock.advance(2 * HOUR - 1);
    expect(await store.get('busy')).toBeDefined();
    store.clock.advance(1);
    expect(await store.get('quiet')).toBeUndefined();
    store.clock.advance(HOUR);
    expect(await store.get('busy')).toBeUndefined();
    expect(store.removals).toEqual(['quiet idle', 'busy expired']);
  });

  it.each([
    [undefined, 2 * HOUR, 4 * DAY],
    ['2h', 2 * HOUR, 2 * HOUR],
    ['5d', 5 * DAY, 5 * DAY],
  ])(
    'with expireAfterAccess at %s, ends an unread answer after %i ms and slices after %i',
    async (expireAfterAccess, ...limits) => {
      for (const [at, make] of [entryOf, pageOf].entries()) {
        const store = openStore({ memory: { expireAfterAccess } });
        for (const key of ['early', 'late']) put(store, make(key));
        store.clock.advance(limits[at] - 1);
        expect(await store.get('early')).toBeDefined();
        store.clock.advance(1);
        expect(await store.get('late')).toBeUndefined();
        expect(store.removals).toEqual(['late idle']);
      }
    },
  );

  it('counts from the fetch, and frees an old entry that was stored after younger ones', async () => {
    const store = openStore({ memory: { expireAfterWrite: '1h' } }, { fetchedAtOf: ({ header }) => header });
    const fetched = (key, agoMs) => put(store, entryOf(key, {}, { header: store.clock.now() - agoMs }));
    expect([fetched('young', 0), fetched('old', HOUR - 1), fetched('older', HOUR)]).toEqual([
      'stored',
      'stored',
      'too_old',
    ]);
    store.clock.advance(1);
    await store.clock.pass(6000);
    expect([keysOf(store), store.removals]).toEqual([['young'], ['old expired']]);
  });

  it('frees memory without traffic, and then leaves no timer', async () => {
    const store = openStore();
    for (const key of names('', 2500)) put(store, entryOf(key));
    store.clock.advance(HOUR);
    await store.get('0');
    for (const left of [['0'], []]) {
      store.clock.advance(HOUR);
      await store.clock.pass(6000);
      expect(keysOf(store)).toEqual(left);
    }
    const setTimer = jest.spyOn(store.clock, 'setTimer');
    await store.clock.pass(HOUR);
    expect([store.usage().bytes, setTimer.mock.calls.length]).toEqual([0, 0]);
  });
});

describe('segments', () => {
  it('keep an entry that has hit through a flood of one-off searches, also once it is replaced', () => {
    const store = openStore({ memory: { maxEntries: 10 } });
    put(store, entryOf('panel'));
    store.recordHit('panel');
    for (const key of names('once', 100)) {
      put(store, entryOf(key));
      if (key === 'once50') put(store, entryOf('panel'));
    }
    expect(store.removals.filter((removal) => removal.startsWith('panel'))).toEqual(['panel replaced']);
  });

  it('give way when what is protected is no longer wanted', async () => {
    const store = openStore({ memory: { maxEntries: 100 } });
    for (const key of names('old', 100)) for (let i = 0; i < 2; i++) await request(store, key, 200, 'old');
    // Each new key comes back just once, after more newcomers than a fixed probation of a fifth would hold.
    const results = [];
    for (let i = 0; i < 1000; i++) {
      await request(store, `new${i}`);
      if (i >= 30) results.push(await request(store, `new${i - 30}`));
    }
    expect(new Set(results.slice(-300))).toEqual(new Set(['hit']));
  });
});

describe.each([{ maxEntries: 100 }, { size: '200kb' }])('slices in a memory of %j', (memory) => {
  /** Every other answer is hit once, as when a colleague has the same dashboard open. */
  const flood = async (store, prefix) => {
    for (const [at, key] of names(prefix, 1000).entries())
      for (let uses = 0; uses <= at % 2; uses++) await request(store, key);
  };

  it('are admitted, and outlast a flood of answers without being read', async () => {
    const store = openStore({ memory, admission: { policy: 'threshold' } });
    await flood(store, 'morning');
    const use = { group: 'slices of logs', id: 'unseen' };
    const writes = names('page', 60).map((key) => put(store, pageOf(key, { use, costMs: 5 })));
    expect(new Set(writes)).toEqual(new Set(['stored']));
    await flood(store, 'afternoon');
    expect(store.usage().slices).toBe(60);
    expect(await request(store, 'afternoon999')).toBe('hit');
  });

  it('take all the room that is free, give a quarter back to answers, and lose unused pages first', async () => {
    const store = openStore({ memory });
    put(store, pageOf('used'));
    store.recordHit('used');
    for (const key of names('page', 500)) put(store, pageOf(key));
    const full = store.usage().slices;
    expect(full).toBeGreaterThanOrEqual(100);
    await flood(store, 'answer');
    const { slices } = store.usage();
    expect(slices / full).toBeCloseTo(0.75, 1);
    for (const key of names('more', 500)) put(store, pageOf(key));
    expect(store.usage().answers / full).toBeCloseTo(0.25, 1);
    expect(keysOf(store)).toContain('used');
  });
});

describe('admission', () => {
  const fullStore = async (admission) => {
    const store = openStore({ memory: { maxEntries: 3 }, admission });
    for (const key of names('held', 3)) expect(await request(store, key, 50)).toBe('stored');
    return store;
  };

  const usesUntilStored = async (store, costMs) => {
    let uses = 1;
    while (uses < 20 && (await request(store, 'new', costMs)) === 'not_admitted') uses += 1;
    return uses;
  };

  it.each([
    [{ policy: 'threshold' }, 100, 2],
    [{ policy: 'threshold' }, 99, 5],
    [{ policy: 'threshold', costlyUses: 3, costlyFrom: '10ms' }, 10, 3],
    [{}, 100, 1],
    [{}, 30, 1],
    [{}, 10, 3],
    [{}, 1, 5],
  ])('under %j, a full cache takes a search of %i ms at use %i', async (admission, costMs, uses) => {
    expect(await usesUntilStored(await fullStore(admission), costMs)).toBe(uses);
  });

  it("counts only a pattern's last uses, whatever other patterns do", async () => {
    const store = await fullStore({ policy: 'threshold', history: 10 });
    const others = (group) => names('other', 10).forEach((id) => store.admission.record({ group, id }));
    await request(store, 'new');
    others('logs');
    expect(await request(store, 'new')).toBe('not_admitted');
    others('metrics');
    expect(await request(store, 'new')).toBe('stored');
  });

  it('is not needed without a use, or by a replacement', async () => {
    const store = await fullStore({ policy: 'threshold', minCost: '10ms' });
    const use = { group: 'logs', id: 'unseen' };
    const larger = entryOf('held0', {}, { costMs: 1, value: Buffer.alloc(9000) });
    expect(put(store, { ...larger, use })).toBe('stored');
    expect(put(store, entryOf('always', {}, { costMs: 1 }))).toBe('stored');
  });

  it('keeps out what is below the minimum cost even when there is room, and can change at run time', async () => {
    const store = openStore({ admission: { minCost: '10ms' } });
    expect([await request(store, 'a', 9), await request(store, 'b', 10)]).toEqual(['too_cheap', 'stored']);
    store.admission.configure(parseSettings({}, {}).admission);
    expect(await request(store, 'a', 9)).toBe('stored');
  });
});
