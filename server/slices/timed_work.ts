import type { Clock } from '../../common/clock';
import { withTimeout } from '../../common/timers';

/** Work that no caller cancels, each piece with a time limit. */
export class TimedWork {
  private readonly stops = new Set<() => void>();

  constructor(private readonly clock: Clock) {}

  get size(): number {
    return this.stops.size;
  }

  /** Undefined if the limit, or `close`, comes first. The work's signal then fires. */
  async run<T>(limitMs: number, work: (signal: AbortSignal) => Promise<T>): Promise<T | undefined> {
    const controller = new AbortController();
    const stop = (): void => controller.abort();
    const stopped = new Promise<undefined>((resolve) =>
      controller.signal.addEventListener('abort', () => resolve(undefined)),
    );
    this.stops.add(stop);
    try {
      return await withTimeout(this.clock, limitMs, (overdue) => {
        overdue.addEventListener('abort', stop);
        return Promise.race([stopped, work(controller.signal)]);
      });
    } finally {
      this.stops.delete(stop);
    }
  }

  close(): void {
    for (const stop of this.stops) stop();
  }
}
