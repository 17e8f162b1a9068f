import type { SeqNoHistogram } from '../changes/by_time/seq_no_histogram';
import { seqNoAggregation, readSeqNoHistogram } from '../changes/by_time/seq_no_histogram';
import type { Answer } from '../cluster/answer';
import type { JsonObject } from '../json/json';
import { objectOf } from '../json/json';
import { bucketsOf, keyOf, numberIn, resultOf } from '../query/aggregation_results';
import { isComplete } from '../query/completeness';
import { decline } from '../query/decline';
import type { Span } from '../query/span';
import { allOf, anyOf, widen, within } from '../query/span';
import { sourcesOf } from './mergers/definition';
import type { BucketPart } from './mergers/merger';
import { asking } from './mergers/merger';
import type { Piece } from './plan/grid';
import { isSlice } from './plan/grid';
import type { SlicePlan } from './plan/slice_plan';
import type { SliceWork } from './slice_request';
import { readAnswer } from './spelling';

export type Searcher = Pick<SliceWork, 'search' | 'signal'>;

export interface SearchReply {
  answer: Answer;
  body: JsonObject;
  aggregations: JsonObject;
  tookMs: number;
}

/** The caller's search with another query and other aggregations. Declines unless the answer is whole. */
export const searchAs = async (
  { search, signal }: Searcher,
  { query: original }: SlicePlan,
  changes: JsonObject,
): Promise<SearchReply> => {
  const { aggs: _aggs, aggregations: _aggregations, ...rest } = original.body;
  const query = { ...original, body: { ...rest, ...changes } };
  const answer = await search(query, signal).catch(() => decline('search_failed'));
  const body = objectOf(readAnswer(answer));
  if (!isComplete(body, query) || body.hits === undefined) decline('search_failed');
  return { answer, body, aggregations: objectOf(body.aggregations), tookMs: Number(body.took) || 0 };
};

/**
 * Runs `asks` on the caller's documents in `spans`, and in the same search reads the sequence numbers there. Both
 * then come from one state of each shard, so no write can fall between a slice and the evidence of what it holds.
 */
export const searchWithSeqNos = (
  { field, query }: SlicePlan,
  spans: Span[],
  cellMs: number,
  asks: JsonObject,
): { query: JsonObject; aggs: JsonObject } => ({
  query: allOf(
    within(
      field,
      spans.map((span) => widen(span, cellMs)),
    ),
  ),
  aggs: {
    seqNos: seqNoAggregation(field, cellMs),
    matching: asking('filter', objectOf(query.body.query), asks),
  },
});

export interface FetchedPieces extends SearchReply {
  /** One for each piece asked for, or one for all if they are all edges. */
  parts: BucketPart[];
  /** Present if there were slices among the pieces. */
  seqNos?: SeqNoHistogram;
  /** Of the documents that `recentWrites` matched. */
  recent: SeqNoHistogram;
  blanks: JsonObject;
  typedKeys: boolean;
  /** How many documents this search matched. */
  matched: number;
}

export interface PieceSearch {
  pieces: Piece[];
  cellMs: number;
  /** A query for more documents whose sequence numbers to read, in the same state of each shard. */
  recentWrites?: JsonObject;
  withBlanks: boolean;
  /** Has the engine check the caller's own aggregations, which may be invalid where ours are not. */
  validate: boolean;
}

const EVERYTHING = { match_all: {} };
const NOTHING = { match_none: {} };

/** One search for any number of pieces. */
export const fetchPieces = async (
  searcher: Searcher,
  plan: SlicePlan,
  { pieces, cellMs, recentWrites, withBlanks, validate }: PieceSearch,
): Promise<FetchedPieces> => {
  const { field, contents, query, blanks, definitions } = plan;
  const asks = { ...contents.asks, times: { value_count: { field } } };
  const ranges = pieces.map(({ from, to }) => ({ key: `at${from}`, from: String(from), to: String(to) }));
  const keeps = pieces.some(isSlice);
  const edges = allOf(objectOf(query.body.query), within(field, pieces));
  // Edges are never kept, so the usual top-up need not tell them apart, and can filter before it aggregates.
  const changes = keeps
    ? searchWithSeqNos(plan, pieces, cellMs, {
        pieces: asking('date_range', { field, format: 'epoch_millis', ranges }, asks),
      })
    : {
        query: edges,
        aggs: { edges: asking('filter', recentWrites ? edges : EVERYTHING, asks) } as JsonObject,
      };
  changes.aggs.matched = { filter: EVERYTHING };
  if (recentWrites) {
    changes.query = allOf(anyOf([changes.query, recentWrites]));
    changes.aggs.recent = asking('filter', recentWrites, { seqNos: seqNoAggregation(field, cellMs) });
  }
  const hasBlanks = withBlanks && Object.keys(blanks).length > 0;
  if (hasBlanks) changes.aggs.blanks = asking('filter', NOTHING, blanks);
  if (validate) {
    // Not every engine lets a composite lie beneath a filter, and its merger allows only valid options.
    changes.aggs.valid = asking(
      'filter',
      NOTHING,
      sourcesOf(definitions.filter(({ kind }) => kind !== 'composite')),
    );
  }

  const reply = await searchAs(searcher, plan, changes);
  const outermost = keeps ? 'matching' : 'edges';
  const holder = resultOf(reply.aggregations, outermost);
  const found = new Map(keeps ? bucketsOf(resultOf(holder, 'pieces')).map((each) => [each.key, each]) : []);
  const buckets = keeps ? ranges.map(({ key }) => found.get(key) ?? decline('search_failed')) : [holder];
  const parts = buckets.map((bucket) => {
    if (resultOf(bucket, 'times').value !== bucket.doc_count) decline('multi_valued_time');
    return contents.read(bucket);
  });
  return {
    ...reply,
    parts,
    seqNos: keeps ? readSeqNoHistogram(resultOf(reply.aggregations, 'seqNos')) : undefined,
    recent: recentWrites
      ? readSeqNoHistogram(resultOf(resultOf(reply.aggregations, 'recent'), 'seqNos'))
      : new Map(),
    blanks: hasBlanks ? resultOf(reply.aggregations, 'blanks') : {},
    typedKeys: keyOf(reply.aggregations, outermost) !== outermost,
    matched: numberIn(resultOf(reply.aggregations, 'matched').doc_count),
  };
};
