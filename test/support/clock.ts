import type { Clock, TimerKind } from '../../common/clock';
import { systemClock } from '../../common/clock';

/** Lets everything run that waits for neither a timer nor a socket. */
export const settle = () => new Promise((resolve) => setImmediate(resolve));

/**
 * A clock that moves only when told to, and on which nothing times out until a test lets time `pass`. Pauses and
 * background work also end in real time, so that they go on beside real servers.
 */
export const manualClock = (start = Date.parse('2026-03-04T10:17:23.456Z')) => {
  let wall = start;
  let elapsed = 0;
  const timers = new Set<{ leftMs: number; fire(): void }>();
  const advance = (millis: number) => {
    wall += millis;
    elapsed += millis;
  };
  return {
    now: () => wall,
    monotonic: () => elapsed,
    setTimer(kind: TimerKind, millis: number, callback: () => void) {
      const cancel = () => {
        timers.delete(timer);
        cancelReal?.();
      };
      const timer = { leftMs: millis, fire: () => (cancel(), callback()) };
      const cancelReal =
        kind === 'timeout' ? undefined : systemClock.setTimer('background', millis, timer.fire);
      timers.add(timer);
      return cancel;
    },
    pendingTimers: () => timers.size,
    /** Skips ahead between two steps of a test. It fires no timer, so no request in progress is cut short. */
    advance,
    /** Changes the wall time alone, as a time service would. */
    jump(millis: number) {
      wall += millis;
    },
    /** Lets time pass, and fires each timer when it is due. */
    async pass(millis: number) {
      for (let leftMs = millis; ;) {
        await settle();
        const [next] = [...timers].sort((a, b) => a.leftMs - b.leftMs);
        const step = Math.min(leftMs, next?.leftMs ?? Infinity);
        for (const timer of timers) timer.leftMs -= step;
        advance(step);
        leftMs -= step;
        if (!next || next.leftMs > 0) return;
        next.fire();
      }
    },
  };
};

/** Real time, in which nothing times out, however busy the machine is. For tests that have no need to move time. */
export const clockWithoutTimeouts: Clock = {
  ...systemClock,
  setTimer: (kind, millis, callback) =>
    kind === 'timeout' ? () => undefined : systemClock.setTimer(kind, millis, callback),
};
