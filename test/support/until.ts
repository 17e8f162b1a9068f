import { setTimeout as sleep } from 'node:timers/promises';

/** Polls until `holds` does. Only a test that has hung should meet the limit. */
export const until = async (holds: () => unknown) => {
  for (const deadline = performance.now() + 100_000; !(await holds()); await sleep(5)) {
    if (performance.now() > deadline) throw new Error(`This never came true: ${holds}`);
  }
};
