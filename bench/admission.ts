import { resolve } from 'path';
import { systemClock } from '../common/clock';
import type { AdmissionSettings } from '../common/settings';
import { parseSettings } from '../common/settings';
import { Admission } from '../server/store/admission';
import { MemoryTier } from '../server/store/memory/memory_tier';
import type { Entry } from '../server/store/store';
import type { Access } from './admission_workloads';
import { dashboardWorkload, traceWorkload } from './admission_workloads';

const TRACES = ['web07', 'web12', 'orm-busy'];
const TRACE_ENTRIES = 1000;
/** Above `costlyFrom`, which is the kinder case for the threshold policy. */
const TRACE_COST_MS = 200;
const MIN_GAIN = 0.1;
const MAX_LOSS_POINTS = 2;

/** Requests an entry, stores it on a miss, and says whether it hit. */
type Cache = (access: Access) => boolean;

const ignore = (): void => {};
const content = Buffer.alloc(2 ** 24);

const entryFor = ({ key, pattern, costMs, bytes }: Access): Entry => ({
  key,
  kind: 'answer',
  header: {},
  value: content.subarray(0, bytes),
  labels: { indices: [pattern], fields: [], rule: 'rule', query: key, cluster: 'cluster' },
  costMs,
});

const tierWith = (memory: object, admission = new Admission(parseSettings({}, {}).admission)): MemoryTier =>
  new MemoryTier(parseSettings({ memory }, {}).memory, admission, systemClock, {
    debug: ignore,
    info: ignore,
    warn: ignore,
    error: ignore,
  });

const ours = (memory: object, policy: AdmissionSettings['policy']): Cache => {
  const admission = new Admission(parseSettings({ admission: { policy } }, {}).admission);
  const tier = tierWith(memory, admission);
  return (access) => {
    const use = { group: access.pattern, id: access.key };
    admission.record(use);
    const hit = tier.get(access.key) !== undefined;
    if (hit) tier.recordHit(access.key);
    else tier.set({ ...entryFor(access), use });
    return hit;
  };
};

const plainLru = (capacity: number, weigh: (access: Access) => number): Cache => {
  const held = new Map<string, number>();
  let total = 0;
  return (access) => {
    const hit = held.delete(access.key);
    held.set(access.key, weigh(access));
    if (hit) return true;
    total += weigh(access);
    for (const [key, weight] of held) {
      if (total <= capacity) break;
      held.delete(key);
      total -= weight;
    }
    return false;
  };
};

/** The percentage of all cluster time that the cache saves. With equal costs this is its hit ratio. */
const replay = (accesses: Iterable<Access>, cache: Cache): number => {
  let saved = 0;
  let total = 0;
  for (const access of accesses) {
    total += access.costMs;
    if (cache(access)) saved += access.costMs;
  }
  return (100 * saved) / total;
};

/** Prints one line, and judges the default policy. */
const compare = (
  name: string,
  accesses: Iterable<Access>,
  lru: Cache,
  memory: object,
  judge: (weighted: number, lru: number) => [figure: string, met: boolean],
): void => {
  const plain = replay(accesses, lru);
  const threshold = replay(accesses, ours(memory, 'threshold'));
  const weighted = replay(accesses, ours(memory, 'weighted'));
  const [figure, met] = judge(weighted, plain);
  console.log(
    `  ${name.padEnd(9)} LRU ${plain.toFixed(1)}%, threshold ${threshold.toFixed(1)}%, ` +
      `weighted ${weighted.toFixed(1)}%: ${figure}, ${met ? 'met' : 'MISSED'}`,
  );
};

const signed = (amount: number): string => `${amount < 0 ? '' : '+'}${amount.toFixed(1)}`;

const compareOnDashboards = (seed: number, length: number): void => {
  const { panels, accesses } = dashboardWorkload(seed, length);
  const everything = tierWith({ size: '1gb' });
  for (const panel of panels) everything.set(entryFor(panel));
  const workingSet = everything.usage().bytes;
  // LRU pays the same for an entry's bookkeeping as we do.
  const overhead = (workingSet - panels.reduce((sum, { bytes }) => sum + bytes, 0)) / panels.length;
  const size = Math.round(workingSet / 10);
  const lru = plainLru(size, ({ bytes }) => bytes + overhead);
  compare(`seed ${seed}`, accesses, lru, { size: `${size}b` }, (weighted, plain) => [
    `${signed(100 * (weighted / plain - 1))}%`,
    weighted >= plain * (1 + MIN_GAIN),
  ]);
};

const compareOnTrace = (name: string, limit: number): void => {
  const accesses = traceWorkload(
    resolve(__dirname, `../../shared/traces/${name}.trace.xz`),
    limit,
    TRACE_COST_MS,
  );
  if (!accesses) return console.log(`  ${name.padEnd(9)} not run: ../shared/traces is absent`);
  const lru = plainLru(TRACE_ENTRIES, () => 1);
  compare(name, accesses, lru, { maxEntries: TRACE_ENTRIES }, (weighted, plain) => [
    `${signed(weighted - plain)} points`,
    weighted >= plain - MAX_LOSS_POINTS,
  ]);
};

export const run = async ({ quick }: { quick: boolean }): Promise<void> => {
  console.log(
    `Cluster time saved on dashboards, at a tenth of the working set (target: ${100 * MIN_GAIN}% more than LRU)`,
  );
  for (const seed of quick ? [1] : [1, 2, 3, 4, 5]) compareOnDashboards(seed, quick ? 50_000 : 200_000);
  console.log(
    `Hit ratio on ${quick ? 'the start of each trace' : 'traces'}, at ${TRACE_ENTRIES} entries ` +
      `(target: at most ${MAX_LOSS_POINTS} points below LRU)`,
  );
  for (const name of TRACES) compareOnTrace(name, quick ? 100_000 : Infinity);
};
