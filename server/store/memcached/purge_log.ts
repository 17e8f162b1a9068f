import { randomBytes } from 'crypto';
import { BoundedMap } from '../../../common/bounded_map';
import type { Selectable } from '../selector';
import { selects } from '../selector';
import type { PurgeSelector } from '../store';
import type { Shelf } from './shelf';

export const PURGE_RECORD = 'purges';
/** What a record keeps. An entry or a node from before its oldest purge can no longer be vouched for. */
export const KEPT_PURGES = 500;
const MAX_RECORD_BYTES = 256 * 1024;
const MAX_SELECTOR_BYTES = 32 * 1024;
const RETIRED_EPOCHS = 100;
/** Each lost race means that another node has won, so this many nodes can purge in the same instant. */
const MAX_ATTEMPTS = 20;

export interface Purge {
  id: string;
  selector: PurgeSelector;
}

/** A place in one server's purges. The epoch is new whenever the record had to be started again. */
export interface Position {
  epoch: string;
  count: number;
}

interface PurgeRecord extends Position {
  /** The last of the `count` purges, oldest first. */
  purges: Purge[];
}

export interface PurgeListener {
  /** `isNews` is false for what the record already held when this node first read it. */
  onPurge(purge: Purge, isNews: boolean): void;
  /** There may have been purges that this node will never hear of. */
  onGap(): void;
}

const newId = (): string => randomBytes(12).toString('base64url');
const bytesOf = (value: unknown): number => Buffer.byteLength(JSON.stringify(value));

/** A selector too long for the record is widened, which is always safe. */
export const newPurge = (selector: PurgeSelector): Purge => {
  const { index, field, ...wider } = selector;
  return {
    id: newId(),
    selector: [selector, wider].find((each) => bytesOf(each) <= MAX_SELECTOR_BYTES) ?? {},
  };
};

const append = ({ epoch, count, purges }: PurgeRecord, added: Purge[]): PurgeRecord => {
  const kept = [...purges, ...added].slice(-KEPT_PURGES);
  for (let bytes = bytesOf(kept); bytes > MAX_RECORD_BYTES;) bytes -= bytesOf(kept.shift());
  return { epoch, count: count + added.length, purges: kept };
};

/** Undefined if the record does not reach back that far. */
const purgesAfter = (position: Position, { epoch, count, purges }: PurgeRecord): Purge[] | undefined => {
  const since = Math.max(0, count - position.count);
  return position.epoch === epoch && since <= purges.length ? purges.slice(purges.length - since) : undefined;
};

/**
 * The purges that apply to one server's entries, kept as a record on that server. Nothing is deleted there: each
 * entry carries the position that its writer had reached, and a reader checks it against the purges since. Order
 * comes from memcached's compare-and-swap, never from a clock. A lost record starts a new epoch, which voids every
 * entry of the old one, so that no purge is forgotten while something that it selected survives.
 */
export class PurgeLog {
  private record: PurgeRecord | undefined;
  private owed: Purge[] = [];
  private hasTried = false;
  private readonly retired = new BoundedMap<string, true>(RETIRED_EPOCHS);

  constructor(
    private readonly shelf: Pick<Shelf, 'readVersioned' | 'swap'>,
    private readonly listener: PurgeListener,
  ) {}

  /** Every purge up to here has been passed to the listener. */
  get position(): Position | undefined {
    return this.record && { epoch: this.record.epoch, count: this.record.count };
  }

  get undelivered(): number {
    return this.owed.length;
  }

  /** Holds for this node's reads at once, and goes into the record at the next `sync`. */
  owe(purge: Purge): void {
    if (this.owed.push(purge) > KEPT_PURGES) this.owed = [newPurge({})];
  }

  /** Whether an entry written at `position` is certain to have escaped every purge that this node knows of. */
  spares(entry: Selectable, position: Position): boolean {
    const since = this.record && purgesAfter(position, this.record);
    return since !== undefined && ![...since, ...this.owed].some(({ selector }) => selects(selector, entry));
  }

  /** Reads other nodes' purges and adds ours. Calls must not overlap. `connect` runs first. */
  async sync(connect: () => Promise<void>): Promise<void> {
    // What happened before a first contact that comes late is unknown, as the record may have been lost meanwhile.
    const isLate = this.hasTried;
    this.hasTried = true;
    await connect();
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      const { value, cas } = await this.shelf.readVersioned<PurgeRecord>(PURGE_RECORD);
      const current = value && !this.isRolledBack(value) ? value : undefined;
      if (current) this.follow(current, isLate);
      if (current && this.owed.length === 0) return;
      const next = append(current ?? { epoch: newId(), count: 0, purges: [] }, this.owed);
      const delivered = new Set(this.owed);
      if (await this.shelf.swap(PURGE_RECORD, next, cas, 'forever')) {
        this.owed = this.owed.filter((purge) => !delivered.has(purge));
        return this.follow(next, isLate);
      }
    }
    throw new Error('its record of purges keeps changing');
  }

  /** An earlier record has come back, from a snapshot or by someone's hand. */
  private isRolledBack({ epoch, count }: PurgeRecord): boolean {
    return this.retired.has(epoch) || (epoch === this.record?.epoch && count < this.record.count);
  }

  private follow(record: PurgeRecord, isLate: boolean): void {
    const known = this.record;
    const unheard = purgesAfter(known ?? { epoch: record.epoch, count: 0 }, record);
    if (!unheard || (!known && isLate)) this.listener.onGap();
    for (const purge of unheard ?? record.purges) this.listener.onPurge(purge, known !== undefined);
    if (known && known.epoch !== record.epoch) this.retired.set(known.epoch, true);
    this.record = record;
    if (this.owed.length === 0) return;
    const recorded = new Set(record.purges.map(({ id }) => id));
    this.owed = this.owed.filter(({ id }) => !recorded.has(id));
  }
}
