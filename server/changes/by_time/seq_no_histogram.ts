import type { JsonObject } from '../../json/json';
import { bucketsOf, numberIn, resultOf } from '../../query/aggregation_results';
import { decline } from '../../query/decline';

/**
 * The documents in one cell of time, by their sequence numbers. A shard never gives a number twice, so an insert
 * or an update raises `max` or `sum`, and a delete lowers `count`.
 */
export interface SeqNoStats {
  count: number;
  sum: number;
  max: number;
}

/** By the start of each cell that holds a document. */
export type SeqNoHistogram = Map<number, SeqNoStats>;

export const seqNoAggregation = (field: string, cellMs: number): JsonObject => ({
  date_histogram: { field, fixed_interval: `${cellMs}ms`, min_doc_count: 1, format: 'epoch_millis' },
  aggs: { numbers: { stats: { field: '_seq_no' } } },
});

export const readSeqNoHistogram = (result: JsonObject): SeqNoHistogram =>
  new Map(
    bucketsOf(result).map((cell) => {
      const { count, sum, max } = resultOf(cell, 'numbers');
      // An index may keep no sequence numbers, and a downsampled document counts as many.
      if (count !== cell.doc_count) decline(count === 0 ? 'probe_failed' : 'multi_valued_time');
      return [numberIn(cell.key), { count: numberIn(count), sum: numberIn(sum), max: numberIn(max) }];
    }),
  );

export const countOf = (census: SeqNoHistogram): number =>
  [...census.values()].reduce((sum, { count }) => sum + count, 0);

export const addTallies = (a: SeqNoStats | undefined, b: SeqNoStats): SeqNoStats =>
  a ? { count: a.count + b.count, sum: a.sum + b.sum, max: Math.max(a.max, b.max) } : b;

export const addCensuses = (a: SeqNoHistogram, b: SeqNoHistogram): SeqNoHistogram => {
  if (b.size === 0) return a;
  const both = new Map(a);
  b.forEach((tally, cell) => both.set(cell, addTallies(a.get(cell), tally)));
  return both;
};

export const isSameCensus = (a: SeqNoHistogram, b: SeqNoHistogram): boolean =>
  a === b || (a.size === b.size && [...a].every(([cell, tally]) => textOf(tally) === textOf(b.get(cell))));

export const textOf = (tally: SeqNoStats | undefined): string =>
  tally ? `${tally.count},${tally.sum},${tally.max}` : '';
