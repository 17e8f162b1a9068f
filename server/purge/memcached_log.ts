import * as v from 'valibot';
import { BoundedMap } from '../../common/bounded_map';
import type { Effect, NumberedPurge } from './history';
import { effectOn, PurgeHistory } from './history';
import type { Purge } from './purge';
import { newId, widenToFit } from './purge';
import { selectorSchema } from './request';
import type { Selectable } from './selector';
import { PURGE_CAUSES } from './selector';

export const PURGE_RECORD = 'purges';
const MAX_SELECTOR_BYTES = 32 * 1024;
/** Above this, the purges that wait for a server are cut down to what a history keeps. */
const MAX_OWED = 1000;
const RETIRED_EPOCHS = 100;
/** A race to start the record has a winner, whose record the next attempt finds. */
const MAX_ATTEMPTS = 3;

export interface SharedPurge extends Purge {
  id: string;
}

/** A place in one server's purges. The epoch is new whenever the record had to be started again. */
export interface LogPosition {
  epoch: string;
  count: number;
}

interface PurgeRecord {
  epoch: string;
  history: PurgeHistory;
}

/** Items on one server that several nodes edit. */
export interface VersionedItems {
  /** `value` is the same object for as long as the item does not change. */
  readVersioned(name: string): Promise<{ value?: unknown; cas?: string }>;
  swap(name: string, value: unknown, cas: string | undefined, lifetime: 'forever'): Promise<boolean>;
}

export interface LogListener {
  /**
   * @param isNews False for what the record already held when this node first read it.
   * @param hidesOthers It has replaced an equal purge that this node never read.
   */
  onPurge(purge: NumberedPurge, isNews: boolean, hidesOthers: boolean): void;
  /** There may have been purges that this node will never learn of. */
  onGap(): void;
  onUnreadable(): void;
}

const place = v.pipe(v.number(), v.safeInteger(), v.minValue(0));

/** Release 0.1.0 keeps every purge up to its limit, and so writes neither `forgotten` nor a purge's `count`. */
const recordSchema = v.object({
  epoch: v.string(),
  count: place,
  forgotten: v.optional(v.object({ purged: place, refreshed: place })),
  purges: v.array(v.unknown()),
});

const purgeSchema = v.object({
  id: v.string(),
  selector: selectorSchema,
  cause: v.optional(v.picklist(PURGE_CAUSES)),
  count: v.optional(place),
  replaced: v.optional(place),
});

export const newPurge = ({ selector, cause }: Purge): SharedPurge => ({
  id: newId(),
  selector: widenToFit(selector, MAX_SELECTOR_BYTES),
  cause,
});

/**
 * The purges that apply to one server's entries, kept as a record on that server. Nothing is deleted there: each
 * entry carries the position that its writer had reached, and a reader checks it against the purges since. Order
 * comes from memcached's compare-and-swap, never from a clock. A lost record starts a new epoch, which voids every
 * entry of the old one, so that no purge is forgotten while something that it selected survives.
 */
export class PurgeLog {
  private record: PurgeRecord | undefined;
  private lastRead: { value: unknown; record: PurgeRecord | undefined } | undefined;
  private owed: SharedPurge[] = [];
  private hasTried = false;
  private readonly retired = new BoundedMap<string, true>(RETIRED_EPOCHS);

  constructor(
    private readonly items: VersionedItems,
    private readonly listener: LogListener,
  ) {}

  /** Every purge up to here has been passed to the listener. */
  get position(): LogPosition | undefined {
    return this.record && { epoch: this.record.epoch, count: this.record.history.count };
  }

  get undelivered(): readonly SharedPurge[] {
    return this.owed;
  }

  /** Holds for this node's reads at once, and goes into the record at a later `sync`. */
  owe(purge: SharedPurge): void {
    if (this.owed.push(purge) <= MAX_OWED) return;
    const history = new PurgeHistory();
    for (const each of this.owed) history.add(each);
    this.owed = history.since(0).map(newPurge);
  }

  /** What the purges that this node knows of have done to an entry written at `position`. */
  effectSince({ epoch, count }: LogPosition, entry: Selectable): Effect | undefined {
    if (epoch !== this.record?.epoch) return 'purged';
    return effectOn(entry, [...this.record.history.since(count), ...this.owed]);
  }

  /**
   * Reads other nodes' purges and tries once to add ours, which stay owed if another node writes first. Calls must
   * not overlap. `connect` runs first.
   */
  async sync(connect: () => Promise<void>): Promise<void> {
    // What happened before a first contact that comes late is unknown, as the record may have been lost meanwhile.
    const isLate = this.hasTried;
    this.hasTried = true;
    await connect();
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      const { value, cas } = await this.items.readVersioned(PURGE_RECORD);
      if (!this.lastRead || value !== this.lastRead.value)
        this.lastRead = { value, record: this.decode(value) };
      const { record } = this.lastRead;
      const current = record && !this.isRolledBack(record) ? record : undefined;
      if (current) this.follow(current, isLate);
      if (current && this.owed.length === 0) return;
      const next = { epoch: current?.epoch ?? newId(), history: new PurgeHistory(current?.history.toJSON()) };
      const delivered = new Set(this.owed);
      for (const purge of delivered) next.history.add(purge);
      if (
        await this.items.swap(PURGE_RECORD, { epoch: next.epoch, ...next.history.toJSON() }, cas, 'forever')
      ) {
        this.owed = this.owed.filter((purge) => !delivered.has(purge));
        return this.follow(next, isLate);
      }
      if (current) return;
    }
    throw new Error('its record of purges cannot be started');
  }

  /** Undefined for anything but a record. One bad purge in it is left out, and costs the others nothing. */
  private decode(value: unknown): PurgeRecord | undefined {
    if (!v.is(recordSchema, value)) return undefined;
    const { epoch, count, forgotten } = value;
    const unlisted = Math.max(0, count - value.purges.length);
    const purges = value.purges.flatMap((each, at) => {
      const { success, output } = v.safeParse(purgeSchema, each);
      if (!success) this.listener.onUnreadable();
      return success ? { ...output, count: Math.min(count, output.count ?? unlisted + at + 1) } : [];
    });
    const before = Math.min(unlisted, (purges[0]?.count ?? Infinity) - 1);
    const history = new PurgeHistory({
      count,
      purges,
      forgotten: forgotten ?? { purged: before, refreshed: before },
    });
    return { epoch, history };
  }

  /** An earlier record has come back, from a snapshot or by someone's hand. */
  private isRolledBack({ epoch, history }: PurgeRecord): boolean {
    return (
      this.retired.has(epoch) || (epoch === this.record?.epoch && history.count < this.record.history.count)
    );
  }

  private follow(record: PurgeRecord, isLate: boolean): void {
    const known = this.record;
    const isRestart = known !== undefined && known.epoch !== record.epoch;
    const readUpTo = known && !isRestart ? known.history.count : 0;
    if (isRestart || (!known && isLate) || record.history.hasGapSince(readUpTo)) this.listener.onGap();
    for (const purge of record.history.since(readUpTo)) {
      // The gap has been dealt with.
      if (purge.id === undefined && purge.cause === undefined) continue;
      this.listener.onPurge(purge, known !== undefined, (purge.replaced ?? 0) > readUpTo);
    }
    if (isRestart) this.retired.set(known.epoch, true);
    this.record = record;
    if (this.owed.length === 0) return;
    const recorded = new Set(record.history.since(0).map(({ id }) => id));
    this.owed = this.owed.filter(({ id }) => !recorded.has(id));
  }
}
