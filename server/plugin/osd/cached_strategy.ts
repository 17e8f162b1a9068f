import { Answer } from '../../cluster/answer';
import type { Json } from '../../json/json';
import type { Outcome, Upstream } from '../../pipeline/call';
import { whileRunning } from '../shared/abort';
import { fromHost, isFromHost } from '../shared/host_errors';
import type { HostRequest } from '../shared/host_types';
import type { Interception } from '../shared/installation';
import { pageOrigin } from '../shared/origin';
import type { ParamsForm } from '../shared/read_params';
import type { StrategyCall } from '../shared/read_search';
import { isInteractive, readSearch } from '../shared/read_search';
import { replayed, replayOf, withReport } from '../shared/responses';
import { dataSourceAccount } from './data_source';
import type { OsdContext, OsdStrategy } from './osd_types';

const LONG_NUMERALS = 'opensearch-with-long-numerals';

const FORM: ParamsForm = {
  language: 'dsl',
  inBody: () => false,
  defaults: { ignore_unavailable: true, track_total_hits: true },
};

export const STRATEGIES = { opensearch: FORM, [LONG_NUMERALS]: FORM };

/** A strategy is not given the HTTP request. It is a private field of the context, so its shape is checked. */
const httpRequestIn = (context: OsdContext): HostRequest | undefined => {
  const request = context.core?.opensearch?.request;
  return request?.headers && typeof request.route?.path === 'string' ? (request as HostRequest) : undefined;
};

/** Wraps one of OSD's strategies, which answer in one round trip. */
export const cachedStrategy = (
  name: string,
  original: OsdStrategy,
  interception: Interception,
): OsdStrategy => {
  const { cache, accounts, noteReport, logFault } = interception;
  const bigIntegers = name === LONG_NUMERALS;

  const searchThroughCache = async (context: OsdContext, call: StrategyCall): Promise<Outcome> => {
    const { request, options, http } = call;
    const read = readSearch(call, FORM, pageOrigin(http), cache);
    if (!read) return cache.pipeline.bypass('unreadable');

    const { core, dataSource } = context;
    const home = await accounts.of(http, core.opensearch.client.asCurrentUser);
    const account =
      request.dataSourceId && dataSource
        ? await dataSourceAccount(String(request.dataSourceId), { core, dataSource }, home)
        : home;
    const upstream: Upstream = {
      ...account.access,
      async search(sent) {
        const response = await whileRunning(sent.signal, (abortSignal) =>
          fromHost(() => original.search(context, read.requestFor(sent), { ...options, abortSignal })),
        );
        return Answer.fromValue(response.rawResponse as Json, { bigIntegers, replay: replayOf(response) });
      },
    };
    const caller = await account.caller();
    const search = { ...read.search, takesPreFilter: true };
    return cache.pipeline.search({ search, caller, upstream, signal: options.abortSignal });
  };

  const search: OsdStrategy['search'] = async (context, request, options = {}) => {
    const direct = (): ReturnType<OsdStrategy['search']> => original.search(context, request, options);
    const http = httpRequestIn(context);
    if (!http || !isInteractive(name, http, options)) {
      cache.pipeline.bypass('not_interactive');
      return direct();
    }

    let outcome: Outcome;
    try {
      outcome = await searchThroughCache(context, { name, request, options, http });
      if (outcome.type === 'answered') {
        const response = {
          ...replayed(outcome.answer),
          ...(bigIntegers && { withLongNumeralsSupport: true }),
        };
        noteReport(http, outcome.report);
        return withReport(response, outcome.report);
      }
    } catch (error) {
      if (isFromHost(error) || options.abortSignal?.aborted) throw error;
      logFault(error);
      outcome = cache.pipeline.bypass('error');
    }
    noteReport(http, outcome.report);
    return withReport(await direct(), outcome.report);
  };

  return { ...original, search };
};
