import type { HealthNotice } from '../../common/health';
import type { Tier, Ttl } from '../../common/outcome';
import type { AdmissionSettings, MemorySettings } from '../../common/settings';
import type { PurgeCause, PurgeTransport } from '../purge/purge';
import type { Labels, PurgeSelector, Selectable } from '../purge/selector';

export type { Labels };

export interface Entry<Header = unknown> {
  key: string;
  kind: 'answer' | 'slices';
  /** The writer's own notes: small, plain JSON, and never changed once stored. */
  header: Header;
  value: Buffer;
  labels: Labels;
  /** The cluster's own time for the search. */
  costMs: number;
  /** The rule's TTL when it was stored, for the administrator's list. Slices have none. */
  ttl?: Ttl;
}

export interface Found<Header = unknown> {
  entry: Entry<Header>;
  tier: Tier;
  /** A refresh of its indices has come since it was stored, so its TTL does not vouch for it. */
  needsCheck: boolean;
}

/** Which purges a node had seen at some moment. Only the store that made one can read it. */
export type PurgeMark = unknown;

/** One request for a query, as admission counts them. */
export interface Use {
  /** The index pattern whose history it joins. */
  group: string;
  /** What repeats: the same for each refresh of one query by those who share its entry. */
  id: string;
}

export interface WriteOptions {
  /** Taken before the search began, so that a purge or a refresh made while it ran is not undone. */
  mark: PurgeMark;
  /** The use to judge the entry by. Leave it out to skip admission, as `cache: always` does. */
  use?: Use;
}

export type WriteResult = 'stored' | 'too_large' | 'too_old' | 'not_admitted' | 'too_cheap' | 'purged';

export type RemovalCause = 'size' | 'expired' | 'idle' | 'replaced' | 'purged' | 'deleted';

/** An entry without its content. */
export interface EntrySummary extends Pick<Entry, 'key' | 'kind' | 'labels' | 'costMs' | 'ttl'> {
  bytes: number;
  storedAt: number;
  hits: number;
}

export interface StoreUsage {
  answers: number;
  slices: number;
  bytes: number;
  maxBytes: number;
}

/** Where entries are kept. No method throws or hangs because a tier is down: a read is then a miss. */
export interface Store {
  /** Readers may be given the same object, so none may change it. */
  get<Header>(key: string): Promise<Found<Header> | undefined>;
  /** Asks only the shared tier, which may hold a newer entry than the one in this node's memory. */
  getShared<Header>(key: string): Promise<Found<Header> | undefined>;
  /**
   * Readable on this node at once. Other tiers are written in the background, even if memory does not admit it.
   * Unless it was purged, it ends the key's earlier entry even when it is not stored itself.
   * The value's Buffer may be kept and handed to readers, so nobody may write to it afterwards.
   */
  set(entry: Entry, options: WriteOptions): WriteResult;
  delete(key: string): void;
  /** Counts a request towards admission, whether it hits or not. */
  recordUse(use: Use): void;
  /** Counts an answer served from an entry, which protects it. `get` does not, since what it finds may be unusable. */
  recordHit(key: string): void;
  mark(): PurgeMark;
  /** Whether a purge since `mark` selects an entry like this one, if only a refresh. */
  purgedSince(mark: PurgeMark, entry: Selectable): boolean;
  /** This node's part of a purge, for `Purges` to call. Gives the number of entries removed from memory. */
  purge(selector: PurgeSelector, cause?: PurgeCause): number;
  /** Present with a shared tier: it takes purges to the entries there, and to the other nodes. */
  purgeTransport?: PurgeTransport;
  /** What this node's memory holds. */
  entries(): Iterable<EntrySummary>;
  usage(): StoreUsage;
  onRemoval(listener: (entry: EntrySummary, cause: RemovalCause) => void): void;
  configure(settings: { memory: MemorySettings; admission: AdmissionSettings }): void;
  /** Leaves this node's statistics for the others. They last a minute. */
  publish(node: string, note: unknown): Promise<void>;
  /** Publishes, and gives the other nodes' statistics. Empty without a shared tier. */
  exchange<Note>(node: string, note: Note): Promise<Record<string, Note>>;
  health(): HealthNotice[];
  close(): Promise<void>;
}
