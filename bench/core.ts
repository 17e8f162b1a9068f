import type { QueryCache } from '../server/core/contract';
import type { JsonObject } from '../server/json/json';
import { answerOfSize, callFor, startCore } from './core_stand_in';
import { dashboardPanels, formatTable, median } from './support';

const TARGETS = { hitMs: 1, missMs: 2 };
const ROOMY = { size: '1gb', maxEntries: 1_000_000 };

/** A dashboard's first panel, made distinct by `serial` and longer by `filterCount` filters. */
const panel = (serial: number, filterCount = 1): JsonObject => {
  const filters = Array.from({ length: filterCount }, (_, at) => ({
    match_phrase: { host: `web-${serial}-${at}` },
  }));
  return dashboardPanels({ now: Date.now(), filters })[0]?.body as JsonObject;
};

/** From identity to the value that the host is handed, in milliseconds. */
const timeSearch = async (
  cache: QueryCache,
  body: JsonObject,
  answer: JsonObject,
  expected: string,
): Promise<number> => {
  const startedAt = performance.now();
  const outcome = await cache.pipeline.search(await callFor(cache, 'reader', 'logs', body, answer));
  if (outcome.type !== 'answered' || outcome.report.status !== expected) {
    throw new Error(`Expected a ${expected}, and got ${JSON.stringify(outcome.report)}`);
  }
  outcome.answer.value();
  return performance.now() - startedAt;
};

interface Load {
  answerBytes: number;
  runs: number;
  filters?: number;
  rules?: number;
  entries?: number;
}

const measure = async ({ answerBytes, runs, filters = 1, rules = 0, entries = 0 }: Load) => {
  const passedOver = Array.from({ length: rules }, (_, at) => ({
    id: `rule-${at}`,
    match: { index: `other-${at}-*` },
  }));
  const cache = await startCore({ memory: ROOMY, rules: [...passedOver, { id: 'all', ttl: '5m' }] });
  const [answer, small] = [answerOfSize(answerBytes), answerOfSize(200)];
  for (let serial = 0; serial < entries; serial++) await timeSearch(cache, panel(-1 - serial), small, 'miss');
  const [misses, hits]: [number[], number[]] = [[], []];
  for (let serial = 0; serial < runs; serial++) {
    misses.push(await timeSearch(cache, panel(serial, filters), answer, 'miss'));
    hits.push(await timeSearch(cache, panel(serial, filters), answer, 'hit'));
  }
  await cache.close();
  return { hitMs: median(hits), missMs: median(misses) };
};

const timeOf = (work: () => unknown): number =>
  median(
    Array.from({ length: 9 }, () => {
      const startedAt = performance.now();
      work();
      return performance.now() - startedAt;
    }),
  );

const shown = (millis: number): string => `${millis.toFixed(millis < 10 ? 3 : 0)} ms`;

export const run = async ({ quick }: { quick: boolean }): Promise<void> => {
  const runs = quick ? 200 : 2000;
  const { hitMs, missMs } = await measure({ answerBytes: 50_000, runs });
  const verdict = (figure: number, target: number): string =>
    `${shown(figure)} (target ${target} ms: ${figure <= target ? 'met' : 'MISSED'})`;
  console.log(`Inside the core, with a 50 kB answer and a cluster that answers at once; medians of ${runs}.`);
  console.log(
    `A hit takes ${verdict(hitMs, TARGETS.hitMs)}, and a miss adds ${verdict(missMs, TARGETS.missMs)}.\n`,
  );

  const large = answerOfSize(10_000_000);
  const text = JSON.stringify(large);
  const heavy = await measure({ answerBytes: 10_000_000, runs: 9 });
  console.log(
    `With a 10 MB answer a hit takes ${shown(heavy.hitMs)}; one parse takes ${shown(timeOf(() => JSON.parse(text)))}.`,
  );
  console.log(
    `A miss adds ${shown(heavy.missMs)}; one serialisation takes ${shown(timeOf(() => Buffer.from(JSON.stringify(large))))}.\n`,
  );

  const rows: string[][] = [];
  for (const [dimension, usual] of [
    ['filters', 50],
    ['rules', 50],
    ['entries', quick ? 1000 : 10_000],
  ] as const) {
    const [once, tenfold] = [
      await measure({ answerBytes: 1000, runs, [dimension]: usual }),
      await measure({ answerBytes: 1000, runs, [dimension]: usual * 10 }),
    ];
    const growth = (side: 'hitMs' | 'missMs'): string =>
      `${shown(once[side])} to ${shown(tenfold[side])} (${(tenfold[side] / once[side]).toFixed(1)} times)`;
    rows.push([`${usual} to ${usual * 10} ${dimension}`, growth('hitMs'), growth('missMs')]);
  }
  console.log(formatTable(['Ten times the input (target: at most 10 times)', 'Hit', 'Miss'], rows));
};
