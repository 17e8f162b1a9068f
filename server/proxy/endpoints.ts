import type { Search } from '../pipeline/call';
import { decodePart } from './http/target';

export type SearchStrategy = 'search' | 'count' | 'msearch' | 'async_search' | 'esql';

/** What a method and a path ask of the engine. `index` is decoded. */
export type Endpoint =
  | { kind: 'search'; strategy: SearchStrategy; index?: string; isAsync?: true }
  /** Mappings, aliases and field capabilities, or else any other read that a rule could name. */
  | { kind: 'metadata' | 'lookup'; index?: string }
  | { kind: 'poll' | 'status' | 'cancel'; id: string }
  /** `write` is about documents, though it may add an index or a field by the way. `action` is such as `_bulk`. */
  | { kind: 'clear_cache' | 'delete_index' | 'write' | 'change'; index?: string; action?: string }
  | { kind: 'other' };

const words = (text: string): Set<string> => new Set(text.split(' '));

const SEARCHES = new Map<string, SearchStrategy>([
  ['_search', 'search'],
  ['_count', 'count'],
  ['_msearch', 'msearch'],
]);
const METADATA = words('_mapping _mappings _alias _aliases _field_caps');
const WRITES = words('_doc _create _update _bulk _update_by_query _delete_by_query _reindex _refresh');
/** Their answers belong to one caller at one moment, whatever a rule says. */
const STATEFUL = words('_search _msearch _async_search _query _sql _eql _pit _tasks _security');
/** These take a POST or a DELETE, and leave every index as it is. */
const READS = words(
  '_count _field_caps _mget _mtermvectors _termvectors _explain _validate _analyze _terms_enum _render _rank_eval ' +
    '_knn_search _mvt _rollup_search _search_shards _flush _security _monitoring _search _msearch ' +
    '_async_search _query _sql _eql _pit',
);

/** The same, among OpenSearch's plugins. */
const PLUGIN_READS = /^\/_(plugins|opendistro)\/_(sql|ppl|asynchronous_search|security)(\/|$)/;

const asyncEndpoint = (method: string, id: string | undefined): Endpoint => {
  if (id !== undefined && method === 'GET') return { kind: 'poll', id };
  return id !== undefined && method === 'DELETE' ? { kind: 'cancel', id } : { kind: 'other' };
};

export const endpointOf = (method: string, path: string): Endpoint => {
  const parts = path.slice(1).split('/');
  if (parts.length > 1 && parts.at(-1) === '') parts.pop();
  // An address that ends in a slash leaves an empty index before a search, which the engines take for none.
  if (parts.length === 2 && parts[0] === '' && SEARCHES.has(parts[1] ?? '')) parts.shift();
  const first = decodePart(parts[0] ?? '');
  if (first === undefined) return { kind: 'other' };
  const namesIndex = first !== '' && (!first.startsWith('_') || /^_all(,|$)/.test(first));
  const index = namesIndex ? first : undefined;
  const [action = '', ...rest] = namesIndex ? parts.slice(1) : parts;

  if (rest.length === 0 && (method === 'GET' || method === 'POST')) {
    const strategy = SEARCHES.get(action);
    if (strategy) return { kind: 'search', strategy, index };
    if (action === '_field_caps') return { kind: 'metadata', index };
    if (method === 'POST' && action === '_async_search')
      return { kind: 'search', strategy: 'async_search', index, isAsync: true };
    if (method === 'POST' && action === '_query' && !namesIndex) return { kind: 'search', strategy: 'esql' };
  }
  if (action === '_query' && !namesIndex && rest[0] === 'async') {
    if (method === 'POST' && rest.length === 1) return { kind: 'search', strategy: 'esql', isAsync: true };
    if (rest.length === 2) return asyncEndpoint(method, decodePart(rest[1] ?? ''));
  }
  if (action === '_async_search' && rest.length === 1)
    return asyncEndpoint(method, decodePart(rest[0] ?? ''));
  if (method === 'GET' && action === '_async_search' && rest.length === 2 && rest[0] === 'status') {
    const id = decodePart(rest[1] ?? '');
    return id === undefined ? { kind: 'other' } : { kind: 'status', id };
  }

  if (PLUGIN_READS.test(path)) return { kind: 'other' };
  if (method === 'GET' && action !== '_refresh') {
    if (METADATA.has(action)) return { kind: 'metadata', index };
    // A document may be called `_mapping`, and the rule for mappings must not match it.
    const isLookup = !STATEFUL.has(action) && !rest.some((part) => METADATA.has(part));
    return isLookup ? { kind: 'lookup', index } : { kind: 'other' };
  }
  if (method === 'HEAD' || method === 'OPTIONS' || READS.has(action)) return { kind: 'other' };
  if (action === '_cache' && rest[0] === 'clear') return { kind: 'clear_cache', index };
  if (method === 'DELETE' && namesIndex && action === '') return { kind: 'delete_index', index };
  return { kind: WRITES.has(action) ? 'write' : 'change', index, action };
};

/** Where a client would send a search. */
export const searchPath = ({ strategy, query: { index } }: Search): string => {
  if (strategy === 'esql') return '/_query';
  return index === undefined ? `/_${strategy}` : `/${index}/_${strategy}`;
};
