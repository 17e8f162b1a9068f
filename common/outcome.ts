/**
 * What happened to a search. `stale` is an expired answer that the rule allowed; `partial` was topped up from
 * time slices.
 */
export const STATUSES = ['hit', 'miss', 'stale', 'partial', 'bypass'] as const;
export type Status = (typeof STATUSES)[number];

/** Why a search went around the cache, in the words that administrators see. */
export const BYPASS_REASONS = {
  disabled: 'Caching is switched off.',
  rules_unavailable: 'The saved rules are damaged or could not be read.',
  no_rule: 'No rule matches the search.',
  never: 'A rule says never to cache it.',
  not_interactive: 'It came from an alert, a report, an export or another background task.',
  saved_session: 'It belongs to a saved search session.',
  cursor: 'It uses a scroll, a cursor or a point in time.',
  request_cache_off: 'The request says request_cache=false.',
  no_store: 'The request says Cache-Control: no-store.',
  index_cache_off: 'The index has index.requests.cache.enable set to false.',
  not_a_search: 'The request is not a search, and no rule names its path.',
  unknown_identity: 'The cache could not tell who is asking.',
  unreadable: 'The cache could not read the query.',
  too_large: 'The query or its answer is above the size or nesting limit.',
  in_flight_limit:
    'The query or its answer did not fit into memory.inFlight, beside the other searches in progress.',
  script: 'A script may read the clock or random numbers, or is stored where the cache cannot read it.',
  random: 'It samples or scores at random without a seed.',
  profile: 'It asks for a profile of its own run.',
  unknown_modifier: 'The rule uses a modifier that no plugin has registered.',
  relative_time: 'The rule is exact, and the answer depends on the current time (now).',
  other_data: 'The rule is exact, and the answer depends on data that the cache cannot watch.',
  no_probe: 'The rule is exact, and the cache cannot tell whether the data changed.',
  error: 'The cache failed, so the cluster answered.',
} as const;
export type BypassReason = keyof typeof BYPASS_REASONS;

/** Why the cache had no usable answer. */
export type MissCause = 'absent' | 'expired' | 'changed' | 'moved' | 'forced';

export type Tier = 'memory' | 'memcached';

/** What the plugin adds to `rawResponse` as `query_cache`. */
export interface Report {
  status: Status;
  /** How old the answer may be. Zero if it was just fetched or checked against the cluster. */
  age_ms: number;
  rule?: string;
  reason?: BypassReason;
}

/** How old an answer may be, in milliseconds. Under `exact` it is what the cluster would say now. */
export type Ttl = number | 'exact';

/** For reports, which leave the TTL out under `exact`. */
export const ttlMillis = (ttl: Ttl | undefined): number | undefined => (ttl === 'exact' ? undefined : ttl);
