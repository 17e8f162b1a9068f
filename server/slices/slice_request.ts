import type { Clock } from '../../common/clock';
import type { Ttl } from '../../common/outcome';
import type { DeclineReason } from '../../common/slices';
import type { Fingerprint, FingerprintOptions } from '../changes/change_detector';
import type { Answer } from '../cluster/answer';
import type { ClusterAccess } from '../cluster/client';
import { Decline } from '../query/decline';
import type { Query } from '../query/query';
import type { Labels, PurgeMark } from '../store/store';
import type { Overhead } from './overhead';

export interface SliceRequest {
  /** What a direct search would send. Its scripts are deterministic, and it reads no clock and no other index. */
  query: Query;
  /** Stands for the cluster, the caller's rights and the rule. Part of every key that the slicer makes. */
  scope: string;
  /** See `Caller`. */
  mayBeMasked: boolean;
  mode: 'auto' | 'always';
  /** See `Search`. */
  takesPreFilter?: boolean;
  ttl: Ttl;
  /** Read after this request arrived, if that has been worth a probe so far. */
  fingerprint?: Fingerprint;
  refingerprint(options?: FingerprintOptions): Promise<Fingerprint | undefined>;
  /** See `ChangeDetector.metadataStamps`. */
  metadataStamps(query: Query, fingerprint: Fingerprint): Promise<ReadonlyMap<string, string> | undefined>;
  /** Whether the caller still has the rights that `scope` stands for, by a lookup sent after this call. */
  hasSameRights(): Promise<boolean>;
  /** No slice older than this may be used, however fresh its data. */
  maxAgeMs: number;
  /** The share of merged answers to compare with a direct search. */
  verify: number;
  labels: Labels;
  /** Whom the statistics charge for work that no answer carries. */
  payer: Omit<Overhead, 'costMs'>;
  mark: PurgeMark;
  access: ClusterAccess;
  /** Runs a search to its end, as the caller. It still works after the caller has had its answer. */
  search(query: Query, signal: AbortSignal): Promise<Answer>;
}

/** The cluster's time for one piece of work so far. Probes serve all queries on the same indices. */
export interface Cost {
  searchMs: number;
  probeMs: number;
}

export const totalOf = ({ searchMs, probeMs }: Cost): number => Math.round(searchMs + probeMs);

/** Work on slices outlives a caller who leaves, so it has its own signal. */
export type SliceWork = SliceRequest & { signal: AbortSignal; cost: Cost; clock: Clock };

/** Once `signal` has fired, nothing more is sent with the caller's credentials. */
export const workFor = (request: SliceRequest, signal: AbortSignal, cost: Cost, clock: Clock): SliceWork => {
  const { access, search, refingerprint, metadataStamps, hasSameRights } = request;
  const guarded =
    <A extends unknown[], R>(call: (...args: A) => Promise<R>) =>
    (...args: A): Promise<R> =>
      signal.aborted ? Promise.reject(new Decline('search_failed')) : call(...args);
  const { asCaller } = access;
  return {
    ...request,
    signal,
    cost,
    clock,
    access: { ...access, asCaller: { id: asCaller.id, request: guarded((sent) => asCaller.request(sent)) } },
    search: guarded(search),
    refingerprint: guarded(refingerprint),
    metadataStamps: guarded(metadataStamps),
    hasSameRights: guarded(hasSameRights),
  };
};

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

export interface NotSliced {
  sliced: false;
  reason: DeclineReason;
  /** To be told what the whole search then cost the cluster. A build may follow, in the background. */
  onSearched?(costMs: number): void;
}

export type SliceResult = MergedAnswer | NotSliced;
