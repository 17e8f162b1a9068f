import { DAY, HOUR, MINUTE } from '../../common/duration';
import { seededRandom } from '../support/random';
import { END, logsOn, overTime, panel, steadyLog, TUESDAY } from './logs';
import { ENGINES, iso } from './rig';

const range = (count: number, first = 0) => Array.from({ length: count }, (_, i) => first + i);
const urlsOf = (ranks: number[]) => [...new Set(ranks)].map((rank) => `/page/${rank}`);
const addressOf = (rank: number) => `10.${rank >> 16}.${(rank >> 8) & 255}.${rank & 255}`;

/** The values follow Zipf's law, and one slice has too many of them to list. */
const skewedLog = () => {
  const random = seededRandom(1);
  const withValues = (each: object, ranks: number[]) => ({
    ...each,
    urls: urlsOf(ranks),
    address: ranks.map(addressOf),
  });
  const ranksOf = () => [...new Set(range(30).map(() => Math.floor(100_000 ** random.real())))];
  return [
    ...steadyLog(END + HOUR, 8 * MINUTE).map((each) =>
      withValues({ ...each, code: random.between(-20, 100) }, ranksOf()),
    ),
    withValues({ time: iso(TUESDAY), team: 'red' }, range(2001, 100_000)),
  ];
};

/** The engine's own list is exact only if each shard gives all that it has. */
const top = (options = {}, aggs?: object) => ({
  terms: { field: 'urls', size: 5, shard_size: 100_000, ...options },
  aggs,
});
const SUM = { sum: { sum: { field: 'code' } } };

describe.each(ENGINES)('the top of a long list on %s', (_name, engine) => {
  const logWith = logsOn(engine);
  let log;
  beforeAll(async () => void (log = await logWith(skewedLog())));
  const choices = () => log.rig.slicer.choicesFor('query');

  it.each([
    ['by count', { a: top() }],
    ['of addresses', { a: top({ field: 'address' }) }],
    ['by a sum with negative parts', { a: top({ order: { sum: 'desc' } }, SUM) }],
    ['with a histogram beneath', { a: top({ shard_size: 300 }, { t: overTime({}, SUM) }) }],
    ['beneath other buckets', { a: { terms: { field: 'team' }, aggs: { b: top({ size: 2 }, SUM) } } }],
  ])('is exact %s, from one search for each top-up', async (_title, aggs) => {
    const expectTop = async (to: number) => {
      const { answer, reused } = await log.rig.slice(panel(aggs, { to }));
      // Our list has no error, where the engine can only bound its own.
      const exact = (value) =>
        JSON.parse(JSON.stringify(value.aggregations).replace(/bound":\d+/g, 'bound":0'));
      expect(answer.value().aggregations).toEqual(exact(await log.rig.direct(panel(aggs, { to }))));
      return reused;
    };
    await expectTop(END);
    expect([choices().topTerms.length, choices().direct.size]).toEqual([1, 0]);
    log.rig.searches.length = 0;
    expect(await expectTop(END + MINUTE)).toBe(true);
    expect(log.rig.searches).toHaveLength(1);
  });

  it('keeps bytes for its size, not for the field', async () => {
    const { rig } = log;
    const before = rig.store.usage().bytes;
    await rig.expectEqual(panel({ small: top() }));
    expect(rig.store.usage().bytes - before).toBeLessThan(150_000);
  });

  it('tops up Kibana’s follow-up for "Other"', async () => {
    const { value } = await log.rig.expectEqual(panel({ a: top() }));
    const listed = value.aggregations.a.buckets.map(({ key }) => ({ match_phrase: { urls: key } }));
    const others = { bool: { filter: [{ exists: { field: 'urls' } }], must_not: listed } };
    const aggs = { 'other-filter': { filters: { filters: { '': others } }, aggs: { t: overTime({}, SUM) } } };
    await log.rig.expectEqual(panel(aggs));
    expect((await log.rig.expectEqual(panel(aggs, { to: END + MINUTE }))).reused).toBe(true);
  });

  it('needs no bound in the order of keys', async () => {
    await log.rig.expectEqual(panel({ a: top({ order: { _key: 'desc' }, shard_size: 5 }, SUM) }));
  });

  describe('that the slices cannot prove', () => {
    /** Every slice leaves out `/quiet`, which is in all of them. */
    const quietLog = () =>
      steadyLog(END, 20 * MINUTE).map((each, i) => ({
        ...each,
        urls: ['/top', ...(i % 9 === 0 ? ['/quiet'] : []), ...urlsOf(range(30, 30 * Math.floor(i / 2)))],
      }));
    const flood = { time: iso(TUESDAY), urls: urlsOf(range(2001, 1e6)) };

    it('follows up a term that rises at the edge, in the same search as the edges', async () => {
      const burst = range(600).map((i) => ({ time: iso(END - i), urls: ['/quiet'], code: 1 }));
      const { rig } = await logWith([...quietLog(), flood, ...burst]);
      const { value } = await rig.expectEqual(panel({ a: top({ size: 1 }, SUM) }));
      expect(value.aggregations.a.buckets).toMatchObject([{ key: '/quiet', doc_count: 657 }]);
      const { aggs } = rig.searches.at(-1);
      expect([aggs['a whole'].terms.include.includes('/quiet'), 'edges' in aggs.near.aggs]).toEqual([
        true,
        true,
      ]);
    });

    it('is declined, and remembered', async () => {
      const { rig } = await logWith([...quietLog(), flood]);
      const body = panel({ a: top({ size: 2 }) }, { length: 6 * DAY });
      expect((await rig.slice(body)).reason).toBe('long_list');
      rig.searches.length = 0;
      expect([(await rig.slice(body)).reason, rig.searches]).toEqual(['long_list', []]);
    });

    it('is asked directly beside what can be merged', async () => {
      const { rig } = await logWith([...quietLog(), flood]);
      const { value } = await rig.expectEqual(panel({ a: top({ size: 2 }), ...SUM }));
      expect(value.aggregations.a.buckets.map(({ key }) => key)).toEqual(['/top', '/quiet']);
      expect([...rig.slicer.choicesFor('query').direct]).toEqual([['a', { reason: 'long_list' }]]);
    });
  });
});
