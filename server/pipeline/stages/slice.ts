import { abortError } from '../../../common/abort';
import { withTimeout } from '../../../common/timers';
import { objectOf, stringifyJson } from '../../json/json';
import type { SliceRequest } from '../../slices/slice_request';
import { AnswerNotHeld } from '../in_flight_budget';
import type { Dependencies, FetchCall, Fetched, Handler, Stage } from '../stage';

/** Parsed buckets take about this many times their text. */
const PARSED_BUCKETS_FACTOR = 4;
const ROLE_FILTERS = { none: 'none', elasticsearch: 'by_searched_alias', other: 'by_any_alias' } as const;

/** Runs the searches for slices, whose answers are parsed. Each counts until the next is asked for. */
const searchFor = ({ upstream, reservation, plan }: FetchCall): SliceRequest['search'] => {
  let counted = 0;
  return async (asked, signal) => {
    const query = { ...asked, index: plan.sent.index };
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
const requestOf = (call: FetchCall, { detector, policy }: Dependencies): SliceRequest | undefined => {
  const { search, plan, fingerprint, upstream, caller } = call;
  const { rule, watched, sent, traits } = plan;
  const { slices: mode = 'auto' } = rule;
  const isAggregation =
    (sent.language === 'dsl' || sent.language === 'esql') &&
    traits.kind === 'aggregations' &&
    search.strategy !== 'count' &&
    !search.wholeOnly;
  if (!isAggregation || !watched || call.dataDigest === undefined || search.fresh || mode === 'never')
    return undefined;
  const roleFilters = ROLE_FILTERS[caller.security];
  return {
    // ES|QL names its indices in its text. The slicer is told them, and `searchFor` does not send them.
    query: sent.language === 'esql' ? { ...plan.sliced, index: watched.index } : plan.sliced,
    scope: JSON.stringify([plan.scope, search.strategy, stringifyJson(search.variant ?? {})]),
    mayBeMasked: plan.caller.mayBeMasked,
    mode,
    takesPreFilter: search.takesPreFilter,
    ttl: plan.ttl,
    fingerprint,
    refingerprint: (options) => detector.fingerprint(watched, upstream, options),
    metadataStamps: (query, read) =>
      detector.metadataStamps({ ...query, index: watched.index }, upstream, read, roleFilters),
    hasSameRights: call.hasSameRights,
    maxAgeMs: plan.maxReuseMs,
    verify: policy().settings.slices.verify,
    labels: plan.labels(),
    payer: { rule: rule.id, index: traits.index, origin: search.origin, space: caller.space },
    mark: call.mark,
    access: upstream,
    search: searchFor(call),
  };
};

const fetch = async (
  call: FetchCall,
  dependencies: Dependencies,
  next: Handler<FetchCall, Fetched>,
): Promise<Fetched> => {
  const { slicer, clock, onFault } = dependencies;
  const result = await withTimeout(clock, call.polling?.maxWaitMs ?? Infinity, async () => {
    const request = requestOf(call, dependencies);
    return request && slicer.answer(request);
  }).catch(onFault);
  if (call.signal.aborted) throw abortError();
  if (result?.sliced) return result;
  const sentAt = clock.monotonic();
  const { answer } = await next(call);
  try {
    const { took = clock.monotonic() - sentAt } = result?.onSearched ? objectOf(answer.outline()) : {};
    if (typeof took === 'number') result?.onSearched?.(took);
  } catch (error) {
    if (!(error instanceof SyntaxError)) onFault(error);
  }
  return { sliced: false, answer, declined: result?.reason };
};

/** Answers from time slices. If they are declined, fail or outlast a caller who polls, the whole search runs. */
export const slice =
  (dependencies: Dependencies): Stage<Handler<FetchCall, Fetched>> =>
  (next) =>
  (call) =>
    dependencies.slicer.inForeground(() => fetch(call, dependencies, next));
