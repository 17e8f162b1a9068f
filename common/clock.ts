export interface Clock {
  /** Wall time in epoch milliseconds. It can jump either way. */
  now(): number;
  /** Milliseconds since an arbitrary start. It never goes back, and means nothing on another node. */
  monotonic(): number;
}

export const systemClock: Clock = { now: () => Date.now(), monotonic: () => performance.now() };
