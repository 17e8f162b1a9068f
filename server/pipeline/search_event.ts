import type { BypassReason, MissCause, Status, Tier, Ttl } from '../../common/outcome';
import type { DeclineReason } from '../../common/slices';
import type { Caller } from '../identity/caller';
import type { Query } from '../query/query';
import type { WriteResult } from '../store/store';
import type { Search } from './call';

/** The end of one search, for statistics, the request log and listeners. */
export interface SearchEvent {
  at: number;
  status: Status;
  /** Absent when a front end bypassed before reading the request. */
  search?: Search;
  caller?: Caller;
  reason?: BypassReason;
  rule?: string;
  key?: string;
  /** The same for one query, whoever asks and wherever its window lies. */
  queryId?: string;
  /** The index expression, also for languages that name it inside their text. */
  index?: string;
  /** The query that the key was made from. */
  normalised?: Query;
  /** The same, with each moving time written as the key sees it. */
  asKeyed?(): Query;
  ttl?: Ttl;
  /** The age of the answer served or, on a miss, of the entry that was passed over. */
  ageMs?: number;
  missCause?: MissCause;
  tier?: Tier;
  /** It waited for another caller's search. */
  joined?: boolean;
  declined?: DeclineReason;
  /** What became of the answer that this search fetched. */
  write?: WriteResult | 'incomplete' | 'rights_changed' | 'error';
  /** How long the caller waited. Zero for a bypass, whose search the cache does not see. */
  durationMs: number;
  /** The cluster's own time spent on it, and spared by the cache. */
  costMs: number;
  savedMs: number;
  /** The part of `costMs` that an answer from slices took beyond a direct search. `savedMs` is then zero. */
  lostMs?: number;
  /** The search failed, or its caller left. */
  failure?: { statusCode?: number; aborted: boolean };
}
