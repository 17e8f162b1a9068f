import { BoundedMap } from '../../common/bounded_map';
import type { Clock } from '../../common/clock';
import { HOUR, MINUTE } from '../../common/duration';
import type { DeclineReason } from '../../common/slices';
import { decline } from '../query/decline';
import type { SliceRequest } from './slicer';

interface Standing {
  /** Setbacks since slices last paid. */
  strikes: number;
  rests: number;
  rest?: { reason: DeclineReason; until: number };
}

const MAX_QUERIES = 10_000;
/** Below this, a probe and a search for the edges cost as much as the search itself. */
const CHEAP_MS = 20;
/** A top-up pays if it takes the cluster less than this share of a direct search. */
const PAYING_SHARE = 0.7;
/**
 * A build costs about as much as this many direct searches. Where renewals are minutes apart, most viewers leave
 * before it pays, so a query first has to spend that much without slices.
 */
const RARE_RENEWALS = { ttlMs: MINUTE, fetches: 6 };
const MAX_STRIKES = 4;
const FIRST_REST_MS = 5 * MINUTE;
const LONGEST_REST_MS = 6 * HOUR;

/** These may pass by the next request. Any other reason lies in the data, and would only be found again. */
const PASSING: ReadonlySet<DeclineReason> = new Set([
  'search_failed',
  'probe_failed',
  'changing',
  'total_at_limit',
  'not_paying',
  'not_kept',
]);

/** Decides which queries are worth slicing, and leaves alone for longer and longer those that were not. */
export class SlicingPolicy {
  private readonly standings = new BoundedMap<string, Standing>(MAX_QUERIES);
  private readonly fetches = new BoundedMap<string, number>(MAX_QUERIES);

  constructor(private readonly clock: Clock) {}

  /** Declines a query that is resting. */
  requireAwake(key: string): void {
    const rest = this.standings.get(key)?.rest;
    if (rest && this.clock.monotonic() < rest.until) decline(rest.reason);
  }

  /** Declines unless a query that has no slices yet deserves them. */
  requireWorthBuilding(key: string, { mode, previousCostMs, isRenewal, ttl }: SliceRequest): void {
    if (mode === 'always') return;
    const fetches = this.fetches.get(key) ?? (isRenewal ? 1 : 0);
    this.fetches.set(key, fetches + 1);
    const needed = ttl !== 'exact' && ttl >= RARE_RENEWALS.ttlMs ? RARE_RENEWALS.fetches : 1;
    if (fetches < needed || previousCostMs === undefined) return decline('not_repeated');
    if (previousCostMs < CHEAP_MS) decline('cheap');
  }

  answered(
    key: string,
    { mode, previousCostMs = Infinity }: SliceRequest,
    reused: boolean,
    costMs: number,
  ): void {
    const pays = mode === 'always' || (reused && costMs < previousCostMs * PAYING_SHARE);
    if (pays) this.standings.set(key, { strikes: 0, rests: 0 });
    else this.setBack(key, 'not_paying');
  }

  setBack(key: string, reason: DeclineReason): void {
    const { strikes = 0, rests = 0 } = this.standings.get(key) ?? {};
    if (PASSING.has(reason) && strikes + 1 < MAX_STRIKES)
      this.standings.set(key, { strikes: strikes + 1, rests });
    else this.rest(key, reason);
  }

  rest(key: string, reason: DeclineReason): void {
    const rests = this.standings.get(key)?.rests ?? 0;
    const until = this.clock.monotonic() + Math.min(LONGEST_REST_MS, FIRST_REST_MS * 2 ** rests);
    this.standings.set(key, { strikes: 0, rests: rests + 1, rest: { reason, until } });
  }
}
