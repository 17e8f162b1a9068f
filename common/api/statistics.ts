import type { HealthNotice } from '../health';
import type { BypassReason, MissCause, Tier } from '../outcome';
import type { DeclineReason } from '../slices';

/** Searches by what became of them. */
export interface SearchCounts {
  /** Answered without a search of their own, expired answers that a rule allowed included. */
  hit_count: number;
  /** Had to ask the cluster, top-ups from time slices included. */
  miss_count: number;
  /** Hits and misses. Bypasses are not in it. */
  total_count: number;
  /** The part of `hit_count` that was served past its TTL. */
  stale_count: number;
  /** The part of `miss_count` that was topped up from time slices. */
  partial_count: number;
  bypass_count: number;
  /** Answers ever stored. */
  cache_count: number;
  /** The cluster's own time that the cache spared, less the overhead. Negative if the cache cost more. */
  saved_time_in_millis: number;
  /** What the cluster spent on misses and on background work. */
  cluster_time_in_millis: number;
  /** The part of that which direct searches would not have cost. */
  overhead_time_in_millis: number;
}

/** Counters under the names of the engine's own caches. */
export interface Counters extends SearchCounts {
  /** Whole answers held now. */
  cache_size: number;
  /** Entries removed to make room. */
  evictions: number;
  memory_size_in_bytes: number;
}

/** How long callers waited. Percentiles are estimates, within about a tenth. All zero without a search. */
export interface Latency {
  count: number;
  mean_ms: number;
  p50_ms: number;
  p95_ms: number;
}

export interface NodeStats extends Counters {
  name: string;
  memory_limit_in_bytes: number;
  /** Epoch milliseconds, like every time in this API. */
  started_at: number;
  reported_at: number;
}

export interface StatsQuery {
  /** Names and patterns, separated by commas. Only searches and entries that reach one of them count. */
  index?: string;
  level?: 'cluster' | 'indices';
}

/** Totals over the nodes that share a memcached, each since it started. Without one, this node's. */
export interface StatsResponse extends Counters {
  /** With `level=indices`, by index expression as it was searched. */
  indices?: Record<string, Counters>;
  /** The rest is left out when `index` is given, since it is not kept by index. */
  details?: StatsDetails;
}

export interface StatsDetails {
  caching: boolean;
  /** The id, in `nodes`, of the node that answered. */
  node: string;
  nodes: Record<string, NodeStats>;
  memory_limit_in_bytes: number;
  /** Sets of time slices held now. */
  slice_entries: number;
  /** Searches that failed at the cluster or whose caller left. They are neither hits nor misses. */
  failure_count: number;
  latency: Record<'hit' | 'partial' | 'miss', Latency>;
  /** Hits by where the answer was. `joined` waited for another caller's search. */
  tiers: Record<Tier | 'joined', number>;
  bypasses: Partial<Record<BypassReason, number>>;
  miss_causes: Partial<Record<MissCause, number>>;
  /** Why time slices were not used. */
  declines: Partial<Record<DeclineReason, number>>;
  /** Answers that were fetched and not kept. */
  not_stored: Partial<Record<NotStoredReason, number>>;
  removals: Partial<Record<'size' | 'expired' | 'idle' | 'replaced' | 'purged', number>>;
  verification: { compared: number; mismatches: number };
  /** Builds, top-ups and verifications of time slices that have not ended. */
  background: { pending: number };
}

export const NOT_STORED_REASONS = {
  too_large: 'The answer is larger than memory.maxEntrySize.',
  too_old: 'Its data was fetched longer ago than memory.expireAfterWrite.',
  not_admitted: 'The cache is full, and the query has not been used often enough to earn a place.',
  too_cheap: 'The search took less than admission.minCost.',
  purged: 'A purge arrived while the search was running.',
  incomplete: 'The answer was partial: a shard failed, or the search timed out.',
  rights_changed: "The user's privileges changed while the search was running, or could not be confirmed.",
  error: 'The cache failed while storing it.',
} as const;
export type NotStoredReason = keyof typeof NOT_STORED_REASONS;

export const TIMELINE_RANGES = ['hour', 'day'] as const;
export type TimelineRange = (typeof TIMELINE_RANGES)[number];

/** Unlike in the counters, the four outcomes do not overlap here, so they can be stacked. */
export interface TimelinePoint {
  /** The start of the step. */
  time: number;
  hit: number;
  partial: number;
  miss: number;
  bypass: number;
  /** Less the overhead, so it can be negative. */
  saved_ms: number;
}

/** Every step of the range, oldest first: 60 of a minute, or 96 of 15 minutes. The last is still filling. */
export interface TimelineResponse {
  step_ms: number;
  points: TimelinePoint[];
}

export const DIMENSIONS = ['rule', 'index', 'dashboard', 'panel'] as const;
export type Dimension = (typeof DIMENSIONS)[number];

export interface BreakdownRow extends SearchCounts {
  /** Unique in its table. For `rule` the rule's id, and for `index` the expression as it was searched. */
  id: string;
  /** For `dashboard` and `panel`. Titles come from browsers: show them as text. */
  dashboard?: { id: string; title?: string };
  panel?: { id: string; title?: string };
  space?: string;
  /** The commonest reason among its bypasses. */
  bypass_reason?: BypassReason;
}

export interface BreakdownResponse {
  /** The busiest first. */
  rows: BreakdownRow[];
  /** The sum of the rows that were dropped to keep the table bounded. */
  other?: SearchCounts;
}

/** The worst first. */
export interface HealthResponse {
  status: HealthNotice['level'];
  notices: HealthNotice[];
}
