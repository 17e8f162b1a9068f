import { setTimeout as sleep } from 'timers/promises';
import { systemClock } from '../common/clock';
import { parseSettings } from '../common/settings';
import { requirePrograms } from '../scripts/engines/requirements';
import { createStore } from '../server/store';
import type { Store } from '../server/store/store';
import { startMemcached } from '../test/support/memcached';

const VALUE_BYTES = 10 * 2 ** 20;
const MAX_STALL_MS = 20;

const bucketsOf = (bytes: number): Buffer => {
  const value = Buffer.alloc(bytes, ' ');
  for (let at = 0, n = 0; at < bytes; n++) {
    at += value.write(
      `{"key":"host-${n}","doc_count":${(n * 7919) % 100_003},"avg":{"value":${Math.sin(n)}}},`,
      at,
    );
  }
  return value;
};

/** The longest that a 1 ms timer had to wait while `work` ran. */
const longestStall = async (work: () => Promise<void>): Promise<number> => {
  let longest = 0;
  let last = systemClock.monotonic();
  const timer = setInterval(() => {
    const now = systemClock.monotonic();
    longest = Math.max(longest, now - last);
    last = now;
  }, 1);
  await work();
  await sleep(5);
  clearInterval(timer);
  return longest;
};

const measure = async (server: string, compression: boolean, rounds: number): Promise<void> => {
  const memcached = {
    servers: [server],
    secret: 'a secret for the benchmark and nothing else',
    timeout: '5s',
    compression,
  };
  const settings = parseSettings({ memcached }, {});
  const open = (): Store => createStore({ settings, clock: systemClock, logger: console });
  const [writer, reader] = [open(), open()];
  const value = bucketsOf(VALUE_BYTES);
  const stalls: number[] = [];
  for (let round = 0; round < rounds; round++) {
    const key = `${compression} ${round}`;
    const labels = { indices: ['logs'], fields: [], rule: 'rule', query: key, cluster: 'cluster' };
    const stall = await longestStall(async () => {
      writer.set({ key, kind: 'answer', header: {}, value, labels, costMs: 1 }, writer.mark());
      for (let tries = 0; !(await reader.get(key)); tries++) {
        if (tries === 1000) throw new Error('The value never reached the second node');
        await sleep(20);
      }
    });
    stalls.push(stall);
    for (const store of [writer, reader]) store.purge({ key });
  }
  await Promise.all([writer.close(), reader.close()]);
  stalls.sort((a, b) => a - b);
  const [median = 0, worst = 0] = [stalls[rounds >> 1], stalls.at(-1)];
  console.log(
    `  ${compression ? 'compressed  ' : 'uncompressed'} median ${median.toFixed(1)} ms, worst of ${rounds} ` +
      `${worst.toFixed(1)} ms, ${worst <= MAX_STALL_MS ? 'met' : 'MISSED'}`,
  );
};

export const run = async ({ quick }: { quick: boolean }): Promise<void> => {
  console.log(
    `Longest stall of the event loop while a 10 MB answer goes through memcached and back (target: ${MAX_STALL_MS} ms)`,
  );
  requirePrograms('memcached');
  const memcached = await startMemcached();
  try {
    for (const compression of [true, false]) await measure(memcached.address, compression, quick ? 3 : 11);
  } finally {
    await memcached.stop();
  }
};
