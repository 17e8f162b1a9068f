import type { Snapshot } from '../changes/by_time/snapshot';
import type { JsonObject } from '../json/json';
import { objectOf } from '../json/json';
import { bucketsOf, keyOf, resultOf } from '../query/aggregation_results';
import { decline } from '../query/decline';
import type { Span } from '../query/span';
import { allOf, anyOf, within } from '../query/span';
import type { Definition } from './mergers/definition';
import { definitionsIn, sourcesOf } from './mergers/definition';
import type { DirectNeeds } from './mergers/direct_needs';
import { isNeeded } from './mergers/direct_parts';
import type { BucketPart, Contents, FieldKinds } from './mergers/merger';
import { asking } from './mergers/merger';
import { isPipeline } from './mergers/whole_contents';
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

const bucketsFor = (spans: Span[], result: JsonObject): JsonObject[] => {
  const found = new Map(bucketsOf(result).map((each) => [each.key, each]));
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
  return {
    ...reply,
    parts: bucketsFor(slices, resultOf(reply.aggregations, 'pieces')).map(contents.read),
    hasRecentWrites: false,
  };
};

export interface FetchedRest extends FetchedPieces {
  blanks: JsonObject;
  typedKeys: boolean;
  /** Holds the results of the `DirectSearch`. */
  direct: JsonObject;
}

export interface RestSearch {
  /** The slices and then the edges to fetch. */
  slices: Span[];
  edges: Span[];
  /** The slices that the rest of the answer comes from. */
  held: Span[];
  /** Has the engine check the caller's own aggregations, which may be invalid where ours are not. */
  validate: boolean;
  needs: DirectNeeds;
  fieldKinds: FieldKinds;
  /** Sends a search that other panels may share. */
  send(search: PartialSearch): Promise<SearchReply>;
}

/** The caller's aggregations that can lie beneath a filter. What is asked directly may not, nor what reads that. */
export const nestableIn = (definitions: Definition[]): Definition[] =>
  definitions.some(({ isDirect }) => isDirect)
    ? definitions.filter((each) => !each.isDirect && !isPipeline(each))
    : definitions;

/** The caller's own aggregations. What is asked directly needs no check, unless it is sent in another spelling. */
const toValidate = ({ query: { dialect }, definitions }: SlicePlan): JsonObject => {
  const written = dialect ? definitionsIn(dialect.body) : nestableIn(definitions);
  // Not every engine lets a composite lie beneath a filter, and its merger allows only valid options.
  return sourcesOf(written.filter(({ kind }) => kind !== 'composite'));
};

/**
 * All that an answer still lacks, from one state of each shard: the edges, and what is not merged. It also looks for documents that have come into the
 * slices, among those that the caller's query matches: no other can matter.
 */
export const fetchRest = async (
  work: SliceWork,
  plan: SlicePlan,
  snapshot: Snapshot,
  { slices, edges, held, validate, needs, fieldKinds, send }: RestSearch,
): Promise<FetchedRest> => {
  const { field, contents, blanks } = plan;
  const spans = [...slices, ...edges];
  const inHeld = snapshot.recentWritesIn(field, held);
  const inAny = snapshot.recentWritesIn(field, [...held, ...slices]);
  const hasBlanks = Object.keys(blanks).length > 0;
  const checks = {
    recent: inAny && { filter: inAny },
    blanks: hasBlanks ? asking('filter', NOTHING, blanks) : undefined,
    valid: validate ? asking('filter', NOTHING, toValidate(plan)) : undefined,
  };
  const edgeContents = plan.edgeContentsFor(needs);
  const groups: Array<[name: string, Span[], Contents]> =
    edgeContents === contents
      ? [['pieces', spans, contents]]
      : [
          ['pieces', slices, contents],
          ['edges', edges, edgeContents],
        ];
  const used = groups.filter(([, some]) => some.length > 0);
  const pieces = Object.fromEntries(
    used.map(([name, some, { asks }]) => [
      name,
      bySpan(field, some, { ...asks, times: { value_count: { field } } }),
    ]),
  );
  const direct = contents.askDirectly(needs, fieldKinds);
  const own = objectOf(plan.query.body.query);
  const query = direct.documents
    ? allOf(own, anyOf([within(field, spans), ...(inHeld ? [inHeld] : []), ...direct.documents]))
    : own;
  const isWider = direct.documents?.length !== 0;
  const aggs = {
    ...(isWider ? { near: asking('filter', within(field, spans), pieces) } : pieces),
    ...checks,
    ...direct.aggs,
  };
  const documents = spans.reduce((sum, span) => sum + snapshot.countIn(span), 0);
  // Some results depend on which shards take part, so a direct part leaves out no more of them than the caller would.
  const reply = await (isNeeded(direct) || edgeContents !== contents
    ? searchAs(direct.documents ? work : { ...work, takesPreFilter: false }, plan, { query, aggs })
    : send({ work, plan, query, documents, aggs }));

  const { aggregations } = reply;
  const near = isWider ? resultOf(aggregations, 'near') : aggregations;
  const parts = used.flatMap(([name, some, { read }]) =>
    bucketsFor(some, resultOf(near, name)).map((bucket) =>
      resultOf(bucket, 'times').value === bucket.doc_count ? read(bucket) : decline('multi_valued_time'),
    ),
  );
  return {
    ...reply,
    parts,
    hasRecentWrites: inAny !== undefined && resultOf(aggregations, 'recent').doc_count !== 0,
    blanks: hasBlanks ? resultOf(aggregations, 'blanks') : {},
    typedKeys: used.some(([name]) => keyOf(near, name) !== name),
    direct: aggregations,
  };
};
