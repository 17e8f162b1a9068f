import type { IncomingHttpHeaders } from 'http';
import { TextDecoder } from 'util';
import type { BypassReason } from '../../../common/outcome';
import type { ClusterAccess } from '../../cluster/client';
import type { Caller } from '../../identity/caller';
import type { JsonObject } from '../../json/json';
import { isObject } from '../../json/json';
import { parseRequest } from '../../json/parse';
import { UnreadableQuery } from '../../json/unreadable';
import type { Search } from '../../pipeline/call';
import type { NotHeldReason } from '../../pipeline/in_flight_budget';
import { parsedBytes } from '../../pipeline/in_flight_budget';
import type { Pipeline } from '../../pipeline/pipeline';
import type { SearchStrategy } from '../endpoints';
import { declaredLength, decompress, readWithin } from '../http/body';
import { LARGE_BODY_BYTES, waitToParse } from '../http/event_loop';
import { PRODUCT_ORIGIN_HEADER } from '../http/headers';
import { parseParams } from '../http/target';
import type { RequestContext } from '../request_context';
import { isBackground, originOf } from '../senders';
import type { MultiSearchItem } from './multi_search_items';
import { readItems } from './multi_search_items';
import { needsItsId } from './saved_session';

/** Larger requests stream past the cache. The largest that dashboards send are a few dozen kilobytes. */
export const MAX_REQUEST_BYTES = 2 * 1024 * 1024;

export interface SearchEndpoint {
  kind: string;
  strategy: SearchStrategy | 'http';
  index?: string;
  isAsync?: boolean;
}

/** A request that the cache can take. A multi-search has `items`, and its own query has an empty body. */
export interface Asked {
  search: Search;
  items: MultiSearchItem[];
}

export interface Declined {
  reason: BypassReason;
  /** What is known of it, for the statistics. */
  search: Search;
}

/** Who is asking, and where to ask. */
export interface CacheAccess {
  pipeline: Pipeline;
  access: ClusterAccess;
  caller: Caller | undefined;
}

const JSON_TYPE = /^application\/(vnd\.(elasticsearch|opensearch)\+)?(json|x-ndjson)\s*(;|$)/i;
const PLAIN_JSON_TYPE = /^application\/(json|x-ndjson)(\s*;\s*charset=utf-8)?$/i;
const OTHER_FORMAT = /yaml|cbor|smile|arrow|^text\/(csv|plain|tab)/i;
const utf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

/** What the headers say about the form of the answer. It is empty for plain JSON. */
export const variantOf = (headers: IncomingHttpHeaders): JsonObject => {
  const { accept = '*/*', 'content-type': contentType, [PRODUCT_ORIGIN_HEADER]: product } = headers;
  const variant: JsonObject = {};
  if (accept !== '*/*' && accept !== 'application/json') variant.accept = accept;
  if (contentType !== undefined && !PLAIN_JSON_TYPE.test(contentType)) variant.contentType = contentType;
  if (product !== undefined) variant.product = product;
  return variant;
};

const hasDirective = (header: string | undefined, pattern: RegExp): boolean =>
  header !== undefined && pattern.test(header);

const wantsFresh = (headers: IncomingHttpHeaders): boolean =>
  hasDirective(headers['cache-control'] ?? headers.pragma, /\bno-cache\b|\bmax-age=0+\b/i) ||
  headers['x-cache-skip'] === 'true';

const reasonToDecline = (
  { headers }: RequestContext,
  { kind, strategy, isAsync }: SearchEndpoint,
  params: Record<string, string> | undefined,
): BypassReason | undefined => {
  if (hasDirective(headers['cache-control'], /\bno-store\b/i)) return 'no_store';
  // Only a rule that an administrator wrote for it can match a lookup, and it may be meant for a health check.
  if (kind !== 'lookup' && isBackground(headers)) return 'not_interactive';
  // The engine also takes the index as a parameter, where rules would not see it.
  if (!params || params.index !== undefined) return 'unreadable';
  if ((params.format ?? 'json') !== 'json' || OTHER_FORMAT.test(headers.accept ?? '')) return 'unreadable';
  if (strategy === 'msearch' && (params.filter_path ?? params.pretty ?? params.source) !== undefined)
    return 'unreadable';
  return isAsync && needsItsId(params, headers) ? 'saved_session' : undefined;
};

/** The body without its compression, if there is room for it and for what parsing will make of it. */
const readBody = async (context: RequestContext): Promise<Buffer | NotHeldReason> => {
  const { request, headers, reservation } = context;
  const length = declaredLength(request);
  if (length <= MAX_REQUEST_BYTES && !reservation.hasRoom(length + parsedBytes(length)))
    return 'in_flight_limit';
  const sent = await readWithin(request, MAX_REQUEST_BYTES, reservation);
  if (typeof sent === 'string') return sent;
  context.body = sent;
  const bytes = await decompress(sent, headers, MAX_REQUEST_BYTES, reservation);
  return typeof bytes === 'string' || reservation.add(parsedBytes(bytes.length)) ? bytes : 'in_flight_limit';
};

const textOf = (bytes: Buffer, context: RequestContext): string => {
  if (bytes.length === 0) return '';
  if (!JSON_TYPE.test(context.headers['content-type'] ?? ''))
    throw new UnreadableQuery('The body is not JSON');
  try {
    return utf8.decode(bytes);
  } catch {
    throw new UnreadableQuery('The body is not UTF-8');
  }
};

const LANGUAGES = {
  esql: 'esql',
  http: 'opaque',
  search: 'dsl',
  count: 'dsl',
  msearch: 'dsl',
  async_search: 'dsl',
} as const;

/** Reads a request as a search. Whatever it takes of the body stays in `context`, to be passed on. */
export const readRequest = async (
  context: RequestContext,
  endpoint: SearchEndpoint,
): Promise<Asked | Declined> => {
  const { headers, method, path } = context;
  const { strategy, index } = endpoint;
  const params = parseParams(context.queryString);
  const search: Search = {
    query: { language: LANGUAGES[strategy], index, body: {}, params: params ?? {} },
    strategy,
    takesPreFilter: strategy === 'search',
    variant: variantOf(headers),
    origin: originOf(headers),
    http: { method, path },
    fresh: wantsFresh(headers),
    requestId: (headers['x-opaque-id'] as string | undefined)?.split(';', 1)[0],
  };
  const reason = reasonToDecline(context, endpoint, params);
  if (reason) return { reason, search };

  const bytes = await readBody(context);
  if (typeof bytes === 'string') return { reason: bytes, search };
  if (bytes.length > LARGE_BODY_BYTES) await waitToParse(context.clock);
  search.bodyLength = bytes.length;
  try {
    const text = textOf(bytes, context);
    if (strategy === 'msearch') return { search, items: readItems(text, search.query) };
    const body = text === '' ? {} : parseRequest(text);
    if (!isObject(body)) throw new UnreadableQuery('The body is not an object');
    search.query.body = body;
    // ES|QL says in its body how it is to be kept.
    if (endpoint.isAsync && needsItsId({ ...params, ...body }, headers))
      return { reason: 'saved_session', search };
    return { search, items: [] };
  } catch (error) {
    if (error instanceof UnreadableQuery) return { reason: error.reason, search };
    throw error;
  }
};
