import { setTimeout as sleep } from 'node:timers/promises';

/** Only a test that has hung should meet this limit. */
const LIMIT_MS = 100_000;
const MAX_PAUSE_MS = 100;

/** Polls until `read` gives something truthy, and gives that. By default the pauses grow, to spare the CPU. */
export const until = async <T>(
  read: () => T | Promise<T>,
  limitMs = LIMIT_MS,
  pauseMs?: number,
): Promise<T> => {
  for (const startedAt = performance.now(); ;) {
    const value = await read();
    if (value) return value;
    const waitedMs = performance.now() - startedAt;
    if (waitedMs > limitMs) throw new Error(`This never came true: ${read}`);
    await sleep(pauseMs ?? Math.min(5 + waitedMs / 10, MAX_PAUSE_MS));
  }
};

/** `until` for assertions: repeats `check` until it does not throw, and fails with its last error. */
export const eventually = async (check: () => unknown, limitMs?: number) => {
  let lastError: unknown;
  await until(async () => {
    try {
      await check();
      return true;
    } catch (error) {
      lastError = error;
      return false;
    }
  }, limitMs).catch(() => Promise.reject(lastError));
};

/** Lets the time of a `manualClock` pass, a second at a time, until `work` has ended. For work that must time out. */
export const passUntilSettled = async <T>(
  clock: { pass(millis: number): Promise<void> },
  work: Promise<T>,
) => {
  let isSettled = false;
  void Promise.allSettled([work]).then(() => (isSettled = true));
  await until(async () => isSettled || clock.pass(1000));
  return work;
};
