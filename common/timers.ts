import type { CancelTimer, Clock } from './clock';

/** What `work` gives within `millis`, or else undefined. Its signal then fires, and work that ignores that goes on. */
export const withTimeout = <T>(
  clock: Clock,
  millis: number,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T | undefined> =>
  new Promise((resolve, reject) => {
    const controller = new AbortController();
    const pending = work(controller.signal).then(resolve, reject);
    if (millis === Infinity) return;
    const cancel = clock.setTimer('timeout', millis, () => {
      resolve(undefined);
      controller.abort();
    });
    void pending.then(cancel);
  });

/** The same, but it rejects when the time is up. */
export const withTimeoutError = async <T>(
  clock: Clock,
  millis: number,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> => {
  const done = await withTimeout(clock, millis, async (signal) => ({ value: await work(signal) }));
  if (!done) throw new Error(`no reply within ${millis / 1000} s`);
  return done.value;
};

export const sleep = (clock: Clock, millis: number): Promise<void> =>
  new Promise((resolve) => clock.setTimer('delay', millis, resolve));

/** Calls back every `millis`, in the background. */
export const repeat = (clock: Clock, millis: number, callback: () => void): CancelTimer => {
  const schedule = (): CancelTimer =>
    clock.setTimer('background', millis, () => {
      cancel = schedule();
      callback();
    });
  let cancel = schedule();
  return () => cancel();
};
