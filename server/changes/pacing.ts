import { BoundedMap } from '../../common/bounded_map';
import type { Clock } from '../../common/clock';
import { MINUTE, SECOND } from '../../common/duration';
import { PATIENCE_MS } from './patience';

const REST = { firstMs: 5 * SECOND, maxMs: 5 * MINUTE };
const MAX_KEYS = 1000;

interface Setback {
  /** How many trials in a row were slow too. */
  trials: number;
  /** Infinite while a read is still running. */
  nextTrialAt: number;
}

/**
 * Sets aside a read that is slow on a cluster that is not: a huge pattern, or one with a shard on a hung node.
 * Nobody waits for it again until a trial in the background, made ever more rarely, has been prompt.
 */
export class Pacing {
  private readonly setbacks = new BoundedMap<string, Setback>(MAX_KEYS);

  constructor(private readonly clock: Clock) {}

  async run<T>(key: string, read: () => Promise<T>): Promise<T | 'too_slow'> {
    const setback = this.setbacks.get(key);
    if (!setback) return this.timed(key, read);
    if (this.clock.monotonic() >= setback.nextTrialAt) {
      setback.nextTrialAt = Infinity;
      this.timed(key, read, setback).catch(() => undefined);
    }
    return 'too_slow';
  }

  private async timed<T>(key: string, read: () => Promise<T>, tried?: Setback): Promise<T> {
    let setback: Setback | undefined;
    const timer = setTimeout(() => {
      if (this.setbacks.get(key) !== tried) return;
      setback = { trials: tried ? tried.trials + 1 : 0, nextTrialAt: Infinity };
      this.setbacks.set(key, setback);
    }, PATIENCE_MS).unref();
    try {
      return await read();
    } finally {
      clearTimeout(timer);
      if (setback) {
        const restMs = Math.min(REST.maxMs, REST.firstMs * (2 ** setback.trials - 1));
        setback.nextTrialAt = this.clock.monotonic() + restMs;
      } else if (tried) {
        this.setbacks.delete(key);
      }
    }
  }
}
