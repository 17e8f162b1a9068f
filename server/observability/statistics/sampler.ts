import { BoundedMap } from '../../../common/bounded_map';
import type { CancelTimer, Clock } from '../../../common/clock';
import { SECOND } from '../../../common/duration';

/**
 * Takes work that grows with a query's size off the path of searches. It holds the last `limit` distinct items
 * for up to a second, so both that work and the memory of requests kept alive are bounded under any load.
 */
export class Sampler<Item> {
  private readonly waiting: BoundedMap<string, Item>;
  private cancelTimer?: CancelTimer;

  constructor(
    private readonly clock: Clock,
    limit: number,
    private readonly take: (item: Item, id: string) => void,
    private readonly onFault: (error: unknown) => void,
  ) {
    this.waiting = new BoundedMap(limit);
  }

  offer(id: string, item: Item): void {
    this.waiting.set(id, item);
    this.cancelTimer ??= this.clock.setTimer('background', SECOND, () => this.drain());
  }

  drain(): void {
    const waiting = [...this.waiting];
    this.clear();
    for (const [id, item] of waiting) {
      try {
        this.take(item, id);
      } catch (error) {
        this.onFault(error);
      }
    }
  }

  clear(): void {
    this.cancelTimer?.();
    this.cancelTimer = undefined;
    this.waiting.clear();
  }
}
