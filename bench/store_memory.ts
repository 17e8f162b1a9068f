import { createHash } from 'crypto';
import { setImmediate as nextTurn, setTimeout as sleep } from 'timers/promises';
import { setFlagsFromString } from 'v8';
import { runInNewContext } from 'vm';
import { systemClock } from '../common/clock';
import { parseSettings } from '../common/settings';
import { createStore } from '../server/store';
import type { Entry } from '../server/store/store';

const MB = 2 ** 20;
const TOLERANCE = 0.2;
const TIMES_WRITTEN = 10;

/** The size of the nth value. The mixed ones are spread evenly over the magnitudes from 100 B to 200 kB. */
const SHAPES: Record<string, (n: number) => number> = {
  'small (300 B)': () => 300,
  'mixed (100 B to 200 kB)': (n) => Math.round(100 * 2000 ** ((n * 0.618034) % 1)),
  'large (1 MB)': () => MB,
};

const digest = (text: string): string => createHash('sha256').update(text).digest('base64url');

/** Like the pipeline's: a small value is a slice of Node's Buffer pool, and no two entries share a string. */
const entryNumber = (n: number, bytes: number): Entry => ({
  key: digest(`key ${n}`),
  kind: 'answer',
  header: { fetchedAt: Date.now(), window: { from: n, to: n + 900_000 }, fingerprint: digest(`data ${n}`) },
  value: Buffer.allocUnsafe(bytes).fill(n),
  labels: {
    indices: [
      `logs-${n % 20}-*`,
      ...Array.from({ length: n % 8 }, (_, day) => `logs-${n % 20}-2026.03.0${day}`),
    ],
    fields: ['@timestamp', `field.${n % 200}`, `field.${n % 31}.keyword`],
    rule: `rule-${n % 3}`,
    user: `user-${n % 500}`,
    query: digest(`query ${n}`),
    cluster: 'default',
  },
  costMs: n % 500,
  ttl: 300_000,
});

/** The heap and the Buffers outside it, once garbage is gone. */
const liveBytes = async (): Promise<number> => {
  setFlagsFromString('--expose-gc');
  const collect = runInNewContext('gc') as () => void;
  // Buffers are freed in the background, after the collection that finds them dead.
  for (let round = 0; round < 3; round++) {
    collect();
    await sleep(50);
  }
  const { heapUsed, external } = process.memoryUsage();
  return heapUsed + external;
};

const measure = async (name: string, sizeOf: (n: number) => number, limit: number): Promise<void> => {
  const before = await liveBytes();
  const ignore = (): void => {};
  const store = createStore({
    settings: parseSettings({ memory: { size: `${limit}b`, maxEntries: 10_000_000 } }, {}),
    clock: systemClock,
    logger: { debug: ignore, info: ignore, warn: ignore, error: ignore },
  });
  for (let n = 0, written = 0; written < TIMES_WRITTEN * limit; n++) {
    const entry = entryNumber(n, sizeOf(n));
    store.admission.record({ group: `logs-${n % 20}-*`, id: entry.key });
    store.set(entry, store.mark());
    if (n % 3 === 0 && (await store.get(entry.key))) store.recordHit(entry.key);
    if (n % 1000 === 0) await nextTurn();
    written += entry.value.length;
  }
  const real = (await liveBytes()) - before;
  const met = Math.abs(real / limit - 1) <= TOLERANCE;
  console.log(
    `  ${name.padEnd(24)} ${String(store.usage().answers).padStart(6)} entries in ${(real / MB).toFixed(1)} MB: ` +
      `${Math.round((100 * real) / limit)}% of the limit, ${met ? 'met' : 'MISSED'}`,
  );
  await store.close();
};

export const run = async ({ quick }: { quick: boolean }): Promise<void> => {
  const limit = (quick ? 16 : 64) * MB;
  console.log(
    `Real memory of a ${limit / MB} MB store after ${TIMES_WRITTEN} times its size was written ` +
      `(target: within ${100 * TOLERANCE}% of the limit)`,
  );
  for (const [name, sizeOf] of Object.entries(SHAPES)) await measure(name, sizeOf, limit);
};
