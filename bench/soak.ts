import { setTimeout as sleep } from 'node:timers/promises';
import { MINUTE, SECOND } from '../common/duration';
import type { QueryCache } from '../server/core/contract';
import type { JsonObject } from '../server/json/json';
import type { AsyncProtocol } from '../server/pipeline/call';
import { answerOfSize, callFor, startCore } from './core_stand_in';
import { dashboardPanels, formatTable } from './support';

const SEARCHES_A_SECOND = 200;
const BATCH = 20;
const SAMPLES = 10;
/** How much the second half may grow, as a share of its start, and still be called flat. */
const FLAT = 0.05;

const ANSWERS = [500, 2000, 20_000].map(answerOfSize);

/** A search that never ends, whose holder never polls. */
const abandoned = (id: string): AsyncProtocol<null> => {
  const stillRunning = async () => ({ running: true, id, reply: null }) as const;
  return { submit: stillRunning, poll: stillRunning, cancel: async () => undefined };
};

/** Every user, query, index and dashboard is new, but for every fourth search, which repeats the one before. */
const searchOnce = async (cache: QueryCache, turn: number): Promise<void> => {
  const serial = turn % 4 === 3 ? turn - 1 : turn;
  const panels = dashboardPanels({ now: Date.now(), filters: [{ term: { host: `web-${serial}` } }] });
  const body = panels[serial % panels.length]?.body as JsonObject;
  const call = await callFor(
    cache,
    `user-${serial}`,
    `logs-${serial}-*`,
    body,
    ANSWERS[serial % ANSWERS.length] ?? {},
  );
  call.search.origin = {
    app: 'dashboards',
    dashboard: { id: `d-${serial}`, title: `Dashboard ${serial}` },
    panel: { id: `p-${serial}` },
  };
  const outcome = await (turn % 20 === 0
    ? cache.pipeline.submit(call, abandoned(`id-${turn}`))
    : cache.pipeline.search(call));
  if (outcome.type === 'bypassed') throw new Error(`A search bypassed the cache: ${outcome.report.reason}`);
};

const retainedMegabytes = (): number => {
  if (!global.gc) throw new Error('Run this with --expose-gc.');
  // Buffers are freed one collection after their owners.
  global.gc();
  global.gc();
  const { heapUsed, external } = process.memoryUsage();
  return (heapUsed + external) / 2 ** 20;
};

export const run = async ({ quick }: { quick: boolean }): Promise<void> => {
  const durationMs = quick ? 20 * SECOND : 30 * MINUTE;
  const cache = await startCore({ memory: { size: '64mb' } });
  console.log(
    `The core with a 64 MB store and a stand-in cluster, for ${durationMs / SECOND} s. One search in 20 is abandoned while it runs.`,
  );
  const startedAt = performance.now();
  const samples: Array<{ turn: number; megabytes: number }> = [];
  for (let turn = 0; samples.length < SAMPLES;) {
    for (const end = turn + BATCH; turn < end; turn++) await searchOnce(cache, turn);
    await sleep(Math.max(1, startedAt + (turn / SEARCHES_A_SECOND) * SECOND - performance.now()));
    if (performance.now() - startedAt >= ((samples.length + 1) * durationMs) / SAMPLES) {
      samples.push({ turn, megabytes: retainedMegabytes() });
    }
  }
  await cache.close();
  const rows = samples.map(({ turn, megabytes }, at) => [
    `${((at + 1) * durationMs) / SAMPLES / SECOND} s`,
    String(turn),
    `${megabytes.toFixed(1)} MB`,
  ]);
  console.log(formatTable(['After', 'Searches', 'Heap and buffers'], rows));
  const growth = (samples.at(-1)?.megabytes ?? NaN) / (samples[SAMPLES / 2 - 1]?.megabytes ?? NaN) - 1;
  const verdict = quick ? 'too short to fill the tables' : growth <= FLAT ? 'flat' : 'NOT FLAT';
  console.log(`The second half grew by ${(growth * 100).toFixed(1)}%: ${verdict}.`);
  // The abandoned searches would be followed for another minute.
  process.exit(0);
};
