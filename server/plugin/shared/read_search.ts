import { isBrowserSearchPath, isServerSearchPath, REFRESH_HEADER } from '../../../common/host_protocol';
import type { QueryCache } from '../../core/contract';
import type { JsonObject } from '../../json/json';
import { estimateJsonLength } from '../../json/length';
import type { Origin, Search, UpstreamRequest } from '../../pipeline/call';
import type { Fields, HostRequest, StrategyOptions, StrategyRequest } from './host_types';
import type { ParamsForm } from './read_params';
import { readParams } from './read_params';

/**
 * Fields and options that cannot change an answer. The plain route leaves options that it does not know on the
 * request, so one list serves both.
 */
const HARMLESS = new Set([
  'abortSignal',
  'executionContext',
  'id',
  'indexPattern',
  'inspector',
  'isRestore',
  'isSearchStored',
  'isStored',
  'params',
  'pollInterval',
  'rawRequest',
  'requestHash',
  'retrieveResults',
  'returnIntermediateResults',
  'sessionId',
  'strategy',
  'stream',
]);

/** An allow-list: a person is looking at a page, and the strategy was not called on behalf of another. */
export const isInteractive = (name: string, http: HostRequest, options: StrategyOptions): boolean =>
  !http.isFakeRequest &&
  http.headers['x-kbn-screenshot-mode'] === undefined &&
  (options.strategy ?? name) === name &&
  options.transport === undefined &&
  (isBrowserSearchPath(http.route.path) || isServerSearchPath(http.route.path));

/** What a value becomes on the wire. Server code may put dates and the like into a request. */
const asSent = (fields: Fields): JsonObject => JSON.parse(JSON.stringify(fields)) as JsonObject;

const unknownAmong = (fields: Fields): JsonObject | undefined => {
  const unknown = asSent(Object.fromEntries(Object.entries(fields).filter(([key]) => !HARMLESS.has(key))));
  return Object.keys(unknown).length > 0 ? unknown : undefined;
};

/** Empty for an ordinary search. One route spells out the default of `legacyHitsTotal`, and the other does not. */
const variantOf = (request: StrategyRequest, { legacyHitsTotal, ...options }: StrategyOptions): JsonObject =>
  asSent({
    request: unknownAmong(request),
    options: unknownAmong(options),
    legacyHitsTotal: legacyHitsTotal === false ? false : undefined,
  });

export interface StrategyCall {
  name: string;
  request: StrategyRequest;
  options: StrategyOptions;
  http: HostRequest;
}

export interface ReadSearch {
  search: Search;
  /** The request that makes the strategy send a query. */
  requestFor(sent: Pick<UpstreamRequest, 'query' | 'isRewritten'>): StrategyRequest;
}

/** Reads a strategy's arguments as the core's search. Undefined if they cannot be read. */
export const readSearch = (
  { name, request, options, http }: StrategyCall,
  form: ParamsForm,
  origin: Origin,
  cache: QueryCache,
): ReadSearch | undefined => {
  const params = request.params ?? {};
  const read = readParams(isServerSearchPath(http.route.path) ? asSent(params) : params, form);
  if (!read) return undefined;
  return {
    search: {
      query: read.query,
      strategy: name,
      variant: variantOf(request, options),
      origin,
      // A rollup search has an endpoint of its own, which knows few aggregations.
      wholeOnly: request.indexType !== undefined,
      fresh: http.headers[REFRESH_HEADER] !== undefined && cache.settings().viewerControl,
      requestId: http.id,
      bodyLength: estimateJsonLength(read.query.body),
    },
    requestFor: ({ query, isRewritten }) =>
      isRewritten ? { ...request, params: read.write(query) } : request,
  };
};
