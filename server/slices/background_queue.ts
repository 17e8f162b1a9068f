import { abortError } from '../../common/abort';
import type { CancelTimer, Clock } from '../../common/clock';
import { MINUTE, SECOND } from '../../common/duration';
import { TimedWork } from './timed_work';

export interface BackgroundJob {
  /** When the request that caused it arrived, by the monotonic clock. */
  causedAt: number;
  /** Resolves to false if the cluster seemed overloaded. It never rejects. */
  run(turn: Turn): Promise<boolean>;
}

export interface Turn {
  signal: AbortSignal;
  /** To be awaited between two searches. It lasts at least `leastMs`, and rejects once the job is called off. */
  pause(leastMs?: number): Promise<void>;
}

/** A job uses the credentials of the request that caused it, and for no longer than this. */
export const CREDENTIALS_LAST_MS = 5 * MINUTE;
const MAX_JOBS = 200;
/** Lets the other panels of a dashboard end, and a live index refresh. */
const START_DELAY_MS = SECOND;
/** While users are searching, a step is followed by a rest this many times as long. */
const REST_FACTOR = 3;
const BACKOFF = { firstMs: 5 * SECOND, maxMs: 2 * MINUTE };

/** Work that nobody waits for. It runs one search at a time, and gives way to users and to a busy cluster. */
export class BackgroundQueue {
  /** In order. The first is running. */
  private readonly jobs = new Map<string, BackgroundJob>();
  private readonly work: TimedWork;
  private searches = 0;
  /** Whether a user has searched since the last pause. */
  private hasSearched = false;
  private stepStartedAt = 0;
  private overloads = 0;
  private cancelRest?: CancelTimer;
  private isClosed = false;

  constructor(private readonly clock: Clock) {
    this.work = new TimedWork(clock);
  }

  get size(): number {
    return this.jobs.size;
  }

  /** Does nothing if a job with this key has not ended, or the queue is full. */
  add(key: string, job: BackgroundJob): void {
    if (this.isClosed || this.jobs.has(key) || this.jobs.size >= MAX_JOBS) return;
    this.jobs.set(key, job);
    if (this.jobs.size === 1) void this.drain();
  }

  /** Runs a search that a user waits for. */
  async giveWayTo<T>(search: () => Promise<T>): Promise<T> {
    this.searches += 1;
    this.hasSearched = true;
    try {
      return await search();
    } finally {
      this.searches -= 1;
    }
  }

  close(): void {
    this.isClosed = true;
    this.jobs.clear();
    this.cancelRest?.();
    this.work.close();
  }

  private async rest(leastMs: number): Promise<void> {
    const { clock } = this;
    const restMs = this.hasSearched ? (clock.monotonic() - this.stepStartedAt) * REST_FACTOR : 0;
    const millis = Math.min(BACKOFF.maxMs, Math.max(leastMs, restMs));
    if (millis > 0 && !this.isClosed)
      await new Promise<void>((resolve) => (this.cancelRest = clock.setTimer('background', millis, resolve)));
    this.hasSearched = this.searches > 0;
    this.stepStartedAt = clock.monotonic();
  }

  private async drain(): Promise<void> {
    const backoffMs = (): number => (this.overloads === 0 ? 0 : BACKOFF.firstMs * 2 ** (this.overloads - 1));
    if (this.clock.monotonic() - this.stepStartedAt > CREDENTIALS_LAST_MS) this.overloads = 0;
    this.stepStartedAt = this.clock.monotonic();
    let delayMs = START_DELAY_MS;
    for (const [key, { causedAt, run }] of this.jobs) {
      const leftMs = (): number => causedAt + CREDENTIALS_LAST_MS - this.clock.monotonic();
      if (leftMs() > 0) await this.rest(Math.max(delayMs, backoffMs()));
      if (leftMs() > 0 && !this.isClosed) {
        const wasPrompt = await this.work.run(leftMs(), (signal) => {
          const pause = async (leastMs = 0): Promise<void> => {
            if (!signal.aborted) await this.rest(leastMs);
            if (signal.aborted) throw abortError();
          };
          return run({ signal, pause });
        });
        this.overloads = wasPrompt ? 0 : this.overloads + 1;
        delayMs = 0;
      }
      this.jobs.delete(key);
    }
  }
}
