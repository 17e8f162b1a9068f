import { openSearch } from '../support/engines';
import { FRONT_ENDS } from './front_ends';
import { createIndex, documentAt, MINUTE, shown, startRig, tampering, TTL } from './rig';

let index;
beforeAll(async () => {
  index = await createIndex(openSearch);
});
afterAll(() => openSearch.request('DELETE', `/${index}`));

const reversed = (value) => {
  if (Array.isArray(value)) return value.map(reversed);
  if (typeof value !== 'object') return value;
  return Object.fromEntries(
    Object.entries(value)
      .map(([key, member]) => [key, reversed(member)])
      .reverse(),
  );
};

const summing = (script) => ({ aggs: { scripted: { sum: { script } } } });
const scoring = (random_score) => ({
  aggs: { lucky: { filter: { function_score: { random_score, min_score: 0.5 } } } },
});

describe.each(FRONT_ENDS)('$name', (frontEnd) => {
  describe('a sliding window', () => {
    it('is answered from the cache until its TTL ends, and never later', async () => {
      const rig = await startRig(frontEnd);
      const first = await rig.search();
      expect(shown(first.answer)).toEqual(await rig.direct());
      await rig.write();

      rig.clock.advance(TTL - 1);
      expect(await rig.search()).toMatchObject({ status: 'hit', answer: first.answer });
      expect(rig.searches).toHaveLength(1);

      rig.clock.advance(2);
      expect(shown((await rig.search()).answer)).toEqual(await rig.direct());
      expect(rig.searches).toHaveLength(2);
      expect((await rig.api('GET', 'stats')).body).toMatchObject({ hit_count: 1, miss_count: 2 });
    });
  });

  describe('key order', () => {
    it('does not matter in objects', async () => {
      const rig = await startRig(frontEnd, { index });
      expect(await rig.statusesOf(rig.panel(), reversed(rig.panel()))).toEqual(['miss', 'hit']);
      expect(rig.searches).toHaveLength(1);
    });

    const ordered = (order) => ({ aggs: { teams: { terms: { field: 'team', order } } } });
    it.each([
      ['a list of sort keys', (...keys) => ({ size: 5, sort: keys }), { team: 'asc' }, { bytes: 'asc' }],
      [
        'an object of sort keys',
        (a, b) => ({ size: 5, sort: { ...a, ...b } }),
        { team: 'asc' },
        { bytes: 'asc' },
      ],
      ["a list of buckets' orders", (...order) => ordered(order), { _key: 'asc' }, { _count: 'desc' }],
    ])('is kept in %s', async (_name, changes, one, other) => {
      const rig = await startRig(frontEnd, { index });
      const bodies = [rig.panel(changes(one, other)), rig.panel(changes(other, one))];
      const expected = await Promise.all(bodies.map((body) => rig.direct(body)));
      expect(expected[0]).not.toEqual(expected[1]);
      for (const position of [0, 1, 0, 1]) {
        expect(shown((await rig.search(bodies[position])).answer)).toEqual(expected[position]);
      }
      expect(rig.searches).toHaveLength(2);
    });
  });

  it('tells apart integers that are one double, and returns them as the host would', async () => {
    const longs = [9007199254740992n, 9007199254740993n];
    const documents = longs.map((bytes, n) =>
      documentAt('2026-03-04T00:00:00Z', { bytes, team: `team ${n}` }),
    );
    const rig = await startRig(frontEnd, { documents });
    for (const position of [0, 1, 0, 1]) {
      const body = rig.panel({ size: 5, filter: [{ term: { bytes: longs[position] } }] });
      const { answer } = await rig.search(body);
      expect(answer.hits.hits.map((hit) => hit._source.team)).toEqual([`team ${position}`]);
      expect(shown(answer)).toEqual(await rig.direct(body));
    }
    expect(rig.searches).toHaveLength(2);
  });

  describe('a partial answer', () => {
    it.each([
      ['a failed shard', { _shards: { total: 2, successful: 1, skipped: 0, failed: 1 } }],
      ['an unassigned shard', { _shards: { total: 2, successful: 1, skipped: 0, failed: 0 } }],
      ['a skipped remote cluster', { _clusters: { total: 2, successful: 1, skipped: 1 } }],
      ['a timeout', { timed_out: true }],
      ['is_partial', { is_partial: true }],
      ['is_running', { is_running: true }],
    ])('with %s is passed on and not stored', async (_name, flaw) => {
      const rig = await startRig(frontEnd, { index });
      rig.searchFault = tampering(() => flaw);
      expect((await rig.search()).answer).toMatchObject(flaw);
      rig.searchFault = undefined;
      expect(await rig.statusesOf(rig.panel(), rig.panel())).toEqual(['miss', 'hit']);
      expect(rig.searches).toHaveLength(2);
    });

    it('is one that terminate_after cut short', async () => {
      const rig = await startRig(frontEnd, { index });
      const body = rig.panel({ terminate_after: 1 });
      expect((await rig.search(body)).answer.terminated_early).toBe(true);
      await rig.search(body);
      expect(rig.searches).toHaveLength(2);
    });

    it('is not one that says terminated_early without terminate_after', async () => {
      const rig = await startRig(frontEnd, { index });
      rig.searchFault = tampering(() => ({ terminated_early: true }));
      expect(await rig.statusesOf(rig.panel(), rig.panel())).toEqual(['miss', 'hit']);
    });
  });

  describe('scripts and randomness', () => {
    const stored = () => `${index}-script`;
    beforeAll(() =>
      openSearch.request('PUT', `/_scripts/${stored()}`, { script: { lang: 'painless', source: '1' } }),
    );
    afterAll(() => openSearch.request('DELETE', `/_scripts/${stored()}`));

    it.each([
      ['a script that reads only the document', summing("doc['bytes'].value * 2")],
      ['a seeded random score', scoring({ seed: 1, field: 'bytes' })],
    ])('caches %s', async (_name, changes) => {
      const rig = await startRig(frontEnd, { index });
      const body = rig.panel(changes);
      await rig.search(body);
      expect(await rig.search(body)).toMatchObject({ status: 'hit', answer: await rig.direct(body) });
      expect(rig.searches).toHaveLength(1);
    });

    it.each([
      ['a script that reads the clock', () => summing('System.currentTimeMillis()'), 'script'],
      ['a script that draws random numbers', () => summing('Math.random()'), 'script'],
      ['a stored script', () => summing({ id: stored() }), 'script'],
      ['an unseeded random score', () => scoring({}), 'random'],
    ])('bypasses %s', async (_name, changes, reason) => {
      const rig = await startRig(frontEnd, { index, rule: { cache: 'always' } });
      await rig.search(rig.panel(changes()));
      expect(await rig.search(rig.panel(changes()))).toMatchObject({ status: 'bypass', reason });
      expect(rig.searches).toHaveLength(2);
    });

    it.each([
      ['reuses', 'the document', "emit(doc['bytes'].value)", 1],
      ['never reuses', 'the clock', 'emit(System.currentTimeMillis())', 2],
    ])(
      'under exact, %s an answer if a field of the mapping reads %s',
      async (_verb, _what, source, searches) => {
        const mappings = { derived: { computed: { type: 'long', script: { source } } } };
        const rig = await startRig(frontEnd, { mappings, rule: { ttl: 'exact' } });
        await rig.statusesOf(rig.panel(), rig.panel());
        expect(rig.searches).toHaveLength(searches);
      },
    );
  });

  it('under exact, reuses an answer until the data changes', async () => {
    const rig = await startRig(frontEnd, { rule: { ttl: 'exact' } });
    expect(await rig.statusesOf(rig.panel(), rig.panel())).toEqual(['miss', 'hit']);
    await rig.write();
    expect(await rig.search()).toMatchObject({ status: 'miss', answer: await rig.direct() });
    expect(rig.searches).toHaveLength(2);
  });

  describe.each([
    ['a query string', { filter: [{ query_string: { query: '@timestamp:[* TO now]' } }] }],
    [
      'a filters aggregation',
      { aggs: { past: { filters: { filters: [{ range: { '@timestamp': { lt: 'now' } } }] } } } },
    ],
    [
      'a date_range aggregation',
      { aggs: { past: { date_range: { field: '@timestamp', ranges: [{ to: 'now' }] } } } },
    ],
    ['an alias filter', {}, { range: { '@timestamp': { lt: 'now' } } }],
  ])('now in %s', (_name, changes, aliasFilter = undefined) => {
    const searchTwice = async (rule) => {
      const rig = await startRig(frontEnd, { index, rule });
      const alias = `${index}-alias`;
      if (aliasFilter) await openSearch.request('PUT', `/${index}/_alias/${alias}`, { filter: aliasFilter });
      const [body, how] = [rig.panel(changes), { index: aliasFilter && alias }];
      await rig.search(body, how);
      rig.clock.advance(MINUTE / 6);
      await rig.search(body, how);
      return rig.searches;
    };

    it('is reused within a TTL', async () => {
      expect(await searchTwice({ ttl: '5m' })).toHaveLength(1);
    });

    it('is never reused under exact', async () => {
      expect(await searchTwice({ ttl: 'exact' })).toHaveLength(2);
    });
  });

  it('leaves request_cache=false alone, and lets true override no never rule', async () => {
    const rules = [{ id: 'lists', match: { kind: 'documents' }, cache: 'never' }, { id: 'all' }];
    const rig = await startRig(frontEnd, { index, settings: { rules } });
    await rig.search();
    expect(await rig.search(rig.panel(), { params: { request_cache: false } })).toMatchObject({
      status: 'bypass',
    });
    const list = () => rig.search(rig.panel({ size: 1 }), { params: { request_cache: true } });
    await list();
    expect(await list()).toMatchObject({ status: 'bypass', reason: 'never' });
    expect(rig.searches).toHaveLength(4);
  });

  it("shows an answer's age, and gives a viewer who asks a fresh one, which others then get", async () => {
    const rig = await startRig(frontEnd);
    await rig.search();
    rig.clock.advance(MINUTE);
    await rig.write();
    expect(await rig.search()).toMatchObject({ status: 'hit', ageMs: MINUTE });

    const current = await rig.direct();
    expect(await rig.search(rig.panel(), { fresh: true })).toMatchObject({ status: 'miss', answer: current });
    expect(await rig.search()).toMatchObject({ status: 'hit', ageMs: 0, answer: current });
    expect(rig.searches).toHaveLength(2);
  });
});
