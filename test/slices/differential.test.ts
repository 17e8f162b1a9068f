import { seededRandom } from '../support/random';
import { abilitiesOf, randomSearch } from './random_search';
import { createWorld } from './random_world';
import { ENGINES, rigFor } from './rig';
import { differenceFromDirect, differenceFromTruth } from './true_answers';

/** For each engine. A longer run: `SLICES_COMPARISONS=10000 SLICES_SEED=7 npx jest test/slices/differential`. */
const COMPARISONS = Number(process.env.SLICES_COMPARISONS ?? 120);
const SEED = Number(process.env.SLICES_SEED ?? 1);
/** Making indices is slow, so a long run stays longer with each. */
const [PANELS, REFRESHES] = COMPARISONS > 1000 ? [16, 10] : [8, 5];
const TIME_LIMIT_MS = 120_000 + COMPARISONS * 2000;

const waysIn = (choices) => [
  ...(choices?.topTerms.some((path) => !choices.direct.has(path)) ? ['topTerms'] : []),
  ...(choices?.direct.size > 0 ? ['split'] : []),
];

/** One dashboard on one world, refreshed, panned and zoomed while its data changes. */
const playWorld = async (engine, seed: number, tally) => {
  const random = seededRandom(seed);
  const world = await createWorld(engine, random);
  const abilities = await abilitiesOf(engine);
  const rig = rigFor(engine, world.index);
  let length = world.length;
  let to = world.centre + Math.floor(random.real() * length * 0.6);
  // The present lies in or near half of the windows, and leaves an edge of its own there.
  if (random.chance(0.5)) rig.clock.jump(to - rig.clock.now());
  try {
    for (let refresh = 0; refresh < REFRESHES; refresh++) {
      const fingerprint = await rig.fingerprint();
      const compare = async (panel: number) => {
        const { body, params } = randomSearch(
          seededRandom(seed * PANELS + panel),
          world,
          to - length,
          to,
          abilities,
          panel === 0,
        );
        const query = `panel ${panel}`;
        const labels = { indices: [world.index], fields: ['*'], rule: 'rule', query, cluster: 'main' };
        const result = await rig.slice(body, { params, fingerprint, labels });
        if (!result.sliced) {
          tally.declined[result.reason] = (tally.declined[result.reason] ?? 0) + 1;
          return;
        }
        const hasEstimates = /"(?:percentile|cardinality|top_)/.test(JSON.stringify(body));
        const falseAlarm = async () => {
          const alarm = hasEstimates && (await differenceFromDirect(rig, body, result.answer, params));
          return alarm ? `verification raised a false alarm at ${alarm}` : undefined;
        };
        const difference = await differenceFromTruth(rig, body, result.answer, params)
          .then((found) => found ?? falseAlarm())
          .catch((error) => error.message);
        if (difference)
          tally.mismatches.push({ seed, refresh, difference, search: JSON.stringify({ params, body }) });
        tally.compared += 1;
        tally.toppedUp += Number(result.reused);
        for (const way of waysIn(rig.slicer.choicesFor(query))) tally.ways[way] += 1;
      };
      await Promise.all(Array.from({ length: PANELS }, (_, panel) => compare(panel)));

      await world.change();
      to += Math.floor(length * random.real() * random.pick([0, 0.001, 0.05, 0.1, 0.1, -0.3]));
      if (random.chance(0.15)) to -= to % random.pick([1000, 60_000, world.length / 6]);
      if (random.chance(0.15)) length = world.length * random.pick([0.4, 1, 1.5]);
    }
  } finally {
    rig.slicer.close();
    await world.remove();
  }
};

describe.each(ENGINES)('random searches and late changes on %s', (name, engine) => {
  it(
    'get the same answer from slices as from the engine',
    async () => {
      const tally = {
        compared: 0,
        toppedUp: 0,
        ways: { topTerms: 0, split: 0 },
        declined: {},
        mismatches: [],
      };
      for (let seed = SEED; tally.compared < COMPARISONS && tally.mismatches.length < 20; seed++) {
        await playWorld(engine, seed, tally);
        expect(seed - SEED).toBeLessThan(COMPARISONS);
        if (process.env.SLICES_COMPARISONS) {
          const progress = {
            seed,
            ...tally,
            mismatches: tally.mismatches.map((each) => `${each.seed}${each.difference}`),
          };
          process.stdout.write(`${name}: ${JSON.stringify(progress)}\n`);
        }
      }

      expect(tally.mismatches).toEqual([]);
      const declined = Object.values(tally.declined).reduce((sum, count) => sum + count, 0);
      expect(declined).toBeLessThan(tally.compared / 3);
      expect(Math.min(...Object.values(tally.ways))).toBeGreaterThan(0);
      expect(tally.toppedUp).toBeGreaterThan(tally.compared / 2);
    },
    TIME_LIMIT_MS,
  );
});
