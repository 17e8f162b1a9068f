import type { JsonObject } from '../../json/json';
import { bucketsOf, numberIn, resultOf } from '../../query/aggregation_results';
import { decline } from '../../query/decline';
import type { SeqNoStats } from '../seq_no_stats';
import { addStats, readSeqNoStats, SEQ_NO_AGGS, textOf } from '../seq_no_stats';

/** By the start of each cell of time that holds a document. */
export type SeqNoHistogram = Map<number, SeqNoStats>;

/** Counts the documents in each cell. */
export const cellAggregation = (field: string, cellMs: number): JsonObject => ({
  date_histogram: { field, fixed_interval: `${cellMs}ms`, min_doc_count: 1, format: 'epoch_millis' },
});

export const seqNoAggregation = (field: string, cellMs: number): JsonObject => ({
  ...cellAggregation(field, cellMs),
  aggs: SEQ_NO_AGGS,
});

/** Reads a `cellAggregation`, as if no document had a number. */
export const readCellCounts = (result: JsonObject): SeqNoHistogram =>
  new Map(
    bucketsOf(result).map((cell) => [
      numberIn(cell.key),
      { count: numberIn(cell.doc_count), sum: 0, max: 0 },
    ]),
  );

export const readSeqNoHistogram = (result: JsonObject): SeqNoHistogram =>
  new Map(
    bucketsOf(result).map((cell) => {
      const stats =
        readSeqNoStats(cell) ??
        decline(resultOf(cell, 'numbers').count === 0 ? 'probe_failed' : 'multi_valued_time');
      return [numberIn(cell.key), stats];
    }),
  );

export const countOf = (histogram: SeqNoHistogram): number =>
  [...histogram.values()].reduce((sum, { count }) => sum + count, 0);

export const addHistograms = (a: SeqNoHistogram, b: SeqNoHistogram): SeqNoHistogram => {
  if (b.size === 0) return a;
  const both = new Map(a);
  b.forEach((stats, cell) => both.set(cell, addStats(a.get(cell), stats)));
  return both;
};

export const isSameHistogram = (a: SeqNoHistogram, b: SeqNoHistogram): boolean =>
  a === b || (a.size === b.size && [...a].every(([cell, stats]) => textOf(stats) === textOf(b.get(cell))));
