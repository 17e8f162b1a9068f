import type { HealthNotice } from '../../common/health';
import type { Tier, Ttl } from '../../common/outcome';
import type { MemorySettings } from '../../common/settings';
import type { Effect } from '../purge/history';
import type { PurgeTransport } from '../purge/purge';
import type { Labels, PurgeCause, PurgeSelector, Selectable } from '../purge/selector';

export type { Labels };

export interface Entry<Header = unknown> {
  key: string;
  kind: 'answer' | 'slices';
  /** The writer's own metadata: small, plain JSON, and never changed once stored. */
  header: Header;
  value: Buffer;
  labels: Labels;
  /** The cluster's own time for the search. */
  costMs: number;
  /** The rule's TTL when it was stored, for the administrator's list. Slices have none. */
  ttl?: Ttl;
  /** What a full memory judges it by, on any node. Leave it out to skip admission, as `cache: always` does. */
  use?: Use;
}

export interface Found<Header = unknown> {
  entry: Entry<Header>;
  tier: Tier;
  /** A refresh of its indices has come since it was stored, so it must be checked even within its TTL. */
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

export type WriteResult = 'stored' | 'too_large' | 'too_old' | 'not_admitted' | 'too_cheap' | 'purged';

export type RemovalCause = 'size' | 'expired' | 'idle' | 'replaced' | 'purged';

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
   *
   * @param mark Taken before the search began, so that a purge or a refresh made while it ran is not undone.
   */
  set(entry: Entry, mark: PurgeMark): WriteResult;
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
  configure(settings: MemorySettings): void;
  health(): HealthNotice[];
  close(): Promise<void>;
}

/** What nodes share behind their memory, such as memcached. No method throws or hangs because it is down. */
export interface SharedTier extends Pick<Store, 'health' | 'close'> {
  /** Skips a purged entry. `accept` is called in the same turn as that check, so that no purge comes between. */
  get<T>(key: string, accept: (found: Omit<Found, 'tier'>) => T): Promise<T | undefined>;
  /** Writes in the background. Just before, it asks `effect` what purges have done to the entry since its search. */
  set(entry: Entry, lifetimeMs: number, effect: () => Effect | undefined): void;
  delete(key: string): void;
  readonly purgeTransport: PurgeTransport;
}

/** How nodes see each other's statistics. No method rejects. */
export interface Gossip {
  /** Leaves this node's report for the others. It lasts a minute. */
  publish(node: string, report: unknown): Promise<void>;
  /** Publishes, and gives the other nodes' reports. */
  exchange<Report>(node: string, report: Report): Promise<Record<string, Report>>;
}
