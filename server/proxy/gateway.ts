import { matchesPattern } from '../../common/pattern';
import type { Rule } from '../../common/rules';
import type { Changes } from './changes';
import type { ProxyParts } from './dependencies';
import type { Endpoint } from './endpoints';
import { endpointOf } from './endpoints';
import type { CacheStatus } from './http/replies';
import { MISS, NOT_A_SEARCH, relay, relayStream, sendError } from './http/replies';
import { parseParams } from './http/target';
import { passThrough } from './pass_through';
import { refreshedBy } from './refreshes';
import type { RequestContext } from './request_context';
import { AsyncSearchRoutes } from './searches/async_search';
import { multiSearch } from './searches/multi_search';
import { plainSearch, Unsuccessful } from './searches/plain_search';
import type { SearchEndpoint } from './searches/read_search';
import { readRequest } from './searches/read_search';
import { isHousekeeping } from './senders';
import { GatewayError } from './upstream/nodes';
import { StreamedReply } from './upstream/streamed_reply';

/** Only a first filter, so that health checks cost no identity lookup and are not counted. The rules decide. */
const mayNamePath = ({ enabled, match }: Rule, path: string): boolean =>
  enabled !== false &&
  match?.path !== undefined &&
  [match.path].flat().some((pattern) => pattern.startsWith('-') || matchesPattern(pattern, path));

/** The way of a request to one cluster: through the cache if it can be, and otherwise straight on. */
export const createGateway = (
  { cache, accountOf, clock }: ProxyParts,
  changes: Changes,
  onFault: (error: unknown) => void,
): ((context: RequestContext) => Promise<void>) => {
  const { pipeline } = cache;
  const asyncRoutes = new AsyncSearchRoutes(pipeline, clock);

  const throughCache = async (
    context: RequestContext,
    endpoint: SearchEndpoint,
  ): Promise<CacheStatus | undefined> => {
    // A host searches its own indices every few seconds, which would drown the statistics if it were counted.
    if (isHousekeeping(endpoint.index)) return { status: 'bypass', reason: 'not_interactive' };
    const asked = await readRequest(context, endpoint);
    if ('reason' in asked) return pipeline.bypass(asked.reason, asked.search).report;
    const account = accountOf(context.cluster, context.headers);
    // The caller may just have refreshed through another proxy.
    const [caller] = await Promise.all([account.caller(), cache.purges.catchUp()]);
    const through = { pipeline, access: account.access, caller };
    if (endpoint.strategy === 'msearch') return multiSearch(context, asked, through);
    if (endpoint.isAsync) return asyncRoutes.submit(context, asked, through);
    if (endpoint.strategy !== 'http') return plainSearch(context, asked, through);
    await changes.settle();
    return plainSearch(context, asked, {
      ...through,
      access: { ...through.access, cluster: changes.metadataSpace },
    });
  };

  /** Answers, or gives the reason for which the request is to pass through. */
  const answer = (
    context: RequestContext,
    endpoint: Endpoint,
  ): Promise<CacheStatus | undefined> | CacheStatus => {
    switch (endpoint.kind) {
      case 'search':
        return throughCache(context, endpoint);
      case 'metadata':
      case 'lookup':
        return cache.rules()?.some((rule) => mayNamePath(rule, context.path))
          ? throughCache(context, { ...endpoint, strategy: 'http' })
          : NOT_A_SEARCH;
      case 'poll':
      case 'status':
      case 'cancel':
        return pipeline.asyncSearches.tracks(endpoint.id)
          ? asyncRoutes[endpoint.kind](context, endpoint.id, accountOf(context.cluster, context.headers))
          : NOT_A_SEARCH;
      default:
        return NOT_A_SEARCH;
    }
  };

  const recover = (error: unknown, context: RequestContext): CacheStatus | undefined => {
    const { response, signal } = context;
    if (signal.aborted || response.headersSent) throw error;
    if (error instanceof StreamedReply)
      relayStream(context, error.head, error.claim(), { status: 'bypass', reason: error.reason });
    else if (error instanceof Unsuccessful) relay(response, error.reply, MISS);
    else if (error instanceof GatewayError) sendError(response, error.statusCode, error.message, MISS);
    else {
      onFault(error);
      return pipeline.bypass('error').report;
    }
    return undefined;
  };

  return async (context) => {
    const endpoint = endpointOf(context.method, context.path);
    const { kind } = endpoint;
    if (kind === 'clear_cache' || kind === 'delete_index' || kind === 'write' || kind === 'change') {
      const change = { ...endpoint, index: endpoint.index ?? parseParams(context.queryString)?.index };
      const refreshed = refreshedBy(context, change);
      return passThrough(context, NOT_A_SEARCH, (status) =>
        changes.passed({ ...change, refreshed }, status).catch(onFault),
      );
    }
    let bypass: CacheStatus | undefined;
    try {
      bypass = await answer(context, endpoint);
    } catch (error) {
      bypass = recover(error, context);
    }
    if (bypass) await passThrough(context, bypass);
  };
};
