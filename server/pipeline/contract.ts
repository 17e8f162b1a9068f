import type { BypassReason, Report } from '../../common/outcome';
import type { Rule } from '../../common/rules';
import type { Settings } from '../../common/settings';
import type { SlicePlanSummary } from '../../common/slices';
import type { Caller } from '../identity/caller';
import type { Answer } from '../cluster/answer';
import type { ClusterAccess } from '../cluster/client';
import type { Query } from '../query/query';
import type { Bypassed, Call, Outcome, Polling, Running, Search } from './call';
import type { InFlightBudget } from './in_flight_budget';

/** What is in force now. `rules` is the same array until they change, and undefined while they cannot be read. */
export interface Policy {
  rules: readonly Rule[] | undefined;
  settings: Settings;
}

export interface Explanation {
  rule?: string;
  /** Why it would not be cached. */
  reason?: BypassReason;
  key?: string;
  queryId?: string;
  ttl?: 'exact' | number;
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
  submit<Reply>(call: Call, polling: Polling<Reply>): Promise<Outcome | Running<Reply>>;
  /** Whether `id` came from `submit` here and is remembered. Other polls and cancels just pass through. */
  tracks(id: string): boolean;
  /** Tells of a poll that the front end passed through, with its answer if it was the last. */
  polled(id: string, caller: Caller | undefined, answer?: Answer): Report | undefined;
  /** True if the cache will cancel the search once nobody waits for it. Otherwise the front end cancels it. */
  release(id: string, caller: Caller | undefined): boolean;
  /** Counts a search that the front end itself keeps from the cache. */
  bypass(reason: BypassReason, search?: Search): Bypassed;
  /** Stores and counts nothing. */
  explain(search: Search, caller: Caller | undefined, access: ClusterAccess): Promise<Explanation>;
}
