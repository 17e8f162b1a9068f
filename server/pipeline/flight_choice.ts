import { SECOND } from '../../common/duration';
import type { Fingerprint } from '../changes/change_detector';
import type { PurgeMark } from '../store/store';
import type { Fetched, FetchDependencies } from './fetch';
import type { Flight, Flights } from './flights';
import type { Plan } from './planning/planner';
import type { Stamp } from './stamp';
import { fitOf } from './stamp';

/** A search that has taken this long, and this many times its usual cost, may be hung. Nobody else joins it. */
const OVERDUE = { ms: 20 * SECOND, times: 3 };

export interface FlightNote {
  stamp: Stamp;
  mark: PurgeMark;
  /** Whether it has come to the whole search, and not just to slices. */
  isWhole: boolean;
}

export interface FlightDependencies extends FetchDependencies {
  flights: Flights<FlightNote, Fetched>;
}

/**
 * A running search serves a caller on the same terms as the entry that it will become.
 *
 * @param patienceMs How long the caller can wait. After that they would search for themselves after all.
 */
export const findFlight = (
  plan: Plan,
  fingerprint: Fingerprint | undefined,
  patienceMs: number,
  { flights, history, store, time }: FlightDependencies,
): { flight: Flight<Fetched>; ageMs: number } | undefined => {
  const isWorthJoining = ({ stamp, isWhole }: FlightNote): boolean => {
    const usualMs = history.get(plan.queryKey)?.costMs ?? 0;
    const runningMs = time.since(stamp.asOf);
    if (runningMs > Math.max(OVERDUE.ms, usualMs * OVERDUE.times)) return false;
    return !isWhole || usualMs - runningMs <= patienceMs;
  };
  let ageMs = 0;
  const found = flights.find(plan.queryKey, (note) => {
    if (!isWorthJoining(note)) return false;
    const { stamp, mark } = note;
    const fit = fitOf(stamp, plan, time);
    if (!fit.usable || store.purgedSince(mark, { key: plan.key, labels: plan.labels() })) return false;
    const unchanged = fit.checkable && stamp.fingerprint === fingerprint?.digest;
    ageMs = unchanged ? 0 : fit.ageMs;
    return unchanged || (plan.ttlMs !== undefined && fit.ageMs <= plan.ttlMs);
  });
  return found && { flight: found.flight, ageMs };
};
