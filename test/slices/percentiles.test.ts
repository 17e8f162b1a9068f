import { DAY, HOUR, MINUTE } from '../../common/duration';
import { Answer } from '../../server/cluster/answer';
import { seededRandom } from '../support/random';
import { END, logsOn, panel, piecesIn, steadyLog, TUESDAY } from './logs';
import { ENGINES, iso } from './rig';
import { differenceFromDirect, isTruePercentile, trueRankOf } from './true_answers';

const DOCUMENTS = Number(process.env.PERCENTILE_DOCUMENTS ?? 6000);
const PERCENTS = [0, 1, 5, 25, 50, 75, 90, 95, 99, 99.9, 100];

const random = seededRandom(Number(process.env.SLICES_SEED ?? 1));
const normal = () => Math.sqrt(-2 * Math.log(1 - random.real())) * Math.cos(2 * Math.PI * random.real());

/** Each gives a value for a time. All but the first change with the time of day, so slices are not alike. */
const DISTRIBUTIONS = {
  skewed: () => Math.exp(5 + 1.5 * normal()),
  'skewed and drifting': (day) => Math.exp(3 + 2 * day + normal()) - 40,
  'many-peaked': (day) =>
    (random.chance(0.2 + day / 2) ? random.pick([3000, 90_000]) : 20) * (1 + normal() / 20),
  'few-valued': (day) => (random.chance(0.1 * day) ? 503 : random.pick([200, 200, 200, 301, 404])),
};

/** The hosts have thousands of documents, hundreds, and a few. */
const HOSTS = [...Array(150).fill('busy'), ...Array(45).fill('usual'), ...Array(4).fill('quiet'), 'rare'];

describe.each(ENGINES)('percentiles from slices on %s', (_name, engine) => {
  const logWith = logsOn(engine);

  it.each(Object.entries(DISTRIBUTIONS))(
    'are within 1%% or 0.2 points of the truth: %s',
    async (_title, draw) => {
      const documents = Array.from({ length: DOCUMENTS }, () => {
        // A third of them come in one burst, which a single slice holds.
        const at =
          END - Math.floor(random.chance(0.33) ? 2 * DAY + random.real() * HOUR : random.real() * 7 * DAY);
        return { time: iso(at), host: random.pick(HOSTS), price: draw((at % DAY) / DAY) };
      });
      const { rig } = await logWith(documents);
      const points = [0, 20, 200, 404, 3000];
      const estimates = {
        p: { percentiles: { field: 'price', percents: PERCENTS } },
        r: { percentile_ranks: { field: 'price', values: points, keyed: false } },
      };
      const body = panel({ ...estimates, hosts: { terms: { field: 'host' }, aggs: estimates } });
      await rig.slice(body);
      const { answer, reused } = await rig.slice(body);
      expect(reused).toBe(true);

      const { aggregations } = answer.value();
      expect(aggregations.hosts.buckets).toHaveLength(4);
      const wrong = [];
      for (const { key, p, r } of [aggregations, ...aggregations.hosts.buckets]) {
        const values = documents.filter(({ host }) => host === (key ?? host)).map(({ price }) => price);
        values.sort((a, b) => a - b);
        for (const [percent, value] of Object.entries(p.values))
          if (!isTruePercentile(values, Number(percent), value)) wrong.push({ key, percent, value });
        expect(r.values).toEqual(
          points.map((key) => ({ key, value: expect.closeTo(trueRankOf(values, key), 1) })),
        );
      }
      expect(wrong).toEqual([]);
      expect(await differenceFromDirect(rig, body, answer)).toBeUndefined();
    },
    300_000,
  );

  it.each(['p.50', 'p[99.9]', 'r.500'])('order terms by %s', async (path) => {
    const { rig } = await logWith(
      steadyLog().map((each, i) => ({ ...each, price: 80 * ((3 * i) % 7) + (i % 11) * 40 })),
    );
    const aggs = {
      p: { percentiles: { field: 'price', percents: [50, 99.9] } },
      r: { percentile_ranks: { field: 'price', values: [500] } },
    };
    const order = { [path]: path === 'r.500' ? 'asc' : 'desc' };
    const body = panel({ hosts: { terms: { field: 'host', size: 3, order }, aggs } });
    const { answer } = await rig.slice(body);
    expect(answer.value().aggregations.hosts.buckets.map(({ key }) => key)).toEqual([
      'host-2',
      'host-4',
      'host-6',
    ]);
    expect(await differenceFromDirect(rig, body, answer)).toBeUndefined();
  });

  it.each([
    ['pass verification', 1, 0],
    ['fail verification when the slices’ quantiles are a fifth too low', 0.8, 1],
  ])('%s', async (_title, factor, mismatches) => {
    const { rig } = await logWith(steadyLog(END, 2 * MINUTE));
    const scaled = (key, value) =>
      key === 'quantiles'
        ? {
            values: Object.fromEntries(Object.entries(value.values).map(([at, each]) => [at, each * factor])),
          }
        : value;
    rig.intercept = async (run) => Answer.fromValue(JSON.parse(String((await run()).bytes()), scaled));
    await rig.slice(panel({ p: { percentiles: { field: 'bytes', percents: [33.3] } } }), { verify: 1 });
    await rig.idle();
    expect(rig.slicer.verifier.counts).toEqual({ compared: 1, mismatches });
  });

  it('ask for few digests in one search, however few bytes they are to keep', async () => {
    const { rig } = await logWith();
    const ranges = [0, 250, 500, 750].map((from) => ({ from, to: from + 250 }));
    const aggs = {
      r: { range: { field: 'bytes', ranges }, aggs: { p: { percentiles: { field: 'bytes' } } } },
    };
    expect((await rig.slice(panel(aggs))).sliced).toBe(true);
    expect(Math.max(...rig.searches.map((search) => piecesIn(search).length))).toBeLessThan(20);
  });

  it('decline ranks where a document holds two values that a range counts as one', async () => {
    const { rig, put } = await logWith();
    await put('two', TUESDAY, { bytes: [1, 2] });
    const body = panel({ r: { percentile_ranks: { field: 'bytes', values: [500] } } });
    expect((await rig.slice(body)).reason).toBe('repeated_values');
  });
});
