import { DAY, HOUR, MINUTE } from '../../common/duration';
import { openSearch } from '../support/engines';
import { seededRandom } from '../support/random';
import { BYTES, END, logsOn, panel, steadyLog } from './logs';
import { abilitiesOf } from './random_search';
import { differenceInText, ENGINES, iso } from './rig';

const CASES = Number(process.env.AUTO_INTERVAL_CASES ?? 30);
/** The most that a bucket may span in each unit. The engine changes unit where the buckets are this long. */
const TURNING_POINTS = [30_000, 30 * MINUTE, 12 * HOUR, 7 * DAY, 90 * DAY];
const CLOCK_CHANGE = Date.parse('2024-10-27T01:00Z');

const auto = (options, aggs?) => ({ auto_date_histogram: { field: 'time', ...options }, aggs });

describe.each(ENGINES)('auto_date_histogram from slices on %s', (_name, engine) => {
  const logWith = logsOn(engine);

  it(
    'has the engine’s interval and buckets, or is declined, where the unit is about to change',
    async () => {
      const random = seededRandom(Number(process.env.SLICES_SEED ?? 1));
      // Ever denser towards one moment, so that a window of any length there has documents.
      const documents = Array.from({ length: 4000 }, () => ({
        time: iso(
          CLOCK_CHANGE + Math.round(random.pick([-1, 1]) * 1000 * Math.exp(18.5 * random.real() ** 0.6)),
        ),
        team: random.pick(['red', 'red', 'blue']),
        bytes: random.between(0, 99),
      }));
      const { rig } = await logWith(documents, { shards: 3 });
      const outcomes = {};
      for (let i = 0; i < CASES; i++) {
        const buckets = random.pick([1, 1, 2, 3, 10, 25]);
        const length = Math.round(
          buckets * random.pick(TURNING_POINTS) * random.pick([0.3, 0.6, 0.9, 1, 1, 1.1, 1.5]),
        );
        const zone = random.pick([
          undefined,
          'Europe/Berlin',
          'Asia/Kathmandu',
          'Australia/Lord_Howe',
          'America/Havana',
        ]);
        const a = auto({ buckets, time_zone: zone }, BYTES);
        const aggs = random.chance(0.6) ? { a } : { teams: { terms: { field: 'team' }, aggs: { a } } };
        const body = panel(aggs, { to: CLOCK_CHANGE + Math.round(length * random.real()), length });
        const { answer, reason = 'merged' } = await rig.slice(body, { scope: `case ${i}` });
        outcomes[reason] = (outcomes[reason] ?? 0) + 1;
        if (answer)
          expect([body, differenceInText(answer.bytes(), (await rig.search({ body })).bytes())]).toEqual([
            body,
            undefined,
          ]);
      }
      if (process.env.AUTO_INTERVAL_CASES) process.stdout.write(`${JSON.stringify(outcomes)}\n`);
      if ((await abilitiesOf(engine)).autoInterval) expect(outcomes.merged).toBeGreaterThan(CASES / 2);
      else expect(outcomes).toEqual({ search_failed: CASES });
    },
    60_000 + CASES * 2000,
  );
});

describe('auto_date_histogram on OpenSearch', () => {
  const logWith = logsOn(openSearch);

  it('is declined where the documents fill little of the window', async () => {
    const { rig } = await logWith(steadyLog().slice(0, 10));
    expect((await rig.slice(panel({ a: auto({ buckets: 1 }) }))).reason).toBe('auto_interval');
  });

  it('counts documents as TSVB asks over the whole time range', async () => {
    const { rig } = await logWith();
    const counting = (script) => ({
      n: { bucket_script: { buckets_path: { count: '_count' }, script, gap_policy: 'skip' } },
    });
    // The engine of these tests has painless, but no expressions.
    const inPainless = (body) =>
      JSON.parse(JSON.stringify(body).replace('"count * 1","lang":"expression"', '"params.count * 1"'));
    const search = (query) => rig.search({ ...query, body: inPainless(query.body) });
    for (const buckets of [1, 300, 1000]) {
      const body = panel(
        { a: auto({ buckets }, counting({ source: 'count * 1', lang: 'expression' })) },
        { to: END },
      );
      const { answer } = await rig.slice(body, { search });
      expect(differenceInText(answer.bytes(), (await search({ body })).bytes())).toBeUndefined();
    }
    const other = panel({ a: auto({ buckets: 1 }, counting({ source: 'count * 2', lang: 'expression' })) });
    expect((await rig.slice(other)).reason).toBe('pipeline');
  });
});
