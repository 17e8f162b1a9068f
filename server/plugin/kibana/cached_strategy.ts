import { concat, defer, EMPTY, Observable, of } from 'rxjs';
import { catchError, map, mergeMap } from 'rxjs/operators';
import { BoundedMap } from '../../../common/bounded_map';
import type { Report } from '../../../common/outcome';
import { sleep } from '../../../common/timers';
import type { Bypassed, Origin } from '../../pipeline/call';
import { isFromHost } from '../shared/host_errors';
import type { HostRequest, StrategyResponse } from '../shared/host_types';
import type { Interception } from '../shared/installation';
import { isInteractive } from '../shared/read_search';
import type { Dialect } from './dialects';
import { markBypassed } from './envelopes';
import type { IncludesFrozen } from './frozen_setting';
import type { KibanaStrategy } from './kibana_types';
import type { Replied } from './search_through_cache';
import { searchThroughCache, relayPoll, wantsPartial } from './search_through_cache';
import { POLL_DELAY_MS } from './upstream';

/** Bypassed searches that are still running, remembered so that their last poll can say why. */
const MAX_BYPASSED = 1000;

export interface KibanaInterception extends Interception {
  originOf(request: HostRequest): Origin;
  includesFrozen: IncludesFrozen;
}

/** Runs `work` for each subscriber, with a signal that fires if they leave before it has ended. */
const untilLeft = <T>(
  outer: AbortSignal | undefined,
  work: (signal: AbortSignal) => Promise<T>,
): Observable<T> =>
  new Observable((subscriber) => {
    const controller = new AbortController();
    const leave = (): void => controller.abort();
    let hasEnded = false;
    if (outer?.aborted) leave();
    outer?.addEventListener('abort', leave);
    work(controller.signal)
      .finally(() => (hasEnded = true))
      .then(
        (value) => {
          subscriber.next(value);
          subscriber.complete();
        },
        (error) => subscriber.error(error),
      );
    return () => {
      outer?.removeEventListener('abort', leave);
      if (!hasEnded) leave();
    };
  });

/** Wraps one of Kibana's strategies. The wrapper has exactly the methods that the original has. */
export const cachedStrategy = (
  name: string,
  dialect: Dialect,
  original: KibanaStrategy,
  interception: KibanaInterception,
): KibanaStrategy => {
  const { cache, accounts, clock, noteReport, logFault } = interception;
  const bypassed = new BoundedMap<string, Report>(MAX_BYPASSED);

  const search: KibanaStrategy['search'] = (request, options, deps) => {
    const { id } = request;
    const http = deps.request;
    const direct = (): Observable<StrategyResponse> => original.search(request, options, deps);
    const directWith = (report: Report): Observable<StrategyResponse> =>
      direct().pipe(
        map((response) => {
          if (response.id && response.isRunning) bypassed.set(response.id, report);
          else noteReport(http, report);
          if (id && !response.isRunning) bypassed.delete(id);
          return markBypassed(response, report, dialect);
        }),
      );

    if (!http?.route || !isInteractive(name, http, options)) {
      if (!id) cache.pipeline.bypass('not_interactive');
      return direct();
    }
    if (id && (!cache.pipeline.asyncSearches.tracks(id) || wantsPartial(options) || wantsPartial(request))) {
      const report = bypassed.get(id);
      return report ? directWith(report) : direct();
    }

    const decide = async (signal: AbortSignal): Promise<Bypassed | Replied> => {
      const origin = interception.originOf(http);
      const strategyCall = { name, dialect, original, request, options, deps, origin, signal };
      return id
        ? relayPoll(id, strategyCall, interception)
        : searchThroughCache(strategyCall, interception, interception.includesFrozen);
    };
    // The browser's routes leave after one response. Anyone who stays is owed the rest, as with the original.
    const rest = ({ id: running, isRunning }: StrategyResponse): Observable<StrategyResponse> =>
      isRunning && running
        ? defer(() => sleep(clock, POLL_DELAY_MS)).pipe(
            mergeMap(() => search({ ...request, id: running }, options, deps)),
          )
        : EMPTY;

    return untilLeft(options.abortSignal, decide).pipe(
      catchError((error: unknown) => {
        if (isFromHost(error) || options.abortSignal?.aborted) throw error;
        logFault(error);
        return of(cache.pipeline.bypass('error'));
      }),
      mergeMap((decision) => {
        if (decision.type === 'bypassed') return directWith(decision.report);
        if (decision.report) noteReport(http, decision.report);
        return concat(
          of(decision.response),
          defer(() => rest(decision.response)),
        );
      }),
    );
  };

  const cancel: KibanaStrategy['cancel'] = async (id, options, deps) => {
    bypassed.delete(id);
    try {
      if (cache.pipeline.asyncSearches.tracks(id)) {
        const account = await accounts.of(deps.request, deps.esClient.asCurrentUser);
        if (cache.pipeline.asyncSearches.release(id, await account.caller())) return;
      }
    } catch (error) {
      logFault(error);
    }
    await original.cancel?.(id, options, deps);
  };

  return { ...original, search, ...(original.cancel && { cancel }) };
};
