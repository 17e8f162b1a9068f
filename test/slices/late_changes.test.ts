import { DAY, HOUR, MINUTE } from '../../common/duration';
import { elasticsearch, elasticsearchAs } from '../support/engines';
import { BYTES, END, logsOn, overTime, panel, piecesIn, steadyLog, SUNDAY, TUESDAY } from './logs';
import { differenceOf, ENGINES, iso, rigFor, uncountedRefresh } from './rig';

const RED = panel({ t: overTime({}, BYTES) }, { filter: [{ term: { team: 'red' } }] });
const sliceOf = (at: number) => [at - (at % (3 * HOUR)), at - (at % (3 * HOUR)) + 3 * HOUR];

/** Demands an equal answer from one search, and gives the slices that it fetched beside the two edges. */
const refetched = async (rig, body = RED) => {
  rig.searches.length = 0;
  await rig.expectEqual(body);
  expect(rig.searches).toHaveLength(1);
  return piecesIn(rig.searches[0])
    .sort(([a], [b]) => a - b)
    .slice(1, -1);
};

/** Runs `before` and `after` around the slicer's next search only. */
const aroundNextSearch = (rig, before, after = async () => undefined) => {
  rig.intercept = async (run) => {
    rig.intercept = (next) => next();
    await before();
    return run().finally(after);
  };
};

describe.each(ENGINES)('late changes on %s', (_name, engine) => {
  const logWith = logsOn(engine);

  it('re-fetches only the slices that an insert, an update or a delete touched', async () => {
    const { rig, put, remove } = await logWith(steadyLog(), { shards: 3 });
    await rig.expectEqual(RED);
    expect(await refetched(rig)).toEqual([]);

    await put('late', TUESDAY);
    expect(await refetched(rig)).toEqual([sliceOf(TUESDAY)]);
    expect(await refetched(rig)).toEqual([]);
    await put('late', TUESDAY, { bytes: 7 });
    expect(await refetched(rig)).toEqual([sliceOf(TUESDAY)]);
    await put('late', SUNDAY);
    expect(await refetched(rig)).toEqual([sliceOf(SUNDAY), sliceOf(TUESDAY)]);
    await put('late', SUNDAY, { team: 'blue' });
    expect(await refetched(rig)).toEqual([sliceOf(SUNDAY)]);
    await put('late', SUNDAY);
    await refetched(rig);
    await put('late', END - 30 * DAY);
    expect(await refetched(rig)).toEqual([sliceOf(SUNDAY)]);
    await put('late', SUNDAY);
    await refetched(rig);
    await remove('late');
    expect(await refetched(rig)).toEqual([sliceOf(SUNDAY)]);
  });

  it('notices a settled document that is replaced by another at the same time', async () => {
    const { rig, put, remove } = await logWith(steadyLog(), { shards: 1 });
    await put('old', TUESDAY);
    for (const id of ['a', 'b', 'c']) await rig.expectEqual(RED).then(() => put(id, END + HOUR));
    await rig.expectEqual(RED);
    await remove('old');
    await put('new', TUESDAY, { bytes: 1 });
    expect(await refetched(rig)).toEqual([sliceOf(TUESDAY)]);
  });

  it('shows a write that was made before a probe, and became visible after it', async () => {
    const { rig, put, refresh } = await logWith(steadyLog(), { shards: 1 });
    await put('hidden', TUESDAY);
    await rig.expectEqual(RED);
    await put('live', END);
    await put('hidden', TUESDAY, { bytes: 1 }, false);
    for (const id of ['a', 'b', 'c']) {
      await put(id, END, {}, false);
      expect(await refetched(rig)).toEqual([]);
    }
    await refresh();
    expect(await refetched(rig)).toEqual([sliceOf(TUESDAY)]);
  });

  it.each([
    ['a build at the first look', 0, false],
    ['a build on an index that is known to take writes', 2, false],
    ['a top-up', 2, true],
  ])(
    'forgets a document that lived only while its slice was fetched by %s',
    async (_name, writes, isTopUp) => {
      const { rig, put, remove } = await logWith(steadyLog(), { shards: 1 });
      if (isTopUp) await rig.expectEqual(RED).then(() => put('late', TUESDAY));
      for (let i = 0; i < writes; i++) await put(`live-${i}`, END).then(() => rig.expectEqual(panel()));
      aroundNextSearch(
        rig,
        () => put('brief', TUESDAY),
        () => remove('brief'),
      );
      await rig.slice(RED);
      expect(await refetched(rig)).toEqual([]);
    },
  );

  it('counts once a document that moves from a slice to an edge between the probe and the fetch', async () => {
    const { rig, put } = await logWith();
    await put('moving', TUESDAY);
    await rig.expectEqual(RED);
    aroundNextSearch(rig, () => put('moving', END - MINUTE));
    rig.searches.length = 0;
    await rig.expectEqual(RED);
    expect(rig.searches).toHaveLength(2);
  });

  it.each([
    ['after the probe', false],
    ['before the probe', true],
  ])(
    'counts a moved document once, when a refresh that began %s shows but is not counted yet',
    async (_when, isEarly) => {
      const { rig, put, refresh } = await logWith(steadyLog(), { shards: 1 });
      await put('moving', TUESDAY);
      await rig.expectEqual(RED);
      await put('moving', END - MINUTE, {}, false);
      const [resting, refreshing] = await uncountedRefresh(rig);
      aroundNextSearch(rig, refresh);
      await rig.expectEqual(RED, {
        fingerprint: isEarly ? refreshing : resting,
        refingerprint: async () => refreshing,
      });
    },
  );

  it.each([
    ['first look', 0],
    ['index that is known to take writes', 3],
  ])(
    'counts a document that is in a slice only while the edges are fetched, on a %s',
    async (_name, writes) => {
      const { rig, put } = await logWith(steadyLog(), { shards: 1 });
      await put('moving', END - MINUTE);
      await rig.expectEqual(RED);
      for (let i = 0; i < writes; i++) await put(`live-${i}`, END).then(() => rig.expectEqual(RED));
      aroundNextSearch(
        rig,
        () => put('moving', TUESDAY),
        () => put('moving', END - 2 * MINUTE),
      );
      expect((await rig.expectEqual(RED)).reused).toBe(true);
    },
  );

  it('does not search again for a late document that came after the edges were fetched', async () => {
    const { rig, put } = await logWith(steadyLog(), { shards: 1 });
    for (const id of ['a', 'b', 'c']) await put(id, END).then(() => rig.expectEqual(RED));
    const before = await rig.direct(RED);
    aroundNextSearch(
      rig,
      async () => undefined,
      () => put('late', TUESDAY),
    );
    rig.searches.length = 0;
    expect(differenceOf((await rig.slice(RED)).answer.value(), before)).toBeUndefined();
    expect(rig.searches).toHaveLength(1);
    expect(await refetched(rig)).toEqual([sliceOf(TUESDAY)]);
  });

  it('declines when another old slice changes during every search', async () => {
    const { rig, put } = await logWith();
    await rig.expectEqual(RED);
    rig.intercept = (run) =>
      put(`late-${rig.searches.length}`, TUESDAY - rig.searches.length * 6 * HOUR).then(run);
    expect(await rig.slice(RED)).toEqual({ sliced: false, reason: 'changing' });
  });

  it('follows indices that are added, deleted, and made again with the same sequence numbers', async () => {
    const { rig, add } = await logWith();
    const one = (bytes) => [{ time: iso(TUESDAY), team: 'red', bytes }];
    await rig.expectEqual(RED);
    const index = await add('b', one(1));
    expect(await refetched(rig)).toEqual([sliceOf(TUESDAY)]);
    await engine.request('DELETE', `/${index}`);
    await add('b', one(2));
    expect(await refetched(rig)).toEqual([sliceOf(TUESDAY)]);
    await engine.request('DELETE', `/${index}`);
    expect(await refetched(rig)).toEqual([sliceOf(TUESDAY)]);
  });

  it('works through a filtered alias, and follows a change of its filter', async () => {
    const { index } = await logWith();
    const alias = `alias-of-${index}`;
    const filterBy = (host) =>
      engine.request('PUT', `/${index}/_alias/${alias}`, { filter: { term: { host } } });
    const rig = rigFor(engine, alias);
    await filterBy('host-1');
    await rig.expectEqual(RED);
    expect(await refetched(rig)).toEqual([]);
    await filterBy('host-2');
    rig.metadata = 'second';
    expect(await refetched(rig)).not.toEqual([]);
  });

  it('sends one probe for all panels of a refresh, and none while nothing is written', async () => {
    const { rig, put } = await logWith();
    const panels = [RED, panel(BYTES), panel({ hosts: { terms: { field: 'host' } } }), panel()];
    const probesOfRefresh = async () => {
      rig.requests.length = 0;
      await Promise.all(panels.map((body) => rig.expectEqual(body)));
      return rig.requests.filter(({ path }) => path === '/_msearch').length;
    };
    expect(await probesOfRefresh()).toBe(1);
    expect(await probesOfRefresh()).toBe(0);
    await put('late', TUESDAY);
    expect(await probesOfRefresh()).toBe(1);
  });

  it('lets another node use stored slices, and find what changed since', async () => {
    const { rig, put, pattern } = await logWith();
    await rig.expectEqual(RED);
    await put('late', TUESDAY);
    expect(await refetched(rigFor(engine, pattern, { store: rig.store }))).toEqual([sliceOf(TUESDAY)]);
  });

  it('ends equal to direct after searches that race with writes', async () => {
    const { rig, put, remove } = await logWith();
    for (const body of [RED, panel(BYTES)]) await rig.expectEqual(body);
    let isWriting = true;
    const searching = (async () => {
      while (isWriting) await Promise.all([rig.slice(RED), rig.slice(panel(BYTES))]);
    })();
    for (let i = 0; i < 24; i++) {
      await put(`racing-${i % 5}`, SUNDAY + (i % 7) * 5 * HOUR, { bytes: i });
      if (i % 3 === 0) await remove(`racing-${i % 5}`);
    }
    isWriting = false;
    await searching;
    // Past the rest that a query is given when its slices keep changing.
    rig.clock.advance(10 * MINUTE);
    for (const body of [RED, panel(BYTES)]) expect((await rig.expectEqual(body)).reused).toBe(true);
  });
});

describe('a caller under document-level security', () => {
  const logWith = logsOn(elasticsearch);
  const ALL = panel({ t: overTime({}, BYTES) });

  it('has slices of the documents that they may see, and loses one that an update hides', async () => {
    const { rig, put } = await logWith(steadyLog(), { caller: elasticsearchAs('red_only') });
    await put('shared', TUESDAY);
    const { value } = await rig.expectEqual(ALL);
    await put('other', SUNDAY, { team: 'blue' });
    expect(await refetched(rig, ALL)).toEqual([]);
    await put('shared', TUESDAY, { team: 'blue' });
    expect(await refetched(rig, ALL)).toEqual([sliceOf(TUESDAY)]);
    expect(differenceOf(value, await rig.direct(ALL))).toBeDefined();
  });

  it('never meets the slices of a caller with other rights', async () => {
    const { rig, pattern } = await logWith();
    await rig.expectEqual(ALL);
    for (const user of ['blue_only', 'no_secret', 'reader']) {
      const other = rigFor(elasticsearch, pattern, { caller: elasticsearchAs(user), store: rig.store });
      expect((await other.expectEqual(ALL, { scope: user })).reused).toBe(false);
      expect((await other.expectEqual(ALL, { scope: user })).reused).toBe(true);
    }
  });
});
