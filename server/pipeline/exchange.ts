import { abortError } from '../../common/abort';
import { withinDeadline } from '../../common/deadline';
import { MINUTE, SECOND } from '../../common/duration';
import type { Fingerprint } from '../changes/change_detector';
import { Answer } from '../cluster/answer';
import type { PurgeMark } from '../store/store';
import type { AsyncSearches } from './async_searches';
import type { Answered, Call, Polling, Running } from './call';
import type { Fetched, FetchRequest } from './fetch';
import { fetchAndStore } from './fetch';
import type { FlightDependencies, FlightNote } from './flight_choice';
import { findFlight } from './flight_choice';
import type { Flight, Seat } from './flights';
import type { Reservation } from './in_flight_budget';
import { AnswerNotHeld } from './in_flight_budget';
import type { Aged, LookupResult, Probe } from './lookup';
import { allowedStale, lookUp } from './lookup';
import type { Plan } from './planning/planner';
import type { SearchEvent } from './search_event';
import type { Stamp } from './stamp';

/**
 * A caller who polls expects no request to stay open for long, and load balancers cut at 30 or 60 s. One who
 * has waited this long without an id of its own runs its own search.
 */
const MAX_HOLD_MS = 20 * SECOND;
const MAX_BACKGROUND_MS = 5 * MINUTE;

export interface ExchangeDependencies extends FlightDependencies {
  asyncSearches: AsyncSearches;
}

/** What an exchange adds to the event that it ends with. */
export type Ending = Pick<SearchEvent, 'status'> & Partial<SearchEvent>;

/** The cluster's own error, or the caller's leaving: the caller is to see it as it is. */
export class SearchFailure extends Error {
  constructor(readonly original: unknown) {
    super('The search failed');
  }
}

const statusCodeOf = (error: unknown): number | undefined => {
  const { statusCode } = (error ?? {}) as { statusCode?: unknown };
  return typeof statusCode === 'number' ? statusCode : undefined;
};

const isOutage = (statusCode: number | undefined): boolean =>
  statusCode === undefined || statusCode >= 500 || statusCode === 429;

/** One planned search, from the lookup to its answer. */
export class Exchange<Reply> {
  private readonly mark: PurgeMark;
  /** For another caller's search. */
  private readonly patienceMs: number;
  private probed?: ReturnType<Probe>;
  private recentDigest?: string;
  private miss: Exclude<LookupResult, { hit: Aged }> = { cause: 'forced' };

  constructor(
    private readonly call: Call,
    private readonly reservation: Reservation,
    private readonly plan: Plan,
    private readonly polling: Polling<Reply> | undefined,
    private readonly dependencies: ExchangeDependencies,
    private readonly end: (ending: Ending) => void,
  ) {
    this.mark = dependencies.store.mark();
    this.patienceMs = polling ? MAX_HOLD_MS : Infinity;
  }

  /** Undefined if the rule is exact and the data cannot be watched. Throws `AnswerNotHeld` for a hit without room. */
  async run(): Promise<Answered | Running<Reply> | undefined> {
    const { call, plan, dependencies } = this;
    const { history, store, time } = dependencies;
    store.recordUse(plan.use);
    const known = history.get(plan.queryKey);
    let hit = await this.lookUp();
    if (hit) return this.serve(hit, 'hit');

    this.recentDigest = known ? undefined : this.digestInPlaceOfProbe();
    const fingerprint = this.recentDigest === undefined ? (await this.probe()).fingerprint : undefined;
    if (plan.ttlMs === undefined && !fingerprint) return undefined;
    // Another caller's search may have landed during the probe.
    if (history.get(plan.queryKey) !== known) hit = await this.lookUp();
    if (hit) return this.serve(hit, 'hit');
    if (call.signal?.aborted) throw new SearchFailure(abortError());

    const running = call.search.fresh
      ? undefined
      : findFlight(plan, fingerprint, this.patienceMs, dependencies);
    const stale = allowedStale(this.miss.expired, plan, 'staleWhileRevalidate', time);
    if (stale) return running ? this.serve(stale, 'stale') : this.serveAndRevalidate(stale, fingerprint);
    try {
      return (
        (running && (await this.join(running.flight, running.ageMs))) ??
        (await this.lead(fingerprint, !call.search.fresh))
      );
    } catch (error) {
      return this.recover(error);
    }
  }

  private readonly probe: Probe = () => {
    const { detector, time } = this.dependencies;
    const read = async (): ReturnType<Probe> => {
      const before = time.now();
      return {
        before,
        fingerprint:
          this.plan.watched && (await detector?.fingerprint(this.plan.watched, this.call.upstream)),
      };
    };
    return (this.probed ??= read());
  };

  /** Most new queries never come again. One whose window moves under a TTL has next to no use for a probe of its own. */
  private digestInPlaceOfProbe(): string | undefined {
    const { ttlMs, position, rule, watched } = this.plan;
    const isNew = this.miss.cause === 'absent';
    if (!isNew || !watched || ttlMs === undefined || position.kind === 'fixed' || rule.slices === 'always')
      return undefined;
    return this.dependencies.detector?.recentDigest(watched, this.call.upstream);
  }

  private async lookUp(): Promise<Aged | undefined> {
    if (this.call.search.fresh) return undefined;
    const result = await lookUp(this.plan, this.probe, this.mark, this.dependencies);
    if (!result.hit) this.miss = result;
    return result.hit;
  }

  private answered(status: Answered['report']['status'], ageMs: number, answer: Answer): Answered {
    return { type: 'answered', report: { status, age_ms: ageMs, rule: this.plan.rule.id }, answer };
  }

  private fromEntry({ entry, ageMs }: Aged, status: 'hit' | 'stale'): Answered {
    // A slow reader keeps these bytes alive, even once the entry has gone.
    if (!this.reservation.hold(entry.value)) throw new AnswerNotHeld('in_flight_limit');
    this.dependencies.store.recordHit(entry.key);
    return this.answered(status, ageMs, Answer.fromBytes(entry.value, entry.header.notes));
  }

  private serve(found: Aged, status: 'hit' | 'stale', savedMs = found.entry.costMs): Answered {
    const answered = this.fromEntry(found, status);
    this.end({ status, key: found.entry.key, ageMs: found.ageMs, tier: found.tier, savedMs });
    return answered;
  }

  private serveAndRevalidate(stale: Aged, fingerprint: Fingerprint | undefined): Answered {
    const { upstream } = this.call;
    const answered = this.fromEntry(stale, 'stale');
    const seat = this.takeOff(fingerprint, true, (query, signal) => upstream.search(query, signal)).board();
    const ending: Ending = { status: 'stale', ageMs: stale.ageMs, tier: stale.tier, durationMs: 0 };
    const timer = setTimeout(seat.leave, MAX_BACKGROUND_MS).unref();
    seat.result
      .then(
        ({ costMs, write, declined }) => this.end({ ...ending, costMs, write, declined }),
        () => this.end(ending),
      )
      .finally(() => clearTimeout(timer));
    return answered;
  }

  /** Undefined if the other caller's search fails, is incomplete or takes too long. Their errors are their own. */
  private async join(flight: Flight<Fetched>, ageMs: number): Promise<Answered | undefined> {
    const seat = flight.board(this.call.signal);
    const landing = seat.result.catch(() => undefined);
    const fetched = await withinDeadline(landing, this.patienceMs);
    seat.leave();
    if (this.call.signal?.aborted) throw abortError();
    if (!fetched?.shareable || !this.reservation.hold(fetched.answer.bytes())) return undefined;
    this.dependencies.store.recordHit(this.plan.key);
    this.end({ status: 'hit', joined: true, ageMs, savedMs: fetched.directCostMs });
    return this.answered('hit', ageMs, Answer.fromBytes(fetched.answer.bytes(), fetched.answer.notes));
  }

  private takeOff(
    fingerprint: Fingerprint | undefined,
    maySlice: boolean,
    searchWhole: FetchRequest['search'],
  ): Flight<Fetched> {
    const { call, plan, mark, dependencies } = this;
    const stamp: Stamp = {
      points: plan.position.points,
      asOf: dependencies.time.now(),
      fetchedBeforeMs: 0,
      fingerprint: fingerprint?.digest ?? this.recentDigest,
    };
    const isRenewal = this.miss.expired !== undefined;
    const note: FlightNote = { stamp, mark, isWhole: false };
    const search: FetchRequest['search'] = (query, signal) => {
      note.isWhole = true;
      return searchWhole(query, signal);
    };
    const reservation = this.reservation.retain();
    return dependencies.flights.start(plan.queryKey, note, (signal) =>
      fetchAndStore(
        { call, reservation, plan, stamp, mark, fingerprint, maySlice, isRenewal, search },
        signal,
        dependencies,
      ).finally(() => reservation.release()),
    );
  }

  private async lead(
    fingerprint: Fingerprint | undefined,
    maySlice: boolean,
  ): Promise<Answered | Running<Reply>> {
    const { call, polling } = this;
    if (!polling) {
      const flight = this.takeOff(fingerprint, maySlice, (query, signal) =>
        call.upstream.search(query, signal),
      );
      return this.land(await flight.board(call.signal).result);
    }

    const report = { status: 'miss', age_ms: 0, rule: this.plan.rule.id } as const;
    let waiting = true;
    let submitted = false;
    let handOver: (running: Running<Reply>) => void = () => undefined;
    const handedOver = new Promise<Running<Reply>>((resolve) => (handOver = resolve));
    const seat: Seat<Fetched> = this.takeOff(fingerprint, maySlice, async (query, signal) => {
      submitted = true;
      const progress = await polling.submit(query, signal);
      if (!progress.running) return progress.answer;
      const holds = waiting && !call.signal?.aborted;
      if (holds) handOver({ type: 'running', report, reply: progress.reply });
      const holder = holds ? { scope: call.caller?.scope ?? '', report, leave: seat.leave } : undefined;
      return this.dependencies.asyncSearches.follow(progress.id, polling, signal, holder);
    }).board();

    // Once the caller holds the id, the end of this request no longer means that they have left.
    call.signal?.addEventListener('abort', seat.leave);
    const first = Promise.race([seat.result, handedOver]).finally(() =>
      call.signal?.removeEventListener('abort', seat.leave),
    );
    const reply = (await withinDeadline(first, MAX_HOLD_MS)) ?? (submitted ? await first : undefined);
    waiting = false;
    if (!reply) {
      // The id of a search for slices is of no use to the caller.
      seat.leave();
      return this.lead(fingerprint, false);
    }
    if (!('type' in reply)) return this.land(reply);
    seat.result.then(
      (fetched) => this.land(fetched),
      (error: unknown) => this.fail(error),
    );
    return reply;
  }

  private land({ answer, status, costMs, directCostMs, declined, write, isOverBudget }: Fetched): Answered {
    if (isOverBudget) {
      const bypass = { status: 'bypass', reason: 'in_flight_limit' } as const;
      this.end(bypass);
      return { type: 'answered', report: { ...bypass, age_ms: 0, rule: this.plan.rule.id }, answer };
    }
    const { cause: missCause, ageMs } = this.miss;
    this.end({
      status,
      missCause,
      ageMs,
      costMs,
      savedMs: Math.max(0, directCostMs - costMs),
      declined,
      write,
    });
    return this.answered(status, 0, answer);
  }

  private fail(error: unknown): void {
    if (error instanceof AnswerNotHeld) return this.end({ status: 'bypass', reason: error.reason });
    const aborted = this.call.signal?.aborted === true || (error as Error | undefined)?.name === 'AbortError';
    this.end({
      status: 'miss',
      missCause: this.miss.cause,
      failure: { statusCode: statusCodeOf(error), aborted },
    });
  }

  private recover(error: unknown): Answered {
    const { store, time } = this.dependencies;
    const covered =
      !this.call.signal?.aborted && !(error instanceof AnswerNotHeld) && isOutage(statusCodeOf(error));
    const stale = covered ? allowedStale(this.miss.expired, this.plan, 'staleIfError', time) : undefined;
    if (stale && !store.purgedSince(this.mark, stale.entry)) return this.serve(stale, 'stale', 0);
    this.fail(error);
    throw new SearchFailure(error);
  }
}
