import { SECOND } from '../../common/duration';
import type { HealthNotice } from '../../common/health';
import type { ClusterAccess } from '../cluster/client';
import type { MappedFormats } from '../query/mapped_format';
import type { Query } from '../query/query';

/** The longest that a search waits for a probe. */
export const PROBE_WAIT_MS = 2 * SECOND;

/**
 * What the cluster's metadata says about an index expression. At most 10 s old while the cluster answers, and the
 * last that was known while it does not: each fact can only keep a search out of the cache.
 */
export interface IndexFacts {
  /** The indices that it reaches, with the aliases and data streams that those belong to. `*` until the cluster has answered. */
  names: readonly string[];
  /** Changes when the set of indices, a mapping, an alias or a setting does. */
  digest: string;
  /** Some index has `index.requests.cache.enable: false`. */
  requestCacheOff: boolean;
  /** An alias filter or a runtime field in the mapping can give another answer on the same data. */
  volatile?: 'relative_time' | 'script' | 'other_data';
}

export interface ShardCopy {
  node: string;
  primary: boolean;
  maxSeqNo: number;
  localCheckpoint: number;
  globalCheckpoint: number;
  /** How often a refresh has made writes visible. It is counted some time after that. */
  refreshes: number;
  /** How often its reader was opened anew: before a refresh shows, and also for a flush or a realtime `GET`. */
  reopenings: number;
  /** False while a refresh may be under way, which can show before it is counted. */
  isAtRest: boolean;
  /** Documents indexed or deleted since this copy started. Like `refreshes`, it begins again at a restart. */
  writes: number;
}

export interface IndexState {
  name: string;
  uuid: string;
  /** The copies of each shard, by shard number. */
  shards: ShardCopy[][];
  /**
   * Changes whenever the documents that the expression shows of this index may have changed without a write. An edit
   * to its aliases or settings shows even if it has been undone since. A plain new field does not change it.
   */
  visibility: string;
  /** Whether `_seq_no` can be searched and aggregated. The counters in `shards` hold either way. */
  hasSeqNos: boolean;
}

/** The state of the data at one moment. */
export interface Fingerprint {
  /** Equal only if neither data nor metadata changed. */
  digest: string;
  /** The part of `digest` that stands for metadata. */
  metadata: string;
  /** Absent when shard statistics are forbidden and a search probe stood in. */
  indices?: IndexState[];
  /** The date fields whose format differs between the indices. */
  mixedFormats: readonly string[];
}

export interface FingerprintOptions {
  /** Confirms the indices and their metadata after the call began. Otherwise they can be 10 s old. */
  readsMetadata?: boolean;
}

/**
 * Whether roles may hide documents from the caller, and through which aliases a role applies to an index: on
 * Elasticsearch those that the search goes through, on OpenSearch any.
 */
export type RoleFilters = 'none' | 'by_searched_alias' | 'by_any_alias';

/** No call rejects or takes long: what cannot be learnt is `undefined`, which never means "unchanged". */
export interface ChangeDetector {
  describe(query: Query, access: ClusterAccess): Promise<IndexFacts | undefined>;
  /** How the engine reads bounds on `field`, if it is known to be a date. As old as `describe`'s facts. */
  dateFormats(query: Query, access: ClusterAccess, field: string): Promise<MappedFormats | undefined>;
  /** Answered only by a probe that was sent after this call began. Calls that wait together share one. */
  fingerprint(
    query: Query,
    access: ClusterAccess,
    options?: FingerprintOptions,
  ): Promise<Fingerprint | undefined>;
  /**
   * For each of the fingerprint's indices by name, a digest of its UUID and of the metadata that can influence what
   * `query` finds in unchanged documents. It is the same on every node. Undefined if the fingerprint lists no
   * indices, its metadata has been superseded, or the mappings are still being downloaded.
   *
   * @param roleFilters By default `by_any_alias`, for which the most metadata counts.
   */
  metadataStamps(
    query: Query,
    access: ClusterAccess,
    fingerprint: Fingerprint,
    roleFilters?: RoleFilters,
  ): Promise<ReadonlyMap<string, string> | undefined>;
  /**
   * The digest of a fingerprint from the last few seconds, without a probe. It may stand for the state before a
   * search, since counters only climb, but it says nothing of the present.
   */
  recentDigest(query: Query, access: ClusterAccess): string | undefined;
  /** Drops what is known of a cluster's metadata, after a change to it was seen. `gone` will not be reported. */
  forget(cluster: string, gone?: readonly string[]): void;
  /** Names indices that were searched and have since been deleted or closed. */
  onIndicesGone(listener: (cluster: string, indices: string[]) => void): void;
  health(): HealthNotice[];
  close(): void;
}
