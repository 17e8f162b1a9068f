import { BoundedMap } from './bounded_map';
import type { Clock } from './clock';

const MAX_OPEN_CIRCUITS = 10_000;

/** The pause after a failed trial. It grows with each further one, up to `maxMs`. */
export interface Backoff {
  firstMs: number;
  maxMs: number;
}

interface OpenCircuit {
  failedTrials: number;
  /** Infinite while a trial, or the slow call that opened the circuit, is still running. */
  nextTrialAt: number;
}

/**
 * Keeps callers from waiting for what has shown itself to be slow. Each key has a circuit, which opens when a call
 * has run for `slowMs`, and closes when a trial, a call that began while it was open, ends in less than that.
 */
export class CircuitBreaker {
  private readonly circuits = new BoundedMap<string, OpenCircuit>(MAX_OPEN_CIRCUITS);

  constructor(
    private readonly clock: Clock,
    private readonly slowMs: number,
    private readonly backoff: Backoff = { firstMs: 0, maxMs: 0 },
  ) {}

  isOpen(key: string): boolean {
    return this.circuits.has(key);
  }

  isTrialDue(key: string): boolean {
    return this.clock.monotonic() >= (this.circuits.get(key)?.nextTrialAt ?? Infinity);
  }

  /** For a caller that has given up on a call itself. A trial is due at once. */
  open(key: string): void {
    if (!this.isOpen(key)) this.circuits.set(key, { failedTrials: 0, nextTrialAt: -Infinity });
  }

  /** The result of `call`. While the circuit is open it is `too_slow` at once, and trials run in the background. */
  async run<T>(key: string, call: () => Promise<T>): Promise<T | 'too_slow'> {
    if (!this.isOpen(key)) return this.measure(key, call);
    if (this.isTrialDue(key)) this.measure(key, call).catch(() => undefined);
    return 'too_slow';
  }

  /**
   * Makes the call whatever the state of the circuit, and waits for its end. A prompt rejection is no failure.
   *
   * @param isFailure Picks the results that count like a slow call.
   */
  async measure<T>(key: string, call: () => Promise<T>, isFailure?: (result: T) => boolean): Promise<T> {
    const tried = this.circuits.get(key);
    if (tried) tried.nextTrialAt = Infinity;
    let opened: OpenCircuit | undefined;
    const fail = (): void => {
      // Of several calls that are slow together, only the first counts.
      if (this.circuits.get(key) !== tried) return;
      opened = { failedTrials: tried ? tried.failedTrials + 1 : 0, nextTrialAt: Infinity };
      this.circuits.set(key, opened);
    };
    const cancel = this.clock.setTimer('timeout', this.slowMs, fail);
    try {
      const result = await call();
      if (isFailure?.(result)) fail();
      return result;
    } finally {
      cancel();
      if (opened) opened.nextTrialAt = this.clock.monotonic() + this.pauseAfter(opened);
      else if (tried) this.circuits.delete(key);
    }
  }

  private pauseAfter({ failedTrials }: OpenCircuit): number {
    const { firstMs, maxMs } = this.backoff;
    // The power becomes infinite in a long outage, and zero times that is not a number.
    return firstMs === 0 ? 0 : Math.min(maxMs, firstMs * (2 ** failedTrials - 1));
  }
}
