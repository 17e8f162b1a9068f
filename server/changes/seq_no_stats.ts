import type { JsonObject } from '../json/json';
import { numberIn, resultOf } from '../query/aggregation_results';

/**
 * Some documents of one shard, by their sequence numbers. A shard never gives a number twice, so an insert or an
 * update raises `max` or `sum`, and a delete lowers `count`.
 */
export interface SeqNoStats {
  count: number;
  sum: number;
  max: number;
}

/** The `aggs` of a bucket that `readSeqNoStats` is to read. */
export const SEQ_NO_AGGS: JsonObject = { numbers: { stats: { field: '_seq_no' } } };

/** Undefined unless each document has one number. An index may keep none, and a downsampled document counts as many. */
export const readSeqNoStats = (bucket: JsonObject): SeqNoStats | undefined => {
  const { count, sum, max } = resultOf(bucket, 'numbers');
  if (count !== bucket.doc_count) return undefined;
  return { count: numberIn(count), sum: numberIn(sum), max: numberIn(max) };
};

export const addStats = (a: SeqNoStats | undefined, b: SeqNoStats): SeqNoStats =>
  a ? { count: a.count + b.count, sum: a.sum + b.sum, max: Math.max(a.max, b.max) } : b;

export const textOf = (stats: SeqNoStats | undefined): string =>
  stats ? `${stats.count},${stats.sum},${stats.max}` : '';
