import type { CancelTimer, Clock } from '../../../common/clock';
import { SECOND } from '../../../common/duration';
import type { Delivery, Line, Output } from './output';

const FLUSH_MS = SECOND;
const MAX_BACK_OFF_MS = 30 * SECOND;
const MAX_CHARACTERS = 16 * 1024 * 1024;
/** Small enough that reading and writing one batch never holds up the event loop. */
const BATCH = { lines: 500, characters: 512 * 1024 };

/** Holds a bounded number of records, and hands them to the output one batch at a time. Adding never waits. */
export class LogQueue {
  written = 0;
  dropped = 0;
  /** The last delivery, if anything was wrong with it. */
  trouble?: Delivery;
  private lines: Line[] = [];
  private characters = 0;
  private delayMs = FLUSH_MS;
  private cancelTimer?: CancelTimer;
  private flushing?: Promise<void>;
  private closed = false;

  constructor(
    private readonly limit: number,
    private readonly clock: Clock,
    private readonly output: Output,
    private readonly onTrouble: (error: string) => void,
  ) {}

  get queued(): number {
    return this.lines.length;
  }

  isFull(): boolean {
    return this.closed || this.lines.length >= this.limit || this.characters >= MAX_CHARACTERS;
  }

  add(line: Line): void {
    if (this.isFull()) {
      this.dropped += 1;
      return;
    }
    this.lines.push(line);
    this.characters += line.text.length;
    this.schedule();
  }

  /** Makes one last attempt at what is waiting. */
  async close(): Promise<void> {
    this.closed = true;
    await this.flush();
  }

  private schedule(): void {
    if (this.cancelTimer || this.flushing || this.closed || this.lines.length === 0) return;
    this.cancelTimer = this.clock.setTimer('background', this.delayMs, () => void this.flush());
  }

  private flush(): Promise<void> {
    this.cancelTimer?.();
    this.cancelTimer = undefined;
    return (this.flushing ??= this.drain().finally(() => {
      this.flushing = undefined;
      this.schedule();
    }));
  }

  /** A batch stays in the queue while it is written, so that the bound covers it. */
  private async drain(): Promise<void> {
    while (this.lines.length > 0) {
      const batch = this.nextBatch();
      const isLast = batch.length === this.lines.length;
      const delivery = await this.output(batch);
      const { written, retry, error } = delivery;
      this.lines.splice(0, batch.length, ...retry);
      this.characters -= lengthOf(batch) - lengthOf(retry);
      this.written += written;
      this.dropped += batch.length - written - retry.length;
      this.trouble = error === undefined ? undefined : delivery;
      if (error !== undefined) this.onTrouble(error);
      const isStuck = written === 0 || retry.length > 0;
      this.delayMs = isStuck ? Math.min(MAX_BACK_OFF_MS, 2 * this.delayMs) : FLUSH_MS;
      if (isStuck || (isLast && !this.closed)) return;
    }
  }

  private nextBatch(): Line[] {
    let room = BATCH.characters;
    return this.lines
      .slice(0, BATCH.lines)
      .filter(({ text }, position) => (room -= text.length) >= 0 || position === 0);
  }
}

const lengthOf = (lines: readonly Line[]): number => lines.reduce((sum, { text }) => sum + text.length, 0);
