import { BoundedMap } from '../../common/bounded_map';
import type { Clock } from '../../common/clock';
import { HOUR, MINUTE } from '../../common/duration';
import type { DeclineReason } from '../../common/slices';
import { decline } from '../query/decline';
import type { SliceRequest } from './slice_request';

interface QueryState {
  /** Failures since slices last paid. */
  failures: number;
  pauses: number;
  pause?: { reason: DeclineReason; until: number };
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
const MAX_FAILURES = 4;
const FIRST_PAUSE_MS = 5 * MINUTE;
const LONGEST_PAUSE_MS = 6 * HOUR;

/** These may pass by the next request. Any other reason lies in the data, and would only be found again. */
const TRANSIENT: ReadonlySet<DeclineReason> = new Set([
  'search_failed',
  'probe_failed',
  'changing',
  'total_at_limit',
  'not_paying',
  'not_kept',
]);

/** Decides which queries are worth slicing, and leaves alone for longer and longer those that were not. */
export class SlicingPolicy {
  private readonly states = new BoundedMap<string, QueryState>(MAX_QUERIES);
  private readonly fetches = new BoundedMap<string, number>(MAX_QUERIES);

  constructor(private readonly clock: Clock) {}

  /** Declines a query that is paused. */
  requireUnpaused(key: string): void {
    const pause = this.states.get(key)?.pause;
    if (pause && this.clock.monotonic() < pause.until) decline(pause.reason);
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
    if (pays) this.states.set(key, { failures: 0, pauses: 0 });
    else this.failed(key, 'not_paying');
  }

  failed(key: string, reason: DeclineReason): void {
    const { failures = 0, pauses = 0 } = this.states.get(key) ?? {};
    if (TRANSIENT.has(reason) && failures + 1 < MAX_FAILURES)
      this.states.set(key, { failures: failures + 1, pauses });
    else this.pause(key, reason);
  }

  pause(key: string, reason: DeclineReason): void {
    const pauses = this.states.get(key)?.pauses ?? 0;
    const until = this.clock.monotonic() + Math.min(LONGEST_PAUSE_MS, FIRST_PAUSE_MS * 2 ** pauses);
    this.states.set(key, { failures: 0, pauses: pauses + 1, pause: { reason, until } });
  }
}
