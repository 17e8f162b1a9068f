import { getHeapStatistics } from 'v8';
import type { Logger } from '../../common/logger';
import { describeFault, rateLimited } from '../../common/logger';
import type { BypassReason, Report } from '../../common/outcome';
import { parseSize } from '../../common/size';
import type { ClusterAccess } from '../cluster/client';
import type { Caller } from '../identity/caller';
import { submitAsync } from './async_adapter';
import { AsyncSearches } from './async_searches';
import type { AsyncProtocol, Bypassed, Call, Outcome, Running, Search } from './call';
import { Flights } from './flights';
import { InFlightBudget } from './in_flight_budget';
import { PendingWrites } from './pending_writes';
import type { Explanation } from './planning/explanation';
import { explanationOf } from './planning/explanation';
import type { PlannerOptions } from './planning/planner';
import { createPlanner } from './planning/planner';
import { QueryHistory } from './query_history';
import type { SearchEvent } from './search_event';
import type { Dependencies, EventFields } from './stage';
import { createStages } from './stages';
import { bypassReasonFor } from './stages/fail_open';
import { createTimekeeper } from './stamp';

export interface PipelineOptions
  extends PlannerOptions, Pick<Dependencies, 'store' | 'admission' | 'slicer'> {
  logger: Logger;
  onSearch(event: SearchEvent): void;
}

/** What a front end calls for each search. Only the cluster's errors and the caller's leaving reject. */
export interface Pipeline {
  /** A front end counts here what it holds itself. */
  readonly budget: InFlightBudget;
  search(call: Call): Promise<Outcome>;
  /** Like `search`, for a caller who polls. */
  submit<Reply>(call: Call, protocol: AsyncProtocol<Reply>): Promise<Outcome | Running<Reply>>;
  /** Follows the searches whose ids `submit` gave out. */
  readonly asyncSearches: Pick<AsyncSearches, 'tracks' | 'polled' | 'release'>;
  /** Counts a search that the front end itself keeps from the cache. */
  bypass(reason: BypassReason, search?: Search): Bypassed;
  /** A caller is answered before their answer is stored and counted. This waits for that, briefly. */
  flush(): Promise<void>;
  /** Stores and counts nothing. */
  explain(search: Search, caller: Caller | undefined, access: ClusterAccess): Promise<Explanation>;
}

const reportOf = ({ status, ageMs = 0, rule, reason }: EventFields): Report => ({
  status,
  age_ms: status === 'hit' || status === 'stale' ? ageMs : 0,
  rule,
  reason,
});

/** Gives the stages what they share, and puts them behind what a front end calls. Their order is in `stages.ts`. */
export const createPipeline = (options: PipelineOptions): Pipeline => {
  const { policy, clock, logger } = options;
  const warnOfFault = rateLimited((message) => logger.warn(message), clock);
  const warnOfLimit = rateLimited((message) => logger.warn(message), clock);
  const { inFlight } = policy().settings.memory;
  const budget = new InFlightBudget(parseSize(inFlight, getHeapStatistics().heap_size_limit) ?? 0);
  const planner = createPlanner(options);
  const asyncSearches = new AsyncSearches(clock, budget);

  const onFault = (error: unknown): void =>
    warnOfFault(`The cache failed, and the search went to the cluster: ${describeFault(error)}`);
  const onSearch = (event: EventFields): void => {
    if (event.reason === 'in_flight_limit')
      warnOfLimit(`A search was not cached, because it did not fit into memory.inFlight (${inFlight}).`);
    try {
      options.onSearch({ at: clock.now(), durationMs: 0, costMs: 0, savedMs: 0, ...event });
    } catch (error) {
      onFault(error);
    }
  };
  const shared = {
    planner,
    budget,
    writes: new PendingWrites(clock),
    history: new QueryHistory(),
    time: createTimekeeper(clock),
    onSearch,
    onFault,
  };
  const handle = createStages({ ...options, ...shared, flights: new Flights() });

  const search = async (call: Call): Promise<Outcome> => {
    const result = await handle(call);
    if (result.type === 'failed') throw result.error;
    const report = reportOf(result.event);
    if (result.type === 'bypassed') return { type: 'bypassed', report };
    return { type: 'answered', report, answer: result.answer, isOwn: result.isOwn };
  };

  return {
    budget,
    asyncSearches,
    flush: () => shared.writes.flush(),
    search,
    submit: (call, protocol) => submitAsync(call, protocol, search, asyncSearches),
    bypass(reason, asked) {
      const event = { status: 'bypass', reason, search: asked, index: asked?.query.index } as const;
      onSearch(event);
      return { type: 'bypassed', report: reportOf(event) };
    },
    async explain(asked, caller, access) {
      const plan = await planner(asked, caller, access).catch((error: unknown) => ({
        reason: bypassReasonFor(error, onFault),
      }));
      return explanationOf(plan, access, options);
    },
  };
};
