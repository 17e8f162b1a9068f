import type { Clock } from '../../common/clock';
import { systemClock } from '../../common/clock';

export interface ReplayClock extends Clock {
  /** Moves ahead at once, instead of waiting. */
  skip(millis: number): void;
  /** Stands still during `work`, which is then no part of what is being replayed. */
  standStill<T>(work: () => Promise<T>): Promise<T>;
}

/** A clock that starts at `start` and runs at the real rate. */
export const replayClock = (start: number): ReplayClock => {
  let offset = -performance.now();
  let stoppedAt: number | undefined;
  const monotonic = (): number => (stoppedAt ?? performance.now()) + offset;
  return {
    ...systemClock,
    monotonic,
    now: () => start + Math.floor(monotonic()),
    skip(millis) {
      offset += Math.max(0, millis);
    },
    async standStill(work) {
      const since = (stoppedAt = performance.now());
      try {
        return await work();
      } finally {
        offset -= performance.now() - since;
        stoppedAt = undefined;
      }
    },
  };
};
