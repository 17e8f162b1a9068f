import type { Snapshot } from '../changes/by_time/snapshot';
import type { JsonObject } from '../json/json';
import { objectOf } from '../json/json';
import { bucketsOf, keyOf, resultOf } from '../query/aggregation_results';
import { decline } from '../query/decline';
import type { Span } from '../query/span';
import { allOf, anyOf, within } from '../query/span';
import { definitionsIn, sourcesOf } from './mergers/definition';
import type { BucketPart } from './mergers/merger';
import { asking } from './mergers/merger';
import type { SlicePlan } from './plan/slice_plan';
import type { SearchReply } from './search_as';
import { searchAs } from './search_as';
import type { PartialSearch } from './shared_searches';
import type { SliceWork } from './slice_request';

/** The caller's query on `slices`, less the documents that have come into their settled time since `snapshot`. */
export const queryAsOf = ({ field, query }: SlicePlan, snapshot: Snapshot, slices: Span[]): JsonObject => {
  const recent = snapshot.recentWritesIn(field, slices);
  return { bool: { filter: [objectOf(query.body.query), within(field, slices)], must_not: recent } };
};

/**
 * Two ranges that overlap keep OpenSearch 3 from filling buckets out of its index of points. That shortcut is no faster
 * here, and on 3.6 it throws for some sub-aggregations of a histogram.
 */
const OVERLAP = ['a', 'b'].map((key) => ({ key, from: '0', to: '1' }));
const NOTHING = { match_none: {} };

const keyOfSpan = ({ from }: Span): string => `at${from}`;

const bySpan = (field: string, spans: Span[], asks: JsonObject): JsonObject => {
  const ranges = spans.map((span) => ({
    key: keyOfSpan(span),
    from: String(span.from),
    to: String(span.to),
  }));
  return asking('date_range', { field, format: 'epoch_millis', ranges: [...ranges, ...OVERLAP] }, asks);
};

const bucketsFor = (spans: Span[], { aggregations }: SearchReply): JsonObject[] => {
  const found = new Map(bucketsOf(resultOf(aggregations, 'pieces')).map((each) => [each.key, each]));
  return spans.map((span) => found.get(keyOfSpan(span)) ?? decline('search_failed'));
};

export interface FetchedPieces extends SearchReply {
  /** One for each span that was asked for. */
  parts: BucketPart[];
  /** Whether it met a document that has come into the settled time of a slice since the snapshot. */
  hasRecentWrites: boolean;
}

/** Slices to keep. It reads only what the caller's query matches, and does nothing else for each document. */
export const fetchSlices = async (
  work: SliceWork,
  plan: SlicePlan,
  snapshot: Snapshot,
  slices: Span[],
): Promise<FetchedPieces> => {
  const { field, contents } = plan;
  const aggs = { pieces: bySpan(field, slices, contents.asks) };
  const reply = await searchAs(work, plan, { query: queryAsOf(plan, snapshot, slices), aggs });
  return { ...reply, parts: bucketsFor(slices, reply).map(contents.read), hasRecentWrites: false };
};

export interface FetchedRest extends FetchedPieces {
  blanks: JsonObject;
  typedKeys: boolean;
}

export interface RestSearch {
  /** The slices and then the edges to fetch. */
  slices: Span[];
  edges: Span[];
  /** The slices that the rest of the answer comes from. */
  held: Span[];
  /** Has the engine check the caller's own aggregations, which may be invalid where ours are not. */
  validate: boolean;
  send(search: PartialSearch): Promise<SearchReply>;
}

/**
 * All that an answer still lacks, from one state of each shard. It also looks for documents that have come into the
 * slices, among those that the caller's query matches: no other can matter.
 */
export const fetchRest = async (
  work: SliceWork,
  plan: SlicePlan,
  snapshot: Snapshot,
  { slices, edges, held, validate, send }: RestSearch,
): Promise<FetchedRest> => {
  const { field, contents, blanks, definitions } = plan;
  const spans = [...slices, ...edges];
  const inHeld = snapshot.recentWritesIn(field, held);
  const inAny = snapshot.recentWritesIn(field, [...held, ...slices]);
  const hasBlanks = Object.keys(blanks).length > 0;
  // Not every engine lets a composite lie beneath a filter, and its merger allows only valid options.
  const written = plan.query.dialect ? definitionsIn(plan.query.dialect.body) : definitions;
  const toValidate = sourcesOf(written.filter(({ kind }) => kind !== 'composite'));
  const reply = await send({
    work,
    plan,
    query: allOf(objectOf(plan.query.body.query), anyOf([within(field, spans), ...(inHeld ? [inHeld] : [])])),
    documents: spans.reduce((sum, span) => sum + snapshot.countIn(span), 0),
    aggs: {
      pieces: bySpan(field, spans, { ...contents.asks, times: { value_count: { field } } }),
      recent: inAny && { filter: inAny },
      blanks: hasBlanks ? asking('filter', NOTHING, blanks) : undefined,
      valid: validate ? asking('filter', NOTHING, toValidate) : undefined,
    },
  });
  const { aggregations } = reply;
  const parts = bucketsFor(spans, reply).map((bucket) =>
    resultOf(bucket, 'times').value === bucket.doc_count
      ? contents.read(bucket)
      : decline('multi_valued_time'),
  );
  return {
    ...reply,
    parts,
    hasRecentWrites: inAny !== undefined && resultOf(aggregations, 'recent').doc_count !== 0,
    blanks: hasBlanks ? resultOf(aggregations, 'blanks') : {},
    typedKeys: keyOf(aggregations, 'pieces') !== 'pieces',
  };
};
