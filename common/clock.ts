/**
 * A `timeout` gives up on something, a `delay` is a pause that someone waits out, and `background` work keeps no
 * process alive.
 */
export type TimerKind = 'timeout' | 'delay' | 'background';

export type CancelTimer = () => void;

export interface Clock {
  /** Wall time in epoch milliseconds. It can jump either way. */
  now(): number;
  /** Milliseconds since an arbitrary start. It never goes back, and means nothing on another node. */
  monotonic(): number;
  setTimer(kind: TimerKind, millis: number, callback: () => void): CancelTimer;
}

export const systemClock: Clock = {
  now: () => Date.now(),
  monotonic: () => performance.now(),
  setTimer(kind, millis, callback) {
    const timer = setTimeout(callback, millis);
    if (kind === 'background') timer.unref();
    return () => clearTimeout(timer);
  },
};
