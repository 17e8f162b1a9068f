import type { BypassReason, Ttl } from '../../common/outcome';
import type { SlicePlanSummary } from '../../common/slices';
import type { ClusterAccess } from '../cluster/client';
import type { Caller } from '../identity/caller';
import type { Query } from '../query/query';
import type { AsyncSearches } from './async_searches';
import type { AsyncProtocol, Bypassed, Call, Outcome, Running, Search } from './call';
import type { InFlightBudget } from './in_flight_budget';

export interface Explanation {
  rule?: string;
  /** Why it would not be cached. */
  reason?: BypassReason;
  key?: string;
  queryId?: string;
  ttl?: Ttl;
  window?: { from: number; to: number; kind: 'sliding' | 'fixed_start' | 'fixed' };
  /** What the key is made from, with each time written as the key sees it. */
  normalised?: Query;
  /** What a miss would send. */
  sent?: Query;
  plan?: SlicePlanSummary;
}

/** What a front end calls for each search. Only the cluster's errors and the caller's leaving reject. */
export interface Pipeline {
  /** A front end counts here what it holds itself. */
  readonly budget: InFlightBudget;
  search(call: Call): Promise<Outcome>;
  /** Like `search`, for a caller who polls. */
  submit<Reply>(call: Call, protocol: AsyncProtocol<Reply>): Promise<Outcome | Running<Reply>>;
  /** Follows the searches whose ids `submit` gave out. */
  readonly asyncSearches: Pick<AsyncSearches, 'tracks' | 'polled' | 'release'>;
  /** Counts a search that the front end itself keeps from the cache. */
  bypass(reason: BypassReason, search?: Search): Bypassed;
  /** Stores and counts nothing. */
  explain(search: Search, caller: Caller | undefined, access: ClusterAccess): Promise<Explanation>;
}
