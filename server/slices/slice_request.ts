import type { Ttl } from '../../common/outcome';
import type { DeclineReason } from '../../common/slices';
import type { Fingerprint } from '../changes/change_detector';
import type { Answer } from '../cluster/answer';
import type { ClusterAccess } from '../cluster/client';
import type { Query } from '../query/query';
import type { Labels, PurgeMark } from '../store/store';

export interface SliceRequest {
  /** What a direct search would send. Its scripts are deterministic, and it reads no clock and no other index. */
  query: Query;
  /** Stands for the cluster, the caller's rights and the rule. Part of every key that the slicer makes. */
  scope: string;
  /** See `Caller`. */
  mayBeMasked: boolean;
  mode: 'auto' | 'always';
  /** What the last whole answer to this query cost the cluster. Absent the first time that it is seen. */
  previousCostMs?: number;
  /** Whether an answer for this very window has just expired. */
  isRenewal: boolean;
  ttl: Ttl;
  /** Read after this request arrived. */
  fingerprint: Fingerprint;
  /** Reads it again, for verification. */
  refingerprint(): Promise<Fingerprint | undefined>;
  /** No slice older than this may be used, however fresh its data. */
  maxAgeMs: number;
  /** The share of merged answers to compare with a direct search. */
  verify: number;
  labels: Labels;
  mark: PurgeMark;
  access: ClusterAccess;
  /** Runs a search to its end, as the caller. It still works after the caller has had its answer. */
  search(query: Query, signal: AbortSignal): Promise<Answer>;
}

/** Work on slices outlives a caller who leaves, or a slow build would start again on every refresh. It has its own signal. */
export type SliceWork = SliceRequest & { signal: AbortSignal };

export interface MergedAnswer {
  sliced: true;
  answer: Answer;
  /** False if every slice had to be fetched. */
  reused: boolean;
  /** How long ago the oldest slice in it was fetched. */
  oldestSliceMs: number;
  /** The cluster's time for this answer, and what a direct search would have taken. */
  costMs: number;
  directCostMs: number;
}

export type SliceResult = MergedAnswer | { sliced: false; reason: DeclineReason };
