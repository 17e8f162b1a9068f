import { setImmediate as nextTurn } from 'timers/promises';

export interface QueueLimits {
  writes: number;
  bytes: number;
  concurrency: number;
}

interface Write {
  bytes: number;
  /** Never rejects. */
  run(): Promise<void>;
}

/** Background writes, bounded in number and bytes. Those of one key run in order, and only the last one waits. */
export class WriteQueue {
  private readonly waiting = new Map<string, Write>();
  private readonly running = new Map<string, Promise<void>>();
  private bytes = 0;

  constructor(private readonly limits: QueueLimits) {}

  has(key: string): boolean {
    return this.waiting.has(key) || this.running.has(key);
  }

  /** False if there is no room. An empty queue takes a write of any size. */
  add(key: string, write: Write): boolean {
    this.bytes -= this.waiting.get(key)?.bytes ?? 0;
    this.waiting.delete(key);
    const overflows = this.bytes > 0 && this.bytes + write.bytes > this.limits.bytes;
    if (overflows || this.waiting.size >= this.limits.writes) return false;
    this.waiting.set(key, write);
    this.bytes += write.bytes;
    this.startNext();
    return true;
  }

  async drained(): Promise<void> {
    while (this.running.size > 0) await Promise.all(this.running.values());
  }

  private startNext(): void {
    for (const [key, write] of this.waiting) {
      if (this.running.size >= this.limits.concurrency) return;
      if (this.running.has(key)) continue;
      this.waiting.delete(key);
      this.running.set(key, this.run(key, write));
    }
  }

  private async run(key: string, write: Write): Promise<void> {
    // The answer goes to its caller first.
    await nextTurn();
    await write.run();
    this.bytes -= write.bytes;
    this.running.delete(key);
    this.startNext();
  }
}
