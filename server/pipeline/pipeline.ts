import { getHeapStatistics } from 'v8';
import type { Clock } from '../../common/clock';
import type { Logger } from '../../common/logger';
import { describeFault, rateLimited } from '../../common/logger';
import type { BypassReason } from '../../common/outcome';
import { parseSize } from '../../common/size';
import type { Query } from '../query/query';
import { UnreadableQuery } from '../query/query';
import type { Slicer } from '../slices/slicer';
import type { Store } from '../store/store';
import { AsyncSearches } from './async_searches';
import type { Bypassed, Call, Outcome, Polling, Running } from './call';
import type { Ending, ExchangeDependencies } from './exchange';
import { Exchange, SearchFailure } from './exchange';
import { explanationOf, normalisedQuery } from './planning/explanation';
import { NO_ROOM } from './fetch';
import { Flights } from './flights';
import { AnswerNotHeld, InFlightBudget, parsedBytes } from './in_flight_budget';
import type { Pipeline } from './contract';
import type { PlannerOptions, Refusal } from './planning/planner';
import { createPlanner } from './planning/planner';
import type { SearchEvent } from './search_event';
import { QueryHistory } from './query_history';
import { createTimekeeper } from './stamp';

export interface PipelineOptions extends PlannerOptions {
  store: Store;
  slicer?: Slicer;
  clock: Clock;
  logger: Logger;
  onSearch(event: SearchEvent): void;
}

/**
 * The way of a search: plan (rule, normalise, key), then exchange (look up, share one flight, fetch from slices
 * or whole, store). Whatever fails on the way, the front end is told to run the search itself.
 */
export const createPipeline = (options: PipelineOptions): Pipeline => {
  const { store, slicer, detector, policy, clock, logger } = options;
  const warn = rateLimited((message) => logger.warn(message), clock);
  const onFault = (error: unknown): void =>
    warn(`The cache failed, and the search went to the cluster: ${describeFault(error)}`);
  const warnOfLimit = rateLimited((message) => logger.warn(message), clock);
  const { inFlight } = policy().settings.memory;
  const budget = new InFlightBudget(parseSize(inFlight, getHeapStatistics().heap_size_limit) ?? 0);
  const planner = createPlanner(options);
  const asyncSearches = new AsyncSearches(clock);
  const dependencies: ExchangeDependencies = {
    store,
    slicer,
    detector,
    policy,
    onFault,
    asyncSearches,
    budget,
    flights: new Flights(),
    history: new QueryHistory(),
    time: createTimekeeper(clock),
  };

  const emit = (event: Ending): void => {
    if (event.reason === 'in_flight_limit')
      warnOfLimit(`A search was not cached, because it did not fit into memory.inFlight (${inFlight}).`);
    try {
      options.onSearch({ at: clock.now(), durationMs: 0, costMs: 0, savedMs: 0, ...event });
    } catch (error) {
      onFault(error);
    }
  };

  const refusalFor = (error: unknown): Refusal => {
    if (error instanceof UnreadableQuery || error instanceof AnswerNotHeld) return { reason: error.reason };
    onFault(error);
    return { reason: 'error' };
  };

  const bypass = ({ reason, rule, index }: Refusal, { search, caller }: Partial<Call>): Bypassed => {
    emit({ status: 'bypass', reason, rule: rule?.id, index: index ?? search?.query.index, search, caller });
    return { type: 'bypassed', report: { status: 'bypass', age_ms: 0, rule: rule?.id, reason } };
  };

  const run = async <Reply>(call: Call, polling?: Polling<Reply>): Promise<Outcome | Running<Reply>> => {
    const startedAt = clock.monotonic();
    const { search, caller, upstream } = call;
    const reservation = call.reservation?.retain() ?? budget.reserve();
    try {
      if (!call.reservation && !reservation.add(parsedBytes(search.bodyLength ?? 0)))
        return bypass({ reason: 'in_flight_limit' }, call);
      const plan = await planner(search, caller, upstream);
      if ('reason' in plan) return bypass(plan, call);
      const { rule, key, queryId, ttlMs, keyed: normalised } = plan;
      const { index } = plan.traits;
      const asKeyed = (): Query => normalisedQuery(normalised, plan.position);
      const end = (ending: Ending): void => {
        const durationMs = clock.monotonic() - startedAt;
        emit({
          search,
          caller,
          rule: rule.id,
          key,
          queryId,
          index,
          ttlMs,
          normalised,
          asKeyed,
          durationMs,
          ...ending,
        });
      };
      const outcome = await new Exchange(call, reservation, plan, polling, dependencies, end).run();
      return outcome ?? bypass({ reason: 'no_probe', rule, index }, call);
    } catch (error) {
      if (error instanceof SearchFailure) throw error.original;
      return bypass(refusalFor(error), call);
    } finally {
      reservation.release();
    }
  };

  const polled: Pipeline['polled'] = (id, caller, answer) => {
    if (!answer || answer.canSerialiseWithin(budget.room)) return asyncSearches.polled(id, caller, answer);
    const report = asyncSearches.polled(id, caller, NO_ROOM);
    return report && { ...report, status: 'bypass', reason: 'in_flight_limit' };
  };

  return {
    budget,
    // Only a caller who polls is ever told that a search still runs.
    search: (call) => run(call) as Promise<Outcome>,
    submit: run,
    tracks: (id) => asyncSearches.tracks(id),
    polled,
    release: (id, caller) => asyncSearches.release(id, caller),
    bypass: (reason: BypassReason, search) => bypass({ reason }, { search }),
    explain: async (search, caller, access) =>
      explanationOf(await planner(search, caller, access).catch(refusalFor), access, { slicer, detector }),
  };
};
