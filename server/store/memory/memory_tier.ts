import { getHeapStatistics } from 'v8';
import { BoundedMap } from '../../../common/bounded_map';
import type { CancelTimer, Clock } from '../../../common/clock';
import { DAY, HOUR, toMillis } from '../../../common/duration';
import type { Logger } from '../../../common/logger';
import { messageOf, rateLimited } from '../../../common/logger';
import { ownString } from '../../../common/own_string';
import type { MemorySettings } from '../../../common/settings';
import { parseSize } from '../../../common/size';
import type { PurgeCause, PurgeSelector } from '../../purge/selector';
import { selects } from '../../purge/selector';
import type { Admission } from '../admission';
import { shortHash } from '../short_hash';
import type { Entry, EntrySummary, RemovalCause, StoreUsage, WriteResult } from '../store';
import type { EntryNode } from './entry_node';
import { entryOf, nodeBytes, summaryOf } from './entry_node';
import { EvictionOrder } from './eviction_order';
import { pack, unpack } from './footprint';
import { LabelIndex, labelBytes, labelsOf } from './label_index';

/** How often expired entries are looked for, and how many are looked at before the event loop gets a turn. */
const SWEEP_EVERY_MS = 5000;
const SWEEP_BATCH = 2000;
/** Up to so many answers that were read lately are also held unpacked. Each takes a few kilobytes more. */
const MAX_UNPACKED = 256;
/** Without `memory.expireAfterAccess`. Slices last over a long weekend. */
const DEFAULT_IDLE_MS: Record<Entry['kind'], number> = { answer: 2 * HOUR, slices: 4 * DAY };

type RemovalListener = (entry: EntrySummary, cause: RemovalCause) => void;

interface Limits {
  bytes: number;
  entries: number;
  entryBytes: number;
  ageMs: number;
  idleMs: number | undefined;
}

const limitsOf = (settings: MemorySettings): Limits => {
  const heapBytes = getHeapStatistics().heap_size_limit;
  return {
    bytes: parseSize(settings.size, heapBytes) ?? 0,
    entries: settings.maxEntries,
    entryBytes: parseSize(settings.maxEntrySize, heapBytes) ?? 0,
    ageMs: toMillis(settings.expireAfterWrite),
    idleMs: settings.expireAfterAccess === undefined ? undefined : toMillis(settings.expireAfterAccess),
  };
};

/** The entries in this process. Expiry goes by the monotonic clock, so a change of the time has no effect. */
export class MemoryTier {
  private readonly nodes = new Map<string, EntryNode>();
  private readonly unpacked = new BoundedMap<EntryNode, Entry>(MAX_UNPACKED);
  private readonly order = new EvictionOrder<EntryNode>();
  private readonly index = new LabelIndex<EntryNode>();
  private readonly listeners: RemovalListener[] = [];
  private readonly warnOfSize: (message: string) => void;
  private readonly warnOfListener: (message: string) => void;
  private limits: Limits;
  private hasFilled = false;
  private cancelSweep: CancelTimer | undefined;

  constructor(
    settings: MemorySettings,
    private readonly admission: Admission,
    private readonly clock: Clock,
    private readonly logger: Logger,
    private readonly fetchedAtOf?: (entry: Entry) => number | undefined,
  ) {
    this.limits = limitsOf(settings);
    this.warnOfSize = rateLimited((message) => logger.warn(message), clock);
    this.warnOfListener = rateLimited((message) => logger.warn(message), clock);
  }

  get(key: string): Entry | undefined {
    const node = this.live(key);
    if (!node) return undefined;
    node.usedAt = this.clock.monotonic();
    this.order.of[node.kind].touch(node);
    const known = this.unpacked.get(node);
    if (known) return known;
    const entry = entryOf(node);
    if (entry.kind === 'answer') this.unpacked.set(node, entry);
    return entry;
  }

  /** Whether storing this entry would change nothing. */
  holds({ key, header, value }: Entry): boolean {
    const node = this.live(key);
    return node?.header === (JSON.stringify(header) ?? '') && unpack(node.value).equals(value);
  }

  /** How much of `memory.expireAfterWrite` an entry has left. */
  lifetimeOf(entry: Entry): number {
    return this.limits.ageMs - this.ageOf(entry);
  }

  /** `memory.expireAfterAccess`, if an administrator has set it. */
  get idleLimitMs(): number | undefined {
    return this.limits.idleMs;
  }

  markOf(key: string): number | undefined {
    return this.nodes.get(key)?.mark;
  }

  setMark(key: string, mark: number): void {
    const node = this.nodes.get(key);
    if (node) node.mark = mark;
  }

  /**
   * Without a `use`, or in place of an entry with the same key, it needs no admission. Slices need only the minimum
   * cost: they are built for a search that has come again, over more time than admission's history spans.
   */
  set(entry: Entry, mark = 0): WriteResult {
    const header = JSON.stringify(entry.header) ?? '';
    const bytes = nodeBytes(entry, header);
    const bytesAlone = bytes + labelBytes(entry.labels);
    const previous = this.live(entry.key);
    if (previous) this.remove(previous, 'replaced');
    const ageMs = this.ageOf(entry);
    if (ageMs >= this.limits.ageMs) return 'too_old';
    if (entry.value.length > this.limits.entryBytes || bytesAlone > this.limits.bytes) {
      const setting = entry.value.length > this.limits.entryBytes ? 'memory.maxEntrySize' : 'memory.size';
      this.warnOfSize(`An answer of ${entry.value.length} bytes was not cached: it does not fit ${setting}.`);
      return 'too_large';
    }

    const { kind, costMs, ttl, use } = entry;
    const group = shortHash(use?.group ?? '');
    const id = shortHash(use?.id ?? '');
    if (use && !previous) {
      if (this.admission.isTooCheap(costMs)) return 'too_cheap';
      const victim = kind === 'answer' && this.victimFor(kind, bytesAlone, 1);
      if (victim && !this.admission.admits({ group, id, costMs, bytes }, victim)) return 'not_admitted';
    }

    const returned = !previous && this.order.of[kind].recordArrival(entry.key);
    const now = this.clock.monotonic();
    const node: EntryNode = {
      key: ownString(entry.key),
      kind,
      header: ownString(header),
      value: pack(entry.value),
      terms: [],
      costMs,
      ttl,
      bytes,
      group,
      id,
      hits: 0,
      storedAt: this.clock.now(),
      fetchedAt: now - ageMs,
      usedAt: now,
      mark,
      isProtected: previous?.isProtected ?? returned,
      proven: previous?.proven ?? returned,
      older: undefined,
      newer: undefined,
    };
    node.terms = this.index.add(node, entry.labels);
    this.makeRoom(kind, bytes, 1);
    this.nodes.set(node.key, node);
    this.order.of[kind].add(node);
    this.cancelSweep ??= this.sweepIn(SWEEP_EVERY_MS);
    return 'stored';
  }

  recordHit(key: string): void {
    const node = this.nodes.get(key);
    if (!node) return;
    node.hits += 1;
    this.order.of[node.kind].promote(node);
  }

  purge(selector: PurgeSelector, cause?: PurgeCause): number {
    const candidates =
      selector.key === undefined
        ? (this.index.candidates(selector) ?? this.nodes.values())
        : [this.nodes.get(selector.key)];
    let removed = 0;
    for (const node of [...candidates]) {
      if (!node || !selects(selector, { key: node.key, labels: labelsOf(node.terms) }, cause)) continue;
      this.remove(node, 'purged');
      removed += 1;
    }
    return removed;
  }

  *entries(): Iterable<EntrySummary> {
    for (const node of this.nodes.values()) yield summaryOf(node);
  }

  usage(): StoreUsage {
    const { answer, slices } = this.order.of;
    return {
      answers: answer.count,
      slices: slices.count,
      bytes: this.order.bytes + this.index.bytes,
      maxBytes: this.limits.bytes,
    };
  }

  onRemoval(listener: RemovalListener): void {
    this.listeners.push(listener);
  }

  configure(settings: MemorySettings): void {
    const before = this.limits;
    this.limits = limitsOf(settings);
    if (this.limits.bytes > before.bytes || this.limits.entries > before.entries) this.hasFilled = false;
    this.makeRoom('answer', 0, 0);
  }

  close(): void {
    this.cancelSweep?.();
  }

  private ageOf(entry: Entry): number {
    return Math.max(0, this.clock.now() - (this.fetchedAtOf?.(entry) ?? Infinity));
  }

  private live(key: string): EntryNode | undefined {
    const node = this.nodes.get(key);
    const cause = node && this.expiryOf(node);
    if (!cause) return node;
    this.remove(node, cause);
    return undefined;
  }

  private expiryOf({ kind, fetchedAt, usedAt }: EntryNode): RemovalCause | undefined {
    const now = this.clock.monotonic();
    if (now - fetchedAt >= this.limits.ageMs) return 'expired';
    return now - usedAt >= (this.limits.idleMs ?? DEFAULT_IDLE_MS[kind]) ? 'idle' : undefined;
  }

  /** The next entry to evict for a newcomer. Undefined if there is room. */
  private victimFor(kind: Entry['kind'], bytes: number, entries: number): EntryNode | undefined {
    const lacksBytes = this.order.bytes + this.index.bytes + bytes > this.limits.bytes;
    if (!lacksBytes && this.nodes.size + entries <= this.limits.entries) return undefined;
    if (!this.hasFilled) {
      this.hasFilled = true;
      this.logger.info(
        `The cache is full, with ${this.nodes.size} entries in ${this.usage().bytes} bytes. ` +
          'New entries now push out old ones; memory.size and memory.maxEntries set the limits.',
      );
    }
    return this.order.victim(
      lacksBytes ? { kind, measure: 'bytes', amount: bytes } : { kind, measure: 'count', amount: entries },
    );
  }

  private makeRoom(kind: Entry['kind'], bytes: number, entries: number): void {
    for (;;) {
      const victim = this.victimFor(kind, bytes, entries);
      if (!victim) return;
      this.order.of[victim.kind].recordEviction(victim);
      this.remove(victim, 'size');
    }
  }

  private remove(node: EntryNode, cause: RemovalCause): void {
    // A listener may have removed it already.
    if (this.nodes.get(node.key) !== node) return;
    this.nodes.delete(node.key);
    this.unpacked.delete(node);
    this.order.of[node.kind].remove(node);
    this.index.remove(node, node.terms);
    for (const listener of this.listeners) {
      try {
        listener(summaryOf(node), cause);
      } catch (error) {
        this.warnOfListener(`A listener for removed entries failed: ${messageOf(error)}`);
      }
    }
  }

  /** Entries expire in no order, since one that is stored now may have been fetched long ago. */
  private sweepIn(delayMs: number, unfinished?: Iterator<EntryNode>): CancelTimer {
    return this.clock.setTimer('background', delayMs, () => {
      const nodes = unfinished ?? this.nodes.values();
      if (!this.sweep(nodes)) this.cancelSweep = this.sweepIn(0, nodes);
      else this.cancelSweep = this.nodes.size > 0 ? this.sweepIn(SWEEP_EVERY_MS) : undefined;
    });
  }

  /** False if it stopped before the last entry. */
  private sweep(nodes: Iterator<EntryNode>): boolean {
    for (let seen = 0; seen < SWEEP_BATCH; seen++) {
      const { done, value } = nodes.next();
      if (done) return true;
      const cause = this.expiryOf(value);
      if (cause) this.remove(value, cause);
    }
    return false;
  }
}
