import type { BypassReason } from '../../common/outcome';

/** Anything up to this size may use the last share of the budget, so large answers cannot crowd out a dashboard. */
const SMALL_BYTES = 256 * 1024;
const SHARE_FOR_SMALL = 1 / 8;

/** The heap that JSON takes once it is parsed. Lists of short terms or small objects take up to ten times their text. */
export const parsedBytes = (textLength: number): number => textLength * 10;

export type NotHeldReason = Extract<BypassReason, 'in_flight_limit' | 'too_large' | 'unreadable'>;

/** The cluster did answer, but the cache will not take that answer into memory. */
export class AnswerNotHeld extends Error {
  constructor(readonly reason: NotHeldReason) {
    super('The answer is not held in memory');
  }
}

/** Counts the memory that searches in progress hold, against `memory.inFlight`. Nothing ever waits for room. */
export class InFlightBudget {
  private usedBytes = 0;
  private readonly holders = new Map<Buffer, number>();

  constructor(private readonly limitBytes: number) {}

  get used(): number {
    return this.usedBytes;
  }

  get room(): number {
    return this.roomFor(0);
  }

  /** @param assuredBytes Anything up to this size is granted even when the budget is spent. */
  reserve(assuredBytes = 0): Reservation {
    return new Reservation(this, assuredBytes);
  }

  /** What is left for something whose whole size is `size`. */
  roomFor(size: number): number {
    return this.limitBytes * (size > SMALL_BYTES ? 1 - SHARE_FOR_SMALL : 1) - this.usedBytes;
  }

  count(bytes: number): void {
    this.usedBytes += bytes;
  }

  isHeld(buffer: Buffer): boolean {
    return this.holders.has(buffer);
  }

  countHolder(buffer: Buffer, change: 1 | -1): void {
    const before = this.holders.get(buffer) ?? 0;
    const after = before + change;
    if (after === 0) this.holders.delete(buffer);
    else this.holders.set(buffer, after);
    if (before === 0 || after === 0) this.usedBytes += change * buffer.length;
  }
}

/**
 * One request's part of the budget, all of which returns when its last user releases it. After that it still
 * says whether there is room, but counts nothing until it is retained again.
 */
export class Reservation {
  private users = 1;
  private bytes = 0;
  private readonly buffers = new Set<Buffer>();

  constructor(
    private readonly budget: InFlightBudget,
    private readonly assuredBytes: number,
  ) {}

  /** @param size The whole of which `bytes` are a part. */
  hasRoom(bytes: number, size = bytes): boolean {
    return size <= this.assuredBytes || bytes <= this.budget.roomFor(size);
  }

  /** False, with nothing counted, if there is no room. */
  add(bytes: number, size = bytes): boolean {
    if (!this.hasRoom(bytes, size)) return false;
    if (this.users > 0) {
      this.bytes += bytes;
      this.budget.count(bytes);
    }
    return true;
  }

  remove(bytes: number): void {
    const counted = Math.min(bytes, this.bytes);
    this.bytes -= counted;
    this.budget.count(-counted);
  }

  /** Like `add`, for a buffer that may be shared. It counts once, however many requests hold it. */
  hold(buffer: Buffer): boolean {
    if (!this.budget.isHeld(buffer) && !this.hasRoom(buffer.length)) return false;
    this.holdRegardless(buffer);
    return true;
  }

  /** For a buffer that can no longer be done without. It may overdraw the budget. */
  holdRegardless(buffer: Buffer): void {
    if (this.users === 0 || this.buffers.has(buffer)) return;
    this.buffers.add(buffer);
    this.budget.countHolder(buffer, 1);
  }

  /** Adds a user, for work that may outlast the request. Each call needs a `release`. */
  retain(): this {
    this.users += 1;
    return this;
  }

  release(): void {
    this.users -= 1;
    if (this.users > 0) return;
    this.remove(this.bytes);
    for (const buffer of this.buffers) this.budget.countHolder(buffer, -1);
    this.buffers.clear();
  }
}
