import { MINUTE, SECOND } from '../../../common/duration';
import { countBy, startNode, user } from '../../../test/admin/cache_node';

const on = (id) => ({ dashboard: { id, title: `Title of ${id}` } });
const withRule = (rule, more = {}) => startNode({ settings: { rules: [{ id: 'all', ...rule }], ...more } });
const adviceOf = async (node, request) => (await node.ask('GET advice', request)).advice;
const follow = (node, { change }) => node.ask(`PUT ${change.path}`, { body: change.body });

/** Gives the number of hits. */
const replay = async (node, times, pauseMs, searchAt) => {
  let hits = 0;
  for (let at = 0; at < times; at += 1) {
    hits += Number((await node.search(searchAt(at))).status === 'hit');
    node.clock.advance(pauseMs);
  }
  return hits;
};

it('has nothing to say of a cache that works, or of a few searches', async () => {
  const node = await withRule({ ttl: '1h' });
  await replay(node, 100, 20 * SECOND, (at) => ({ body: countBy(`field${at % 4}`) }));
  expect(await node.ask('GET advice')).toEqual({
    observed_ms: 2000 * SECOND,
    observed_searches: 100,
    advice: [],
  });
});

describe('a longer TTL', () => {
  it('saves what it promised, and changes only that dashboard', async () => {
    const node = await withRule({ ttl: '3s', match: { index: 'logs' } });
    const refresh = (id) => replay(node, 40, 10 * SECOND, () => ({ origin: on(id) }));
    expect(await refresh('web')).toBe(0);
    const [advice] = await adviceOf(node);
    expect(advice).toMatchObject({
      kind: 'longer_ttl',
      title: 'Give the dashboard "Title of web" a TTL of 30s',
      saving: { cluster_ms: 6000 },
    });

    expect((await follow(node, advice)).rules).toMatchObject([
      { match: { index: 'logs', dashboard: 'web' }, ttl: '30s' },
      { id: 'all', ttl: '3s' },
    ]);
    expect(await adviceOf(node)).toEqual([]);
    expect(await refresh('web')).toBe(advice.saving.searches);
    expect(await refresh('other')).toBe(0);
  });

  it('changes the rule itself where there is no dashboard, and never over another save', async () => {
    const node = await withRule({ ttl: '3s' });
    await replay(node, 40, 10 * SECOND, () => ({}));
    const [{ change }] = await adviceOf(node);
    expect(change.body.rules).toEqual([{ id: 'all', ttl: '30s' }]);
    await node.saveRules([]);
    expect(await node.call('PUT rules', change)).toMatchObject({ status: 409 });
  });

  it.each(['*', '-web'])('offers no click for a dashboard whose id is the pattern %s', async (id) => {
    const node = await withRule({ ttl: '3s' });
    await replay(node, 40, 10 * SECOND, () => ({ origin: on(id) }));
    expect(await adviceOf(node)).toEqual([expect.not.objectContaining({ change: expect.anything() })]);
  });
});

describe('a field that breaks the key', () => {
  const sliding = (now, filter, more = {}) => {
    const range = {
      time: { gte: new Date(now - 60 * MINUTE).toISOString(), lte: new Date(now).toISOString() },
    };
    return {
      body: { size: 0, query: { bool: { filter: [{ range }, filter] } }, ...more },
      params: { preference: now },
    };
  };
  const any = { match_all: {} };

  it.each([
    [
      "the time in a script's parameters",
      (now) =>
        sliding(now, { script: { script: { source: "doc['due'].value < params.now", params: { now } } } }),
      [{ key: 'query.bool.filter.1.script.script.params.now', action: 'round', step: '1m' }],
    ],
    [
      'bounds that are bare numbers',
      (now) => ({ body: { size: 0, query: { range: { time: { gte: now - MINUTE, lte: now } } } } }),
      ['gte', 'lte'].map((bound) => ({ key: `query.range.time.${bound}`, action: 'round', step: '1m' })),
    ],
    [
      'a statistics tag',
      (now) => sliding(now, any, { stats: [`request-${now}`] }),
      [{ key: 'stats.0', action: 'ignore' }],
    ],
  ])('is found in %s, and the click brings hits', async (_name, searchAt, modifiers) => {
    const node = await withRule({ ttl: '1m' });
    const refresh = () => replay(node, 30, 10 * SECOND, () => searchAt(node.clock.now()));
    expect(await refresh()).toBe(0);
    const [advice] = await adviceOf(node);
    expect(advice).toMatchObject({ kind: 'unstable_field', change: { body: { rules: [{ modifiers }] } } });
    expect(JSON.stringify(await adviceOf(node, { canManage: false }))).not.toContain(modifiers[0].key);
    await follow(node, advice);
    expect(Math.abs((await refresh()) - advice.saving.searches)).toBeLessThanOrEqual(2);
  });

  it.each([
    ['a customer', (at) => `customer-${at}`],
    ['a time that does not follow the clock', (at) => 1_700_000_000_000 + at * 60 * MINUTE],
  ])('is named but never ignored by a click when it is %s', async (_name, valueAt) => {
    const node = await withRule({ ttl: '1m' });
    await replay(node, 40, SECOND, (at) => sliding(node.clock.now(), { term: { id: valueAt(at) } }));
    const [advice] = await adviceOf(node);
    expect(advice.detail).toContain('query.bool.filter.1.term.id');
    expect(advice).not.toHaveProperty('change');
  });

  it('is not seen in a person who tries a few filters', async () => {
    const node = await withRule({ ttl: '1m' });
    await replay(node, 10, SECOND, (at) => sliding(node.clock.now(), { term: { id: at } }));
    expect(await adviceOf(node)).toEqual([]);
  });
});

describe('a rule whose entries are never reused', () => {
  const oneOffs = (node) => replay(node, 30, MINUTE, (at) => ({ index: `logs-${at}` }));

  it('can be turned to never, which frees its memory for others', async () => {
    const node = await withRule({ ttl: '1h' });
    await oneOffs(node);
    const [advice] = await adviceOf(node);
    const bytes = (await node.ask('GET entries')).entries.reduce(
      (sum, entry) => sum + entry.size_in_bytes,
      0,
    );
    expect(advice).toMatchObject({ kind: 'unused_rule', saving: { bytes } });
    await follow(node, advice);
    expect(await node.search()).toMatchObject({ reason: 'never' });
  });

  it('is left alone after one hit, or when a longer TTL would fix it', async () => {
    const used = await withRule({ ttl: '1h' });
    await oneOffs(used);
    await used.search({ index: 'logs-1' });
    expect(await adviceOf(used)).toEqual([]);
    const curable = await withRule({ ttl: '3s' });
    await replay(curable, 100, 10 * SECOND, () => ({}));
    expect(await adviceOf(curable)).toMatchObject([{ kind: 'longer_ttl' }]);
  });
});

describe('more memory', () => {
  const cycle = (node, queries) =>
    replay(node, 5 * queries, SECOND, (at) => ({ index: `logs-${at % queries}`, padding: 20_000 }));

  it.each(['auto', 'always'])(
    'is advised under cache: %s when twice as much would hold what is asked for',
    async (cache) => {
      const node = await withRule({ ttl: '1h', cache }, { memory: { size: '256kb' } });
      const hits = await cycle(node, 18);
      const [advice] = await adviceOf(node);
      expect(advice).toMatchObject({ kind: 'more_memory', saving: { searches: 4 * 18 - hits } });
      expect(await follow(node, advice)).toMatchObject({ memory: { size: '512kb' } });
      await node.cache.purge({});
      expect(await cycle(node, 18)).toBe(4 * 18);
    },
  );

  it.each([
    ['the step that is needed', '1h', [{ change: { body: { memory: { size: '2048kb' } } } }]],
    ['nothing for answers that would have expired anyway', '30s', []],
  ])('advises %s', async (_name, ttl, expected) => {
    const node = await withRule({ ttl, cache: 'always' }, { memory: { size: '256kb' } });
    await cycle(node, 60);
    expect(await adviceOf(node)).toMatchObject(expected);
  });

  it('names the entry limit when that is what is reached', async () => {
    const node = await withRule({ ttl: '1h', cache: 'always' }, { memory: { maxEntries: 10 } });
    await cycle(node, 15);
    expect(await adviceOf(node)).toMatchObject([{ remedy: 'query_cache.memory:\n  maxEntries: 20' }]);
  });
});

describe('sharing by permissions', () => {
  it.each([
    [
      'equal',
      () => 'readers',
      [
        {
          kind: 'share_by_permissions',
          saving: { searches: 9, cluster_ms: 1800 },
          remedy: 'query_cache.sharing: permissions',
        },
      ],
    ],
    ['different', (at) => `rights-${at}`, []],
    ['unproven', () => undefined, []],
  ])('among users whose rights are %s', async (_name, rightsAt, expected) => {
    const node = await withRule({ ttl: '1m' }, { sharing: 'user' });
    await replay(node, 10, SECOND, (at) => ({ caller: user(`user-${at}`, { rightsId: rightsAt(at) }) }));
    expect(await adviceOf(node)).toMatchObject(expected);
  });
});
