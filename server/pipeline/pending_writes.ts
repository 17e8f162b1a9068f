import { setImmediate as nextTurn } from 'timers/promises';
import type { CancelTimer, Clock } from '../../common/clock';
import { SECOND } from '../../common/duration';
import { withTimeout } from '../../common/timers';

/** How long a write waits for the caller's other fetches. */
const MAX_DELAY_MS = SECOND;
/** How long anyone waits for a write, whose lookup of rights may hang. */
const MAX_WAIT_MS = 2 * SECOND;

interface Batch {
  fetches: Set<() => void>;
  delayed: Array<() => void>;
  cancelTimer?: CancelTimer;
}

/**
 * Each write begins with a lookup of the caller's rights. Writes are put off while the same caller has other fetches
 * running, so that the panels of a dashboard share that lookup.
 */
export class PendingWrites {
  private readonly batches = new Map<string, Batch>();
  private readonly pending = new Set<Promise<unknown>>();

  constructor(private readonly clock: Clock) {}

  /** Counts a fetch as running until it ends or is cancelled. */
  async during<T>(scope: string, signal: AbortSignal, fetch: () => Promise<T>): Promise<T> {
    const batch = this.batches.get(scope) ?? { fetches: new Set(), delayed: [] };
    this.batches.set(scope, batch);
    const end = (): void => {
      signal.removeEventListener('abort', end);
      if (!batch.fetches.delete(end) || batch.fetches.size > 0) return;
      this.release(scope);
      this.batches.delete(scope);
    };
    batch.fetches.add(end);
    signal.addEventListener('abort', end);
    return fetch().finally(end);
  }

  /** @param write Must not reject. */
  add<T>(scope: string, write: () => Promise<T>): Promise<T> {
    const batch = this.batches.get(scope);
    if (batch) batch.cancelTimer ??= this.clock.setTimer('delay', MAX_DELAY_MS, () => this.release(scope));
    const written = batch ? new Promise<void>((resolve) => batch.delayed.push(resolve)).then(write) : write();
    this.pending.add(written);
    void written.then(() => this.pending.delete(written));
    return written;
  }

  /** For someone who needs a write now. Undefined if it takes too long. */
  waitFor<T>(scope: string, written: Promise<T>): Promise<T | undefined> {
    this.release(scope);
    return withTimeout(this.clock, MAX_WAIT_MS, () => written);
  }

  /** Ends once the answers given so far are stored and counted, or that has taken too long. */
  async flush(): Promise<void> {
    if (this.pending.size === 0) return;
    for (const scope of this.batches.keys()) this.release(scope);
    await withTimeout(this.clock, MAX_WAIT_MS, () => Promise.all(this.pending));
    // The stages above report a search in the same turn of the event loop as its write ends.
    await nextTurn();
  }

  private release(scope: string): void {
    const batch = this.batches.get(scope);
    if (!batch) return;
    batch.cancelTimer?.();
    batch.cancelTimer = undefined;
    for (const start of batch.delayed.splice(0)) start();
  }
}
