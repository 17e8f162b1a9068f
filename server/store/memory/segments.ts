import { shortHash } from '../short_hash';

/** What the segments need of an entry. They own every field but `key` and `bytes`. */
export interface Linked<T> {
  readonly key: string;
  readonly bytes: number;
  isProtected: boolean;
  /** It has been in the protected segment, though it may have been pushed back since. */
  proven: boolean;
  older: T | undefined;
  newer: T | undefined;
}

class Queue<T extends Linked<T>> {
  oldest: T | undefined;
  private newest: T | undefined;
  count = 0;
  bytes = 0;

  push(item: T): void {
    item.older = this.newest;
    item.newer = undefined;
    if (this.newest) this.newest.newer = item;
    else this.oldest = item;
    this.newest = item;
    this.count += 1;
    this.bytes += item.bytes;
  }

  unlink(item: T): void {
    if (item.older) item.older.newer = item.newer;
    else this.oldest = item.newer;
    if (item.newer) item.newer.older = item.older;
    else this.newest = item.older;
    item.older = item.newer = undefined;
    this.count -= 1;
    this.bytes -= item.bytes;
  }
}

/** Hashes of the keys evicted last. Two generations stand in for a queue, so that forgetting costs nothing. */
class EvictedKeys {
  private young = new Set<number>();
  private old = new Set<number>();

  get size(): number {
    return this.young.size + this.old.size;
  }

  add(hash: number, limit: number): void {
    if (this.young.size >= limit / 2) [this.old, this.young] = [this.young, new Set()];
    this.young.add(hash);
  }

  take(hash: number): boolean {
    return this.young.delete(hash) || this.old.delete(hash);
  }
}

/** The protected segment's share of the cache: where it starts, and how far it may grow. */
const INITIAL_SHARE = 0.8;
const MAX_SHARE = 0.9;

/**
 * A segmented LRU. Entries start on probation, a hit moves them to the protected segment, and what overflows
 * from there gets another turn on probation. So one-off searches push out only each other.
 *
 * The boundary moves as in ARC (Megiddo and Modha, 2003). When a key returns soon after its eviction, the
 * segment that would have kept it grows. At a protected share of zero this is a plain LRU.
 */
export class Segments<T extends Linked<T>> {
  private readonly probation = new Queue<T>();
  private readonly protected = new Queue<T>();
  private readonly evictedUnproven = new EvictedKeys();
  private readonly evictedProven = new EvictedKeys();
  private share = INITIAL_SHARE;

  get bytes(): number {
    return this.probation.bytes + this.protected.bytes;
  }

  get count(): number {
    return this.probation.count + this.protected.count;
  }

  /** Puts an entry at the young end of the segment that it names. */
  add(item: T): void {
    this.queueOf(item).push(item);
  }

  remove(item: T): void {
    this.queueOf(item).unlink(item);
  }

  touch(item: T): void {
    this.remove(item);
    this.add(item);
  }

  promote(item: T): void {
    this.remove(item);
    item.isProtected = item.proven = true;
    this.add(item);
  }

  /** The entry to evict next. Only a full cache asks, so the shares are of what it holds now. */
  victim(): T | undefined {
    const { protected: upper, probation } = this;
    while (upper.oldest && (upper.bytes > this.share * this.bytes || upper.count > this.share * this.count)) {
      const demoted = upper.oldest;
      upper.unlink(demoted);
      demoted.isProtected = false;
      probation.push(demoted);
    }
    return probation.oldest;
  }

  recordEviction(item: T): void {
    const evicted = item.proven ? this.evictedProven : this.evictedUnproven;
    evicted.add(shortHash(item.key), this.count);
  }

  /** Learns from a key that is about to be stored. True if it was evicted only a short while ago. */
  recordArrival(key: string): boolean {
    const { evictedProven: proven, evictedUnproven: unproven } = this;
    const hash = shortHash(key);
    let entries: number;
    if (unproven.take(hash)) entries = -Math.max(1, proven.size / (unproven.size + 1));
    else if (proven.take(hash)) entries = Math.max(1, unproven.size / (proven.size + 1));
    else return false;
    this.share = Math.min(MAX_SHARE, Math.max(0, this.share + entries / (this.count + 1)));
    return true;
  }

  private queueOf(item: T): Queue<T> {
    return item.isProtected ? this.protected : this.probation;
  }
}
