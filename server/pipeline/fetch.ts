import { abortError } from '../../common/abort';
import type { DeclineReason } from '../../common/slices';
import type { ChangeDetector, Fingerprint } from '../changes/change_detector';
import { Answer } from '../cluster/answer';
import { isComplete } from '../query/completeness';
import { objectOf, stringifyJson } from '../json/json';
import type { Query } from '../query/query';
import { UnreadableQuery } from '../query/query';
import { snapBounds } from '../query/snap_bounds';
import type { Slicer, SliceResult } from '../slices/slicer';
import type { PurgeMark, Store } from '../store/store';
import type { Call } from './call';
import type { InFlightBudget, Reservation } from './in_flight_budget';
import { AnswerNotHeld } from './in_flight_budget';
import type { Policy } from './contract';
import type { Plan } from './planning/planner';
import type { SearchEvent } from './search_event';
import type { QueryHistory } from './query_history';
import type { AnswerHeader, Stamp, Timekeeper } from './stamp';
import { ENTRY_FORMAT } from './stamp';

/** Stands in for the last answer of an async search, which its caller has and the cache has no room to copy. */
export const NO_ROOM = Answer.fromValue(null);

export interface Fetched {
  answer: Answer;
  /** Whether it is whole, and so may be given to others. */
  shareable: boolean;
  status: 'miss' | 'partial';
  /** The cluster's time for this fetch, and for a direct search. */
  costMs: number;
  directCostMs: number;
  declined?: DeclineReason;
  write: SearchEvent['write'];
  /** There was no room for its bytes, so it is only for the caller whose search it was. */
  isOverBudget?: boolean;
}

export interface FetchRequest {
  call: Call;
  reservation: Reservation;
  plan: Plan;
  stamp: Stamp;
  mark: PurgeMark;
  fingerprint: Fingerprint | undefined;
  maySlice: boolean;
  isRenewal: boolean;
  /** Runs the whole search. */
  search(query: Query, signal: AbortSignal): Promise<Answer>;
}

export interface FetchDependencies {
  store: Store;
  budget: InFlightBudget;
  history: QueryHistory;
  time: Timekeeper;
  detector?: ChangeDetector;
  slicer?: Slicer;
  policy(): Policy;
  onFault(error: unknown): void;
}

/** Parsed buckets take about this many times their text. */
const PARSED_BUCKETS_FACTOR = 4;

/** Runs the searches for slices, whose answers are parsed. Each counts until the next is asked for. */
const sliceSearch = ({ upstream }: Call, reservation: Reservation): FetchRequest['search'] => {
  let counted = 0;
  return async (query, signal) => {
    reservation.remove(counted);
    counted = 0;
    const answer = await upstream.search(query, signal);
    const bytes = answer.length() * PARSED_BUCKETS_FACTOR;
    if (!reservation.add(bytes)) throw new AnswerNotHeld('in_flight_limit');
    counted = bytes;
    return answer;
  };
};

const fromSlices = async (
  { call, reservation, plan, mark, fingerprint, maySlice, isRenewal }: FetchRequest,
  { slicer, detector, history, policy, onFault }: FetchDependencies,
): Promise<SliceResult | undefined> => {
  const { rule, watched, sent, traits } = plan;
  const mode = rule.slices ?? 'auto';
  const isAggregation =
    sent.language === 'dsl' &&
    traits.kind === 'aggregations' &&
    call.search.strategy !== 'count' &&
    !call.search.wholeOnly;
  if (!slicer || !detector || !watched || !fingerprint || !maySlice || !isAggregation || mode === 'never')
    return undefined;
  try {
    return await slicer.answer({
      query: sent,
      scope: JSON.stringify([plan.scope, call.search.strategy, stringifyJson(call.search.variant ?? {})]),
      mayBeMasked: call.caller?.mayBeMasked ?? true,
      mode,
      previousCostMs: history.get(plan.queryKey)?.costMs,
      isRenewal,
      ttlMs: plan.ttlMs,
      fingerprint,
      refingerprint: () => detector.fingerprint(watched, call.upstream),
      maxAgeMs: plan.maxReuseMs,
      verify: policy().settings.slices.verify,
      labels: plan.labels(),
      mark,
      access: call.upstream,
      search: sliceSearch(call, reservation),
    });
  } catch (error) {
    onFault(error);
    return undefined;
  }
};

const keep = (
  answer: Answer,
  costMs: number,
  stamp: Stamp,
  { plan, mark }: FetchRequest,
  { store, history }: FetchDependencies,
): Fetched['write'] => {
  const { key, queryKey } = plan;
  const rival = history.get(queryKey)?.stored.find((each) => each.key === key);
  // A search that began later has finished sooner.
  if (rival && rival.stamp.asOf.monotonic > stamp.asOf.monotonic) return undefined;
  const header: AnswerHeader = { ...stamp, format: ENTRY_FORMAT, notes: answer.notes };
  const write = store.set(
    { key, kind: 'answer', header, value: answer.bytes(), labels: plan.labels(), costMs, ttlMs: plan.ttlMs },
    { mark, use: plan.skipsAdmission ? undefined : plan.use },
  );
  // What this node's memory turns away may still be in the shared tier.
  history.record(queryKey, costMs, write === 'stored' || write === 'not_admitted' ? { key, stamp } : undefined);
  return write;
};

/** Gets the answer from slices or by a whole search, and stores it. Only the search itself can make it reject. */
export const fetchAndStore = async (
  request: FetchRequest,
  signal: AbortSignal,
  dependencies: FetchDependencies,
): Promise<Fetched> => {
  const { plan, stamp, reservation } = request;
  const sliced = await fromSlices(request, dependencies);
  if (signal.aborted) throw abortError();
  const merged = sliced?.sliced ? sliced : undefined;
  const answer = merged?.answer ?? (await request.search(snapBounds(plan.sent), signal));
  if (answer === NO_ROOM) throw new AnswerNotHeld('in_flight_limit');
  const fetched: Fetched = {
    answer,
    shareable: false,
    status: merged?.reused ? 'partial' : 'miss',
    costMs: merged?.costMs ?? 0,
    directCostMs: merged?.directCostMs ?? 0,
    declined: sliced?.sliced === false ? sliced.reason : undefined,
    write: 'incomplete',
  };
  try {
    // A merged answer is made of whole ones only, so it need not be parsed again.
    if (!merged) {
      const value = answer.outline();
      const { took } = objectOf(value);
      fetched.costMs = typeof took === 'number' ? took : dependencies.time.since(stamp.asOf);
      fetched.directCostMs = fetched.costMs;
      if (!isComplete(value, plan.sent)) return fetched;
    }
    if (!answer.canSerialiseWithin(dependencies.budget.room) || !reservation.hold(answer.bytes()))
      return { ...fetched, write: undefined, isOverBudget: true };
    fetched.shareable = true;
    const fetchedBeforeMs = merged?.oldestSliceMs ?? 0;
    fetched.write = keep(answer, fetched.directCostMs, { ...stamp, fetchedBeforeMs }, request, dependencies);
  } catch (error) {
    // An answer in another format, such as CSV, cannot be seen to be complete.
    if (error instanceof SyntaxError || error instanceof UnreadableQuery) return fetched;
    fetched.write = 'error';
    dependencies.onFault(error);
  }
  return fetched;
};
