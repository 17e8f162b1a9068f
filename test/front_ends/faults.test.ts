import { openSearch } from '../support/engines';
import { FRONT_ENDS } from './front_ends';
import { passUntilSettled, until } from '../support/until';
import { createIndex, DAY, holding, MINUTE, panelAt, replyOf, shown, startRig, TTL } from './rig';

let index;
beforeAll(async () => {
  index = await createIndex(openSearch);
});
afterAll(() => openSearch.request('DELETE', `/${index}`));

const failingWith = (status) => async () =>
  replyOf(status, { error: { type: 'refused', reason: 'No' }, status });
const cuttingOff = () => Promise.reject(new Error('The connection is cut'));
const passing = (_request, forward) => forward();
const ofTeam = (team) => ({ filter: [{ term: { team } }] });

describe.each(FRONT_ENDS)('$name', (frontEnd) => {
  const expectCurrent = async (rig, body = rig.panel()) => {
    const result = await rig.search(body);
    expect(shown(result.answer)).toEqual(await rig.direct(body));
    return result;
  };

  describe('when the cluster restarts', () => {
    it.each(['auto', 'exact'])(
      'under ttl: %s, serves nothing expired meanwhile, and recovers',
      async (ttl) => {
        const rig = await startRig(frontEnd, { rule: { ttl } });
        const body = rig.panel();
        await rig.search(body);
        await rig.relay.stop();
        await rig.write();
        rig.clock.advance(ttl === 'exact' ? 1 : TTL + 1);
        await expect(rig.search(body)).rejects.toThrow();

        await rig.relay.resume();
        await expectCurrent(rig, body);
      },
    );

    it('caches again afterwards', async () => {
      const rig = await startRig(frontEnd, { index });
      await rig.relay.stop();
      await expect(rig.search()).rejects.toThrow();
      await rig.relay.resume();
      rig.clock.advance(MINUTE);
      // A plugin first learns which cluster this is, and that changes its keys once.
      await rig.settled();
      expect(await rig.statusesOf(rig.panel(), rig.panel())).toEqual(['miss', 'hit']);
    });
  });

  describe.each([
    ['answers 429', failingWith(429), { statusCode: 429 }],
    ['answers 503', failingWith(503), { statusCode: 503 }],
    ['cuts the connection', cuttingOff, {}],
  ])('when the cluster %s', (_name, fault, error) => {
    it('passes the error on, without a retry, and does not store it', async () => {
      const rig = await startRig(frontEnd, { index });
      rig.searchFault = fault;
      await expect(rig.search()).rejects.toMatchObject(error);
      if ('statusCode' in error) expect(rig.searches).toHaveLength(1);
      rig.searchFault = undefined;
      expect((await expectCurrent(rig)).status).toBe('miss');
    });

    it('serves an expired answer for as long as staleIfError allows', async () => {
      const rig = await startRig(frontEnd, { index, rule: { staleIfError: '2m' } });
      const { answer } = await rig.search();
      rig.searchFault = fault;
      rig.clock.advance(TTL + MINUTE);
      expect(await rig.search()).toMatchObject({ status: 'stale', answer });
      rig.clock.advance(MINUTE + 1);
      await expect(rig.search()).rejects.toMatchObject(error);
    });

    it("to the cache's own requests alone, the search still works", async () => {
      const rig = await startRig(frontEnd, { rule: { ttl: 'exact' } });
      const body = rig.panel();
      await rig.search(body);
      Object.assign(rig, { fault, searchFault: passing });
      await rig.write();
      await expectCurrent(rig, body);
      rig.clock.advance(MINUTE);
      await expectCurrent(rig, body);
    });
  });

  describe('when the cluster hangs', () => {
    it('on one search, others are answered, and so is that one in the end', async () => {
      const rig = await startRig(frontEnd, { index });
      await rig.search();
      const gate = holding();
      rig.searchFault = gate;
      const hung = rig.search(rig.panel(ofTeam('red')));
      await until(() => rig.searches.length === 2);
      rig.searchFault = undefined;

      expect(await rig.statusesOf(rig.panel(), rig.panel(ofTeam('blue')))).toEqual(['hit', 'miss']);
      gate.open();
      expect(shown((await hung).answer)).toEqual(await rig.direct(rig.panel(ofTeam('red'))));
    });

    it('for longer than the TTL, the late answer is given to nobody else', async () => {
      const rig = await startRig(frontEnd);
      const gate = holding();
      let isAnswered = false;
      rig.searchFault = async (request, forward) => {
        const reply = await forward();
        isAnswered = true;
        return gate(request, () => reply);
      };
      const late = rig.search();
      await until(() => isAnswered);
      rig.searchFault = undefined;
      rig.clock.advance(TTL + 1);
      await rig.write();

      await expectCurrent(rig);
      gate.open();
      await late;
      await expectCurrent(rig);
    });

    it("on the cache's own requests alone, the search still works", async () => {
      const rig = await startRig(frontEnd, { index });
      Object.assign(rig, { fault: holding(), searchFault: passing });
      await passUntilSettled(rig.clock, expectCurrent(rig));
    });
  });

  it('stores nothing while a shard really fails', async () => {
    const rig = await startRig(frontEnd, {
      documents: [{ '@timestamp': '2026-03-04T00:00:00Z', team: 'red' }],
    });
    // The one document has no `bytes`, so the script fails on its shard and on no other.
    const body = rig.panel({ aggs: { failing: { sum: { script: "doc['bytes'].value" } } } });
    expect((await rig.search(body)).answer._shards).toMatchObject({ total: 2, failed: 1 });
    await rig.search(body);
    expect(rig.searches).toHaveLength(2);
  });

  describe.each([
    ['forward', DAY],
    ['back', -DAY],
    ['back by less than the TTL', -TTL / 2],
  ])('when the clock jumps %s', (_name, jump) => {
    it('no answer outlives its TTL, and caching goes on', async () => {
      const rig = await startRig(frontEnd);
      const start = rig.clock.now();
      const bodies = (elapsed) => [panelAt(start), panelAt(start + elapsed)];
      await rig.statusesOf(...bodies(0));
      await rig.write();
      rig.clock.jump(jump);
      rig.clock.advance(TTL + 1);

      // The viewers' clocks have not jumped.
      for (const body of bodies(TTL + 1)) await expectCurrent(rig, body);
      expect((await rig.search(panelAt(start + TTL + 1))).status).toBe('hit');
    });
  });

  it('fails no search and gives no wrong answer while rules change, entries are purged and callers leave', async () => {
    const rig = await startRig(frontEnd, { index });
    const bodies = [rig.panel(), rig.panel(ofTeam('red')), rig.panel(ofTeam('blue'))];
    const expected = await Promise.all(bodies.map((body) => rig.direct(body)));
    const save = async (rule) => {
      const { version } = (await rig.api('GET', 'rules')).body;
      expect((await rig.api('PUT', 'rules', { version, rules: [{ id: 'all', ...rule }] })).status).toBe(200);
    };

    const statuses = new Set();
    let isChanging = true;
    let answered = 0;
    const view = async (viewer) => {
      for (let turn = viewer; isChanging; turn++) {
        const { status, answer } = await rig.search(bodies[turn % 3]);
        expect(shown(answer)).toEqual(expected[turn % 3]);
        statuses.add(status);
        answered++;
        // A hit in a plugin needs no I/O, and would starve everything else.
        await new Promise(setImmediate);
      }
    };
    const change = async () => {
      const rules = [{ cache: 'never' }, { ttl: 'exact' }, { slices: 'always' }, { ttl: '1h', id: 'other' }];
      for (const rule of [...rules, ...rules]) {
        await save(rule);
        await rig.api('POST', 'purge', {});
        await rig.search(bodies[0], { signal: AbortSignal.timeout(1), fresh: true }).catch(() => undefined);
        const target = answered + 20;
        await until(() => answered >= target);
      }
    };
    const stop = () => (isChanging = false);
    await Promise.all([change(), ...[0, 1, 2, 3, 4, 5].map(view)].map((work) => work.finally(stop)));

    expect([...statuses]).toEqual(expect.arrayContaining(['hit', 'miss', 'bypass']));
    expect(rig.logs.filter((line) => /The cache failed|^error/.test(line))).toEqual([]);
    await save({ cache: 'never' });
    expect((await rig.search()).status).toBe('bypass');
  });
});
