import { abortError } from '../../../common/abort';
import { SECOND } from '../../../common/duration';
import { withTimeout } from '../../../common/timers';
import { Answer } from '../../cluster/answer';
import type { Flight } from '../flights';
import { AnswerNotHeld } from '../in_flight_budget';
import type { Dependencies, FetchCall, Handler, MissedCall, Result, Stage, Stored } from '../stage';
import { fitOf } from '../stamp';

/** A search that has taken this long, and this many times its usual cost, may be hung. Nobody else joins it. */
const OVERDUE = { ms: 20 * SECOND, times: 3 };

interface Joinable {
  flight: Flight<Stored>;
  ageMs: number;
}

/** A running search serves a caller on the same terms as the entry that it will become. */
export const findFlight = (
  { plan, search, fingerprint, polling }: MissedCall,
  { flights, history, store, time }: Dependencies,
): Joinable | undefined => {
  const usualMs = history.get(plan.queryKey)?.costMs ?? 0;
  for (const flight of search.fresh ? [] : flights.running(plan.queryKey)) {
    const { stamp, mark, isWholeSearch } = flight;
    const runningMs = time.since(stamp.asOf);
    const isSlow =
      runningMs > Math.max(OVERDUE.ms, usualMs * OVERDUE.times) ||
      (isWholeSearch && polling && usualMs - runningMs > polling.maxWaitMs);
    if (isSlow && !flight.isComplete) continue;
    const fit = fitOf(stamp, plan, time);
    if (!fit.usable || store.purgedSince(mark, { key: plan.key, labels: plan.labels() })) continue;
    if (fit.checkable && stamp.fingerprint === fingerprint?.digest) return { flight, ageMs: 0 };
    if (plan.ttl !== 'exact' && fit.ageMs <= plan.ttl) return { flight, ageMs: fit.ageMs };
  }
  return undefined;
};

/** Undefined if the other caller's search fails, is incomplete or takes too long. Their errors are their own. */
const join = async (
  { flight, ageMs }: Joinable,
  { plan, signal, polling, reservation }: MissedCall,
  { store, writes, clock }: Dependencies,
): Promise<Result | undefined> => {
  const waiter = flight.join(signal);
  const stored = await withTimeout(clock, polling?.maxWaitMs ?? Infinity, () =>
    waiter.result.catch(() => undefined),
  );
  waiter.leave();
  if (!stored) return undefined;
  const kept = stored.kept instanceof Promise ? await writes.waitFor(flight.owner, stored.kept) : stored.kept;
  if (signal?.aborted || !kept?.isShareable) return undefined;
  const { answer } = stored.fetched;
  if (!reservation.hold(answer.bytes())) return undefined;
  store.recordHit(plan.key);
  const event = { status: 'hit', joined: true, ageMs, savedMs: stored.directCostMs } as const;
  return { type: 'answered', answer: Answer.fromBytes(answer.bytes(), answer.notes), isOwn: false, event };
};

const resultOf = ({ fetched, costMs, directCostMs, hasRoom, kept }: Stored, { miss }: MissedCall): Result => {
  const isOwn = !fetched.sliced;
  const answered = { type: 'answered', answer: fetched.answer, isOwn } as const;
  if (!hasRoom) return { ...answered, event: { status: 'bypass', reason: 'in_flight_limit' } };
  const status = !isOwn && fetched.reused ? 'partial' : 'miss';
  const costs = {
    costMs,
    savedMs: Math.max(0, directCostMs - costMs),
    lostMs: Math.max(0, costMs - directCostMs),
  };
  const declined = isOwn ? fetched.declined : undefined;
  const event = { status, missCause: miss.cause, ageMs: miss.ageMs, ...costs, declined } as const;
  return kept instanceof Promise
    ? { ...answered, event, rest: kept.then(({ write }) => ({ write })) }
    : { ...answered, event: { ...event, write: kept.write } };
};

const failureOf = (error: unknown, { miss, signal }: MissedCall): Result => {
  if (error instanceof AnswerNotHeld)
    return { type: 'failed', error, event: { status: 'bypass', reason: error.reason } };
  const { statusCode, name } = (error ?? {}) as { statusCode?: unknown; name?: unknown };
  const failure = {
    statusCode: typeof statusCode === 'number' ? statusCode : undefined,
    aborted: signal?.aborted === true || name === 'AbortError',
  };
  return { type: 'failed', error, event: { status: 'miss', missCause: miss.cause, failure } };
};

/** Waits for a search that is running already, or starts one that others can wait for. */
export const singleFlight =
  (dependencies: Dependencies): Stage<Handler<MissedCall>, Handler<FetchCall, Stored>> =>
  (next) =>
  async (call) => {
    const running = findFlight(call, dependencies);
    const joined = running && (await join(running, call, dependencies));
    if (joined) return joined;
    if (call.signal?.aborted) return failureOf(abortError(), call);

    const { flights, time } = dependencies;
    const { plan, caller, mark, dataDigest } = call;
    const stamp = {
      points: plan.position.points,
      asOf: time.now(),
      fetchedBeforeMs: 0,
      fingerprint: dataDigest,
    };
    const reservation = call.reservation.retain();
    const flight = flights.start(plan.queryKey, caller.scope, stamp, mark, (signal, onWholeSearch) =>
      next({ ...call, signal, stamp, onWholeSearch }).finally(() => reservation.release()),
    );
    return flight.join(call.signal).result.then(
      (stored) => resultOf(stored, call),
      (error: unknown) => failureOf(error, call),
    );
  };
