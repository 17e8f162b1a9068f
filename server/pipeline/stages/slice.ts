import { abortError } from '../../../common/abort';
import { withTimeout } from '../../../common/timers';
import { stringifyJson } from '../../json/json';
import type { SliceRequest } from '../../slices/slice_request';
import { AnswerNotHeld } from '../in_flight_budget';
import type { Dependencies, FetchCall, Fetched, Handler, Stage } from '../stage';

/** Parsed buckets take about this many times their text. */
const PARSED_BUCKETS_FACTOR = 4;

/** Runs the searches for slices, whose answers are parsed. Each counts until the next is asked for. */
const searchFor = ({ upstream, reservation }: FetchCall): SliceRequest['search'] => {
  let counted = 0;
  return async (query, signal) => {
    reservation.remove(counted);
    counted = 0;
    const answer = await upstream.search({ query, signal, isRewritten: true, isOwn: false });
    const bytes = answer.length() * PARSED_BUCKETS_FACTOR;
    if (!reservation.add(bytes)) throw new AnswerNotHeld('in_flight_limit');
    counted = bytes;
    return answer;
  };
};

/** Undefined if the search is not one for slices at all. */
const requestOf = (
  call: FetchCall,
  { detector, history, policy }: Dependencies,
): SliceRequest | undefined => {
  const { search, plan, fingerprint, upstream } = call;
  const { rule, watched, sent, traits } = plan;
  const { slices: mode = 'auto' } = rule;
  const isAggregation =
    sent.language === 'dsl' &&
    traits.kind === 'aggregations' &&
    search.strategy !== 'count' &&
    !search.wholeOnly;
  if (!isAggregation || !watched || !fingerprint || search.fresh || mode === 'never') return undefined;
  return {
    query: sent,
    scope: JSON.stringify([plan.scope, search.strategy, stringifyJson(search.variant ?? {})]),
    mayBeMasked: plan.caller.mayBeMasked,
    mode,
    previousCostMs: history.get(plan.queryKey)?.costMs,
    isRenewal: call.miss.expired !== undefined,
    ttl: plan.ttl,
    fingerprint,
    refingerprint: () => detector.fingerprint(watched, upstream),
    maxAgeMs: plan.maxReuseMs,
    verify: policy().settings.slices.verify,
    labels: plan.labels(),
    mark: call.mark,
    access: upstream,
    search: searchFor(call),
  };
};

/** Answers from time slices. If they are declined, fail or outlast a caller who polls, the whole search runs. */
export const slice =
  (dependencies: Dependencies): Stage<Handler<FetchCall, Fetched>> =>
  (next) =>
  async (call) => {
    const { slicer, clock, onFault } = dependencies;
    const result = await withTimeout(clock, call.polling?.maxWaitMs ?? Infinity, async () => {
      const request = requestOf(call, dependencies);
      return request && slicer.answer(request);
    }).catch(onFault);
    if (call.signal.aborted) throw abortError();
    if (result?.sliced) return result;
    const { answer } = await next(call);
    return { sliced: false, answer, declined: result?.reason };
  };
