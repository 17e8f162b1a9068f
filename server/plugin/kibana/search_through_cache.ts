import { isBrowserSearchPath } from '../../../common/host_protocol';
import type { BypassReason, Report } from '../../../common/outcome';
import { isObject } from '../../json/json';
import type { Bypassed, Call, Origin } from '../../pipeline/call';
import type { Fields, StrategyRequest, StrategyResponse } from '../shared/host_types';
import type { Interception } from '../shared/installation';
import { readSearch } from '../shared/read_search';
import { answerIn, present, presentAnswer } from './envelopes';
import type { IncludesFrozen } from './frozen_setting';
import type { StrategyScope } from './upstream';
import { strategyUpstream, roundTrip } from './upstream';

export interface KibanaCall extends StrategyScope {
  name: string;
  request: StrategyRequest;
  origin: Origin;
  /** Fires when the caller leaves. */
  signal: AbortSignal;
}

export interface Replied {
  type: 'replied';
  response: StrategyResponse;
  /** Absent while the search runs. */
  report?: Report;
}

const isSaved = ({ isStored, isRestore, isSearchStored }: Fields): boolean =>
  Boolean(isStored || isRestore || isSearchStored);

/** After a timeout or a cancel, the browser asks for whatever the search has found so far. */
export const wantsPartial = ({ retrieveResults, returnIntermediateResults }: Fields): boolean =>
  Boolean(retrieveResults || returnIntermediateResults);

/** What keeps a search from the cache and does not show in its query. */
const reasonToBypass = ({ request, options }: KibanaCall): BypassReason | undefined => {
  if (isSaved(options) || isSaved(request)) return 'saved_session';
  if (request.params?.keep_cursor) return 'cursor';
  // EQL's transport options can turn an error into a result, and SQL's other formats are not JSON.
  const isOdd = request.options !== undefined || (request.params?.format ?? 'json') !== 'json';
  return isOdd || wantsPartial(options) || wantsPartial(request) ? 'unreadable' : undefined;
};

/** Puts a new search to the core. */
export const searchThroughCache = async (
  strategyCall: KibanaCall,
  { cache, accounts, clock }: Interception,
  includesFrozen: IncludesFrozen,
): Promise<Bypassed | Replied> => {
  const { name, request, options, deps, dialect, origin, signal } = strategyCall;
  const reason = reasonToBypass(strategyCall);
  if (reason) return cache.pipeline.bypass(reason);

  const account = await accounts.of(deps.request, deps.esClient.asCurrentUser);
  const caller = await account.caller();
  const frozen =
    caller &&
    dialect.readsFrozen &&
    (await includesFrozen(`${account.access.asCaller.id}:${caller.space}`, deps));
  const form = frozen ? { ...dialect, defaults: { ...dialect.defaults, ignore_throttled: false } } : dialect;
  const read = readSearch({ name, request, options, http: deps.request }, form, origin, cache);
  if (!read) return cache.pipeline.bypass('unreadable');

  const { search } = read;
  const upstream = strategyUpstream(strategyCall, read, clock);
  const call: Call = { search, caller, signal, upstream: { ...account.access, search: upstream.search } };
  const { pipeline } = cache;
  const polls = dialect.isAsync && isBrowserSearchPath(deps.request.route.path);
  const outcome = await (polls ? pipeline.submit(call, upstream.protocol) : pipeline.search(call));

  if (outcome.type === 'bypassed') return outcome;
  const responseForm = { dialect, options, clock, budget: pipeline.budget };
  if (outcome.type === 'running')
    return {
      type: 'replied',
      response: present(outcome.reply, undefined, responseForm),
    };
  const { report } = outcome;
  const own = outcome.isOwn ? upstream.ownResponse() : undefined;
  const response = own
    ? present(own, report, responseForm)
    : presentAnswer(outcome, search.query, responseForm);
  return { type: 'replied', response, report };
};

/** Passes on a poll of a search that the core is waiting for, and gives the core its answer. */
export const relayPoll = async (
  id: string,
  strategyCall: KibanaCall,
  { cache, accounts, clock }: Interception,
): Promise<Replied> => {
  const { request, options, deps, dialect } = strategyCall;
  const [response, caller] = await Promise.all([
    // Others may be waiting for this search, so a dropped poll must not delete it.
    roundTrip(strategyCall, request, { ...options, abortSignal: undefined }),
    accounts.of(deps.request, deps.esClient.asCurrentUser).then((account) => account.caller()),
  ]);
  const isLast = !response.isRunning && isObject(response.rawResponse);
  const told = cache.pipeline.asyncSearches.polled(id, caller, isLast ? answerIn(response) : undefined);
  const report = isLast ? told : undefined;
  const responseForm = { dialect, options, clock, budget: cache.pipeline.budget };
  return { type: 'replied', response: present(response, report, responseForm), report };
};
