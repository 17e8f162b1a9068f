import type { CancelTimer, Clock } from '../../../common/clock';
import { SECOND } from '../../../common/duration';

/**
 * Takes work that grows with a query's size off the path of searches. It holds the last `limit` distinct items
 * for up to a second, so both that work and the memory of requests kept alive are bounded under any load.
 */
export class Sampler<Item> {
  private waiting = new Map<string, Item>();
  private cancelTimer?: CancelTimer;

  constructor(
    private readonly clock: Clock,
    private readonly limit: number,
    private readonly take: (item: Item, id: string) => void,
    private readonly onFault: (error: unknown) => void,
  ) {}

  offer(id: string, item: Item): void {
    const { waiting } = this;
    if (!waiting.delete(id) && waiting.size >= this.limit)
      waiting.delete(waiting.keys().next().value as string);
    waiting.set(id, item);
    this.cancelTimer ??= this.clock.setTimer('background', SECOND, () => this.drain());
  }

  drain(): void {
    const { waiting } = this;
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
    this.waiting = new Map();
  }
}
