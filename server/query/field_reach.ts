import type { Json, JsonObject } from '../json/json';
import { isObject, objectOf } from '../json/json';
import { parseDigits } from './instant';
import type { Query } from './query';
import { fieldsInQueryString } from './query_string_fields';
import { fieldsReadBy } from './script';

/** The fields whose definitions can influence a search's result. It errs only by naming too many. */
export interface FieldReach {
  /** Sorted. It may hold `ANY_FIELD`, but no other pattern. */
  fields: string[];
  /** What each of the search's own runtime fields reads, if something comes to use it. */
  runtime: Array<[name: string, fields: string[]]>;
}

/** Every field in the mapping. */
export const ANY_FIELD = '*';
/** A query on this also matches the names of an index's aliases. */
export const INDEX_FIELD = '_index';
/** Its value is an index setting. */
export const TIER_FIELD = '_tier';
/** What a part that is not understood may read. */
const UNKNOWN = [ANY_FIELD, INDEX_FIELD, TIER_FIELD];

type Reader = (body: JsonObject) => string[];

const listOf = (value: Json | undefined): Json[] =>
  Array.isArray(value) ? value : value === undefined || value === null ? [] : [value];

const membersOf = (object: JsonObject): Array<[string, Json]> =>
  Object.entries(object).filter((member): member is [string, Json] => member[1] !== undefined);

const named = (names: Json | undefined): string[] =>
  listOf(names).flatMap((name) => {
    if (name === ANY_FIELD) return name;
    return typeof name === 'string' && !name.includes('*') ? name : UNKNOWN;
  });

const inScript = (script: Json | undefined): string[] =>
  script === undefined ? [] : (fieldsReadBy(script) ?? [ANY_FIELD]);

const byKind = (kinds: Array<[kinds: string, reader: Reader]>): ReadonlyMap<string, Reader> =>
  new Map(kinds.flatMap(([names, reader]) => names.split(/\s+/).map((name) => [name, reader] as const)));

/** For objects whose keys say what kind of thing they hold. */
const readWith = (readers: ReadonlyMap<string, Reader>, parts: Json | undefined): string[] =>
  listOf(parts).flatMap((part) =>
    isObject(part)
      ? membersOf(part).flatMap(([kind, body]) => (isObject(body) && readers.get(kind)?.(body)) || UNKNOWN)
      : UNKNOWN,
  );

/** The fields that queries, such as alias filters, read. */
export const fieldsInQueries = (queries: Json | undefined): string[] => readWith(QUERIES, queries);

/** Options such as `boost` are taken for fields too, which does no harm. */
const inKeys: Reader = (body) => named(Object.keys(body));

const defaultFieldsOf = ({
  fields,
  default_field: field,
  quote_field_suffix: suffix,
}: JsonObject): string[] => {
  if (suffix !== undefined) return UNKNOWN;
  const given = [...listOf(fields), ...listOf(field)];
  return given.length > 0 ? named(given.map((name) => String(name).replace(/\^.*/, ''))) : [ANY_FIELD];
};

const inQueryString: Reader = (body) => {
  const { query, escape, quote_field_suffix: suffix } = body;
  const isPlain = typeof query === 'string' && escape === undefined && suffix === undefined;
  return named((isPlain && fieldsInQueryString(query, defaultFieldsOf(body))) || UNKNOWN);
};

const QUERIES = byKind([
  ['match_all match_none ids', () => []],
  [
    `term terms range prefix wildcard regexp fuzzy match match_phrase match_phrase_prefix match_bool_prefix
     geo_bounding_box geo_distance geo_polygon geo_shape geo_grid`,
    inKeys,
  ],
  ['exists', ({ field }) => named(field)],
  ['script', ({ script }) => inScript(script)],
  ['multi_match combined_fields simple_query_string', defaultFieldsOf],
  ['query_string', inQueryString],
  [
    'bool constant_score dis_max',
    ({ filter, must, should, must_not: mustNot, mustNot: oldSpelling, queries }) =>
      [filter, must, should, mustNot, oldSpelling, queries].flatMap(fieldsInQueries),
  ],
  [
    'nested',
    ({ path, query, inner_hits: hits }) => (hits ? UNKNOWN : [...named(path), ...fieldsInQueries(query)]),
  ],
]);

const inSorts = (sorts: Json | undefined): string[] =>
  listOf(sorts).flatMap((sort) => {
    if (!isObject(sort)) return named(sort);
    return membersOf(sort).flatMap(([field, options]) => {
      const { nested, nested_filter: filter } = objectOf(options);
      return nested || filter || field === '_script' || field === '_geo_distance' ? UNKNOWN : named(field);
    });
  });

const inValues = (sources: Json | undefined): string[] =>
  listOf(sources)
    .map(objectOf)
    .flatMap(({ field, script }) => [...named(field), ...inScript(script)]);

const AGGREGATIONS: ReadonlyMap<string, Reader> = byKind([
  ['aggs aggregations', (body) => readWith(AGGREGATIONS, Object.values(body).map(objectOf))],
  [
    `sum avg min max value_count stats extended_stats cardinality percentiles percentile_ranks boxplot
     median_absolute_deviation string_stats geo_centroid geo_bounds terms rare_terms missing range date_range
     ip_range histogram date_histogram auto_date_histogram geohash_grid geotile_grid geohex_grid geo_distance`,
    inValues,
  ],
  ['multi_terms', ({ terms }) => inValues(terms)],
  ['weighted_avg', ({ value, weight }) => [value, weight].flatMap(inValues)],
  ['top_metrics', ({ metrics, sort }) => [...inValues(metrics), ...inSorts(sort)]],
  ['top_hits', ({ sort }) => [ANY_FIELD, ...inSorts(sort)]],
  ['composite', ({ sources }) => listOf(sources).flatMap((aggs) => readWith(AGGREGATIONS, { aggs }))],
  ['filter', fieldsInQueries],
  [
    'filters adjacency_matrix',
    ({ filters }) => fieldsInQueries(isObject(filters) ? Object.values(filters).map(objectOf) : filters),
  ],
  ['nested reverse_nested', ({ path }) => named(path)],
  [
    `meta avg_bucket sum_bucket min_bucket max_bucket stats_bucket extended_stats_bucket percentiles_bucket
     bucket_script bucket_selector bucket_sort cumulative_sum cumulative_cardinality derivative serial_diff
     moving_fn moving_avg normalize`,
    () => [],
  ],
]);

/** Without a script, a runtime field reads the source of its own name. */
export const fieldsInRuntimeField = ({ type, script }: JsonObject): string[] =>
  type === 'lookup' ? UNKNOWN : inScript(script);

/** They shape only the hits, of which `size: 0` has none, or say how the search is run. */
const READS_NO_FIELD = new Set([
  ...[
    'fields',
    'script_fields',
    'stored_fields',
    'docvalue_fields',
    '_source',
    'highlight',
    'runtime_mappings',
  ],
  ...['size', 'from', 'timeout', 'track_total_hits', 'track_scores', 'stats', 'explain', 'version'],
  ...[
    'seq_no_primary_term',
    'request_cache',
    'wait_for_completion_timeout',
    'keep_alive',
    'keep_on_completion',
  ],
]);

const inSearch = ({ language, body, params }: Query): string[] => {
  const hasHits = parseDigits(params.size ?? body.size) !== 0;
  if (language !== 'dsl' || hasHits || (params.q ?? params.sort) !== undefined) return UNKNOWN;
  return membersOf(body).flatMap(([key, part]) => {
    if (key === 'query' || key === 'post_filter') return fieldsInQueries(part);
    if (key === 'aggs' || key === 'aggregations') return readWith(AGGREGATIONS, { aggs: part });
    if (key === 'sort') return inSorts(part);
    return READS_NO_FIELD.has(key) ? [] : UNKNOWN;
  });
};

export const fieldReachOf = (query: Query): FieldReach => ({
  fields: [...new Set(inSearch(query))].sort(),
  runtime: membersOf(objectOf(query.body.runtime_mappings)).map(([name, field]) => [
    name,
    fieldsInRuntimeField(objectOf(field)),
  ]),
});
