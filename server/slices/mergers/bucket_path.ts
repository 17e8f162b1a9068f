import type { DeclineReason } from '../../../common/slices';
import type { Json, JsonObject } from '../../json/json';
import { objectOf } from '../../json/json';
import { findResult, numberIn } from '../../query/aggregation_results';
import { decline } from '../../query/decline';
import { listOf } from '../plan/time_ranges';
import type { Definition } from './definition';
import { pairsIn } from './percentiles';

/** Reads one number of a finished bucket. Undefined where a pipeline left no result in that bucket. */
export type Reader = (bucket: JsonObject) => number | undefined;

const SINGLE_BUCKET = new Set(['filter', 'missing']);
const SINGLE_VALUE =
  /^(?:sum|min|max|avg|value_count|cardinality|weighted_avg|bucket_script|derivative|cumulative_sum|serial_diff|moving_fn)$/;
const STATISTIC = /^(?:count|sum|min|max|avg)$/;
const STEP = /^([^[\].]+)(?:\[([^[\]]+)\]|\.([^[\].]+))?$/;

/** An answer has `null` for the engine's infinities and its NaN alike. */
const emptyValue = (statistic: string): number =>
  statistic === 'min' ? Infinity : statistic === 'max' ? -Infinity : NaN;

const metricReader = (kind: string, property = 'value'): ((result: JsonObject) => number) | undefined => {
  const orEmpty = (value: Json | undefined, statistic: string): number =>
    value === null ? emptyValue(statistic) : numberIn(value);
  if (kind.startsWith('percentile') && Number.isFinite(Number(property))) {
    return (result) => orEmpty(pairsIn(result).find(([point]) => point === Number(property))?.[1], kind);
  }
  if (kind === 'top_metrics') {
    return (result) => orEmpty(objectOf(objectOf(listOf(result.top)[0]).metrics)[property] ?? null, kind);
  }
  const isStatistic = (kind === 'stats' || kind === 'extended_stats') && STATISTIC.test(property);
  if (isStatistic) return (result) => orEmpty(result[property], property);
  return SINGLE_VALUE.test(kind) && property === 'value'
    ? (result) => orEmpty(result.value, kind)
    : undefined;
};

export const firstNameIn = (path: string): string => path.split(/[>.[]/, 1)[0] ?? '';

/** Follows a `buckets_path` or the path of a `terms` order, or declines with `reason`. */
export const readerOf = (path: string, siblings: readonly Definition[], reason: DeclineReason): Reader => {
  if (path === '_count') return (bucket) => numberIn(bucket.doc_count);
  const [step = '', ...rest] = path.split('>');
  const [, name, bracketed, dotted] = STEP.exec(step) ?? [];
  const property = bracketed ?? dotted;
  const target = siblings.find((each) => each.name === name);
  if (!target || siblings.some((each) => each !== target && each.name === step))
    return decline(reason, 'path');

  if (target.kind === 'top_metrics' && (reason === 'pipeline' || property === undefined))
    decline(reason, 'path');

  let inner: Reader | undefined;
  if (!SINGLE_BUCKET.has(target.kind)) {
    inner = rest.length === 0 ? metricReader(target.kind, property) : undefined;
  } else if (property === undefined) {
    // An order may name a bucket to mean its count. A pipeline may not.
    inner = readerOf(rest.join('>') || (reason === 'pipeline' ? '' : '_count'), target.children, reason);
  }
  const read = inner ?? decline(reason, 'path');
  return (bucket) => {
    const result = findResult(bucket, target.name);
    return result && read(result);
  };
};

/** The same for a pipeline, which sees a gap as NaN or as zero. */
export const gapReaderOf = (path: string, siblings: readonly Definition[], policy: Json = 'skip'): Reader => {
  if (policy !== 'skip' && policy !== 'insert_zeros' && policy !== 'keep_values')
    decline('pipeline', 'gap_policy');
  const read = readerOf(path, siblings, 'pipeline');
  return (bucket) => {
    const value = read(bucket);
    if (value === undefined) return undefined;
    const isEmpty = bucket.doc_count === 0 && path !== '_count' && policy !== 'keep_values';
    if (Number.isFinite(value) && !isEmpty) return value;
    return policy === 'insert_zeros' ? 0 : NaN;
  };
};

export const isPresent = (value: number | undefined): value is number =>
  value !== undefined && !Number.isNaN(value);

export const pathOf = ({ kind, options }: Definition): string =>
  typeof options.buckets_path === 'string' ? options.buckets_path : decline('pipeline', kind);

const ROUNDING_ERROR = 1e-12;

/** Declines if the order in which numbers were added could decide which of the two is greater. */
export const requireClearOrder = (a: number, b: number): void => {
  if (
    a !== b &&
    Math.abs(a - b) < ROUNDING_ERROR * Math.abs(a) &&
    !(Number.isInteger(a) && Number.isInteger(b))
  ) {
    decline('inexact_number');
  }
};
