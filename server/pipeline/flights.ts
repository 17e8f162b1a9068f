import { abortError } from '../../common/abort';
import type { PurgeMark } from '../store/store';
import type { Stamp } from './stamp';

type Fetch<Value> = (signal: AbortSignal, onWholeSearch: () => void) => Promise<Value>;

export interface Waiter<Value> {
  /** Rejects with an `AbortError` once this waiter has left. */
  result: Promise<Value>;
  leave(): void;
}

interface Keeping {
  /** A promise while the result may yet be put into the store. */
  kept: unknown;
}

/**
 * A fetch that concurrent callers share. It is cancelled only when the last of them has left, and can be joined
 * until its result has been kept.
 */
export class Flight<Value extends Keeping> {
  /** Whether it has come to the whole search, and not just to slices. */
  isWholeSearch = false;
  isComplete = false;
  private readonly controller = new AbortController();
  private readonly result: Promise<Value>;
  private waiters = 0;

  constructor(
    /** The scope of the caller who fetches. */
    readonly owner: string,
    readonly stamp: Stamp,
    readonly mark: PurgeMark,
    fetch: Fetch<Value>,
    private readonly onEnd: () => void,
  ) {
    this.result = fetch(this.controller.signal, () => (this.isWholeSearch = true)).finally(() => {
      this.isComplete = true;
    });
    void this.result.then(({ kept }) => (kept instanceof Promise ? kept.then(onEnd) : onEnd()), onEnd);
  }

  join(signal?: AbortSignal): Waiter<Value> {
    this.waiters += 1;
    let isWaiting = true;
    let dismiss: (error: Error) => void = () => undefined;
    const leave = (): void => {
      if (!isWaiting) return;
      isWaiting = false;
      signal?.removeEventListener('abort', leave);
      this.waiters -= 1;
      if (this.isComplete) return;
      dismiss(abortError());
      if (this.waiters > 0) return;
      // An upstream may ignore the signal and never settle.
      this.onEnd();
      this.controller.abort();
    };
    const result = new Promise<Value>((resolve, reject) => {
      dismiss = reject;
      this.result.then(resolve, reject).finally(leave);
    });
    if (signal?.aborted) leave();
    else signal?.addEventListener('abort', leave);
    return { result, leave };
  }
}

/** The running flights of each query. Each is held by a caller's request, which bounds the table. */
export class Flights<Value extends Keeping> {
  private readonly byQuery = new Map<string, Set<Flight<Value>>>();

  /** The caller has to join it. */
  start(queryKey: string, owner: string, stamp: Stamp, mark: PurgeMark, fetch: Fetch<Value>): Flight<Value> {
    const flights = this.byQuery.get(queryKey) ?? new Set();
    const flight: Flight<Value> = new Flight(owner, stamp, mark, fetch, () => {
      if (flights.delete(flight) && flights.size === 0) this.byQuery.delete(queryKey);
    });
    this.byQuery.set(queryKey, flights.add(flight));
    return flight;
  }

  running(queryKey: string): Iterable<Flight<Value>> {
    return this.byQuery.get(queryKey) ?? [];
  }
}
