import type { Json, JsonObject } from '../../json/json';
import { isObject, objectOf, stringifyJson } from '../../json/json';
import { numberIn } from '../../query/aggregation_results';
import { Decline, decline } from '../../query/decline';
import { listOf } from '../plan/time_ranges';
import { firstNameIn } from './bucket_path';
import type { Definition } from './definition';
import { flatten, numberOption, sourcesOf } from './definition';
import { NO_DIRECT_SEARCH } from './direct_parts';
import type { Contents } from './merger';

/** Aggregations whose result depends on nothing but the documents in their own bucket. */
const SELF_CONTAINED = new Set([
  ...['sum', 'min', 'max', 'avg', 'value_count', 'stats', 'extended_stats', 'weighted_avg', 'cardinality'],
  ...['percentiles', 'percentile_ranks', 'top_hits', 'top_metrics', 'geo_centroid', 'geo_bounds'],
  ...['filter', 'filters', 'missing', 'range', 'date_range', 'ip_range', 'histogram', 'date_histogram'],
  ...['terms', 'multi_terms', 'geohash_grid', 'geotile_grid', 'nested', 'reverse_nested'],
]);
const PIPELINE_WITHIN_BUCKET = /^bucket_script$|_bucket$/;
export const HIT_OPTIONS = [
  ...['sort', 'size', 'from', '_source', 'fields', 'docvalue_fields', 'stored_fields', 'script_fields'],
  ...['version', 'seq_no_primary_term'],
];

export const isPipeline = ({ kind, options }: Definition): boolean =>
  options.buckets_path !== undefined || kind === 'bucket_sort';

const sortsByValues = (sort: Json | undefined): boolean => {
  const fields = (typeof sort === 'string' ? [sort] : listOf(sort)).flatMap((each) =>
    isObject(each) ? Object.keys(each) : [String(each)],
  );
  return fields.length > 0 && !fields.some((field) => /^_(?:score|doc|shard_doc)$/.test(field));
};

const requireSelfContained = (definition: Definition): void => {
  const { kind, options } = definition;
  if (!SELF_CONTAINED.has(kind) && !isPipeline(definition)) decline('not_mergeable', kind);
  // It would list terms from documents anywhere in the index.
  if (kind.endsWith('terms') && numberOption(options.min_doc_count, 1) === 0) {
    decline('aggregation_option', `${kind}.min_doc_count`);
  }
  if (kind === 'date_histogram' && (options.extended_bounds ?? options.hard_bounds) !== undefined) {
    decline('aggregation_option', 'bounds of an inner date_histogram');
  }
  if (kind !== 'top_hits' && kind !== 'top_metrics') return;
  if (!sortsByValues(options.sort)) decline('aggregation_option', `${kind}.sort`);
  const other = Object.keys(options).find((key) => !HIT_OPTIONS.includes(key) && key !== 'metrics');
  if (other !== undefined) decline('aggregation_option', `${kind}.${other}`);
};

export const readsScore = ({ options }: Definition): boolean =>
  /\b_score\b/.test(stringifyJson([options.script ?? null, options.sort ?? null]));

export const areSelfContained = (definitions: Definition[]): boolean => {
  try {
    flatten(definitions).forEach(requireSelfContained);
    return !flatten(definitions).some(readsScore);
  } catch (error) {
    if (error instanceof Decline) return false;
    throw error;
  }
};

const pathsOf = ({ options: { buckets_path: paths } }: Definition): string[] =>
  (typeof paths === 'string' ? [paths] : Object.values(Array.isArray(paths) ? paths : objectOf(paths))).map(
    String,
  );

/** The contents of a time bucket that lies in one piece: the engine's own result, carried over as it is. */
export const wholeContentsOf = (definitions: Definition[]): Contents => {
  flatten(definitions).forEach(requireSelfContained);
  const isAtHand = (path: string): boolean =>
    path === '_count' || path === '_key' || definitions.some(({ name }) => name === firstNameIn(path));
  for (const pipeline of definitions.filter(isPipeline)) {
    if (!PIPELINE_WITHIN_BUCKET.test(pipeline.kind) || !pathsOf(pipeline).every(isAtHand)) {
      decline('pipeline', pipeline.kind);
    }
  }
  return {
    asks: sourcesOf(definitions),
    read: ({ key: _key, key_as_string: _text, doc_count: count, ...results }) => [numberIn(count), results],
    combine: () => decline('bucket_seam'),
    finish: ([count, results]) => ({ doc_count: count, ...(results as JsonObject) }),
    askDirectly: () => NO_DIRECT_SEARCH,
  };
};
