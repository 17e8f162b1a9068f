import { MINUTE, toMillis } from '../../../common/duration';
import { withTimeout } from '../../../common/timers';
import type { AgedEntry, Dependencies, Handler, MissedCall, Result, Stage } from '../stage';
import { fitOf } from '../stamp';
import { answerFrom } from './look_up';
import { findFlight } from './single_flight';

const MAX_REVALIDATION_MS = 5 * MINUTE;

/** The expired answer, if the rule's `option` still allows it. */
const allowedBy = (
  option: 'staleWhileRevalidate' | 'staleIfError',
  { plan, miss: { expired } }: MissedCall,
  { time }: Dependencies,
): AgedEntry | undefined => {
  const allowance = plan.rule[option];
  if (!expired || allowance === undefined || plan.ttl === 'exact') return undefined;
  // A search that fails may take long to do so.
  const fit = fitOf(expired.entry.header, plan, time);
  return fit.usable && fit.ageMs <= plan.ttl + toMillis(allowance)
    ? { ...expired, ageMs: fit.ageMs }
    : undefined;
};

/** The cluster could not answer. A refusal, such as a 403, is its answer. */
const isOutage = ({ event: { failure } }: Result): boolean =>
  failure !== undefined &&
  !failure.aborted &&
  ((failure.statusCode ?? 500) >= 500 || failure.statusCode === 429);

/** Serves an expired answer while a new one is fetched, or when the cluster cannot give one. */
export const serveStale =
  (dependencies: Dependencies): Stage<Handler<MissedCall>> =>
  (next) =>
  async (call) => {
    const { store, clock, onFault } = dependencies;
    // Whoever asked for a refresh would rather wait than see the data from before it.
    const meanwhile = call.miss.expired?.needsCheck
      ? undefined
      : allowedBy('staleWhileRevalidate', call, dependencies);
    if (meanwhile) {
      const stale = answerFrom(meanwhile, 'stale', call, dependencies);
      if (stale.type !== 'answered' || findFlight(call, dependencies)) return stale;
      const rest = withTimeout(clock, MAX_REVALIDATION_MS, (signal) =>
        next({ ...call, signal, polling: undefined, isRevalidation: true }),
      )
        .catch(onFault)
        .then(async (result) => {
          const {
            costMs = 0,
            lostMs,
            write,
            declined,
          } = { ...result?.event, ...(result?.type === 'answered' && (await result.rest)) };
          return { key: call.plan.key, savedMs: 0, costMs, lostMs, write, declined };
        });
      return { ...stale, rest };
    }

    const result = await next(call);
    const instead =
      isOutage(result) && !call.polling?.hasId() && allowedBy('staleIfError', call, dependencies);
    if (!instead || store.purgedSince(call.mark, instead.entry)) return result;
    const stale = answerFrom(instead, 'stale', call, dependencies);
    return { ...stale, event: { ...stale.event, savedMs: 0 } };
  };
