import { DAY, HOUR, MINUTE } from '../../common/duration';
import { Answer } from '../../server/cluster/answer';
import { openSearch } from '../support/engines';
import { BYTES, END, logsOn, panel, steadyLog, timeReadBy, TUESDAY } from './logs';
import { ENGINES, iso } from './rig';
import { differenceFromDirect } from './true_answers';

const DISTINCT = { n: { cardinality: { field: 'tags' } } };
const addresses = (first: number, count: number) =>
  Array.from({ length: count }, (_, i) => `10.0.${first + i}`);

describe.each(ENGINES)('distinct counts from slices on %s', (_name, engine) => {
  const logWith = logsOn(engine);

  it('are true where the engine estimates, and follow a late deletion', async () => {
    const documents = steadyLog(END, HOUR)
      .slice(0, 160)
      .map((each, i) => ({ ...each, tags: addresses(50 * i, 120) }));
    const { rig, put, remove } = await logWith(documents);
    const body = panel({
      ...DISTINCT,
      teams: { terms: { field: 'team', order: { n: 'desc' } }, aggs: DISTINCT },
    });
    const counts = async () => {
      const { answer } = await rig.slice(body);
      expect(await differenceFromDirect(rig, body, answer)).toBeUndefined();
      const { n, teams } = answer.value().aggregations;
      return [n.value, ...teams.buckets.map((bucket) => `${bucket.key} ${bucket.n.value}`)];
    };
    await put('late', TUESDAY, { tags: ['new', '10.0.60'] });
    expect(await counts()).toEqual([8071, 'red 8021', 'blue 8020']);
    await remove('late');
    expect(await counts()).toEqual([8070, 'blue 8020', 'red 8020']);
  });

  it.each([
    ['values', DISTINCT, ({ n }) => [n.value], [100_000]],
    [
      'pairs of bucket and value',
      { teams: { terms: { field: 'team' }, aggs: DISTINCT } },
      ({ teams }) => teams.buckets.map(({ n }) => n.value),
      [50_000, 50_000],
    ],
  ])('hold 100,000 %s', async (_title, aggs, read, counts) => {
    const documents = steadyLog(END, HOUR)
      .slice(0, 100)
      .map((each, i) => ({
        ...each,
        tags: [...addresses(1000 * i, 1000), ...addresses(1000 * (i % 2), 1000)],
      }));
    const { rig } = await logWith(documents);
    await rig.slice(panel(aggs));
    const { answer, reused } = await rig.slice(panel(aggs, { to: END + MINUTE }));
    expect([reused, read(answer.value().aggregations)]).toEqual([true, counts]);
    expect(rig.slicer.choicesFor('query')).toBeUndefined();
  });

  it('are built although the query matches nothing in the fullest slice', async () => {
    const red = steadyLog(END, 3 * HOUR).map((each, i) => ({
      ...each,
      team: 'red',
      tags: addresses(i, 1500),
    }));
    const blue = Array.from({ length: 5 }, () => ({ time: iso(TUESDAY), team: 'blue' }));
    const { rig } = await logWith([
      ...red.filter(({ time }) => Math.abs(Date.parse(time) - TUESDAY) > 3 * HOUR),
      ...blue,
    ]);
    await rig.expectEqual(panel(DISTINCT, { filter: [{ term: { team: 'red' } }] }));
    expect(Math.max(...rig.searches.map(timeReadBy))).toBeLessThan(4 * DAY);
  });

  describe('with too many values in a slice', () => {
    let rig;
    beforeAll(async () => {
      const crowded = [0, 1].map((i) => ({ time: iso(TUESDAY + i), tags: addresses(30_000 * i, 30_000) }));
      ({ rig } = await logWith(crowded));
    });

    it('are declined at the first search', async () => {
      expect((await rig.slice(panel(DISTINCT))).reason).toBe('long_list');
      expect(rig.searches).toHaveLength(1);
    });

    it('are the engine’s own estimate beside what can be merged', async () => {
      await rig.expectEqual(panel({ ...DISTINCT, ...BYTES }));
    });
  });
});

describe('under auto, a distinct count that is dear to build', () => {
  const logWith = logsOn(openSearch);
  const DIRECT_MS = 100;
  /** Listing the values of the window's 56 slices takes `times` a direct search. */
  const rigFor = async (times = 20) => {
    const documents = steadyLog(END, HOUR).map((each, i) => ({ ...each, tags: addresses(i, 2500) }));
    const { rig } = await logWith(documents, { shards: 1 });
    rig.intercept = async (run, { body }) => {
      const listsValues = JSON.stringify(body.aggs.pieces ?? {}).includes('"tags"');
      const took = listsValues ? Math.round((times * DIRECT_MS * timeReadBy(body)) / (7 * DAY)) : 5;
      return Answer.fromValue({ ...(await run()).value(), took });
    };
    return rig;
  };
  const looks = async (rig, body, count: number) => {
    const outcomes = [];
    for (let i = 0; i < count; i++) outcomes.push(await rig.look(body, { directMs: DIRECT_MS }));
    return outcomes;
  };

  it('is built once its whole searches have cost as much, and nobody waits for that', async () => {
    const rig = await rigFor();
    const outcomes = await looks(rig, panel(DISTINCT), 22);
    expect([...new Set(outcomes)]).toEqual(['not_repeated', 'building', 'not_repaid', 'topped up']);
    expect(outcomes.lastIndexOf('building')).toBeGreaterThan(12);
    // A night is too much to wait for.
    expect(await looks(rig, panel(DISTINCT, { to: END + DAY }), 2)).toEqual(['building', 'topped up']);
  });

  it('is not built for looks that are an hour apart', async () => {
    const rig = await rigFor();
    const outcomes = [];
    for (let i = 0; i < 30; i++) {
      outcomes.push(...(await looks(rig, panel(DISTINCT), 1)));
      rig.clock.advance(HOUR);
    }
    expect(new Set(outcomes.slice(2))).toEqual(new Set(['not_repaid']));
  });

  it('is given up if its slices never last until the next look', async () => {
    const rig = await rigFor(3);
    const outcomes = [];
    for (let i = 0; i < 6; i++) {
      rig.metadata = `version ${i}`;
      outcomes.push(...(await looks(rig, panel(DISTINCT), 1)));
    }
    expect(outcomes.slice(-2)).toEqual(['not_paying', 'not_paying']);
  });

  it('is asked directly where the rest of the search can be merged', async () => {
    const rig = await rigFor();
    expect(await looks(rig, panel({ ...DISTINCT, ...BYTES }), 3)).toEqual([
      'not_repeated',
      'building',
      'topped up',
    ]);
    expect([...rig.slicer.choicesFor('query').direct]).toEqual([['n', { reason: 'not_repaid' }]]);
  });
});
