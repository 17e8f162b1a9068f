import type { estypes } from '@elastic/elasticsearch';
import type { Query } from '../../query/query';
import type { ParamsForm } from '../shared/read_params';

/** What sets one of Kibana's strategies apart. */
export interface Dialect extends ParamsForm {
  /** It may reply before the search has ended, with an id to poll. */
  isAsync: boolean;
  /** It follows the advanced setting `search:includeFrozen`. */
  readsFrozen?: boolean;
  /**
   * How it streams a reply in newer versions: `wrapped` as async search does, or as the `bare` result. The browser
   * takes an envelope in place of the first, but not of the second.
   */
  streams?: 'wrapped' | 'bare';
  /** The engine's endpoint, which the Inspector shows. */
  path(query: Query): string;
}

/** Top-level keys that the client moves into the body of a search. Those with a default stay parameters. */
const SEARCH_BODY: ReadonlySet<string> = new Set<keyof estypes.SearchRequest>([
  '_source',
  'aggregations',
  'aggs',
  'collapse',
  'docvalue_fields',
  'explain',
  'ext',
  'fields',
  'from',
  'highlight',
  'indices_boost',
  'knn',
  'min_score',
  'pit',
  'post_filter',
  'profile',
  'query',
  'rank',
  'rescore',
  'retriever',
  'runtime_mappings',
  'script_fields',
  'search_after',
  'seq_no_primary_term',
  'size',
  'slice',
  'sort',
  'stats',
  'stored_fields',
  'suggest',
  'terminate_after',
  'track_scores',
  'version',
]);

/** In the other languages, every top-level key belongs to the body but these. */
const NOT_BODY = new Set(
  `allow_no_indices ccs_minimize_roundtrips dropNullColumns expand_wildcards filter_path format ignore_throttled
  ignore_unavailable keep_alive keep_on_completion wait_for_completion_timeout`.split(/\s+/),
);

const below = (endpoint: string): Dialect['path'] => {
  return ({ index }) => (index === undefined ? `/${endpoint}` : `/${encodeURIComponent(index)}/${endpoint}`);
};

const dsl: ParamsForm = {
  language: 'dsl',
  inBody: (key) => SEARCH_BODY.has(key),
  defaults: { ignore_unavailable: true, track_total_hits: true },
};

const textual = { inBody: (key: string) => !NOT_BODY.has(key), defaults: {} };

export const DIALECTS: Record<string, Dialect> = {
  ese: { ...dsl, isAsync: true, readsFrozen: true, streams: 'wrapped', path: below('_async_search') },
  es: { ...dsl, isAsync: false, path: below('_search') },
  esql: { ...textual, language: 'esql', isAsync: false, path: () => '/_query' },
  esql_async: { ...textual, language: 'esql', isAsync: true, streams: 'bare', path: () => '/_query/async' },
  sql: { ...textual, language: 'sql', isAsync: true, path: () => '/_sql' },
  eql: {
    ...textual,
    language: 'eql',
    defaults: { ignore_unavailable: true },
    isAsync: true,
    readsFrozen: true,
    path: below('_eql/search'),
  },
};
