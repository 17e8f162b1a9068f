/** What a query language gives the slicer. The grid, the store, change detection and the order of work are shared. */

import type { Clock } from '../../common/clock';
import type { Snapshot } from '../changes/by_time/snapshot';
import type { Fingerprint } from '../changes/change_detector';
import type { Answer, AnswerNotes } from '../cluster/answer';
import type { Decline } from '../query/decline';
import type { Query } from '../query/query';
import type { Span } from '../query/span';
import type { BucketPart } from './mergers/merger';
import type { Choices } from './plan/choices';
import type { WindowPlan } from './plan/window_plan';
import type { SearchReply } from './search_as';
import type { SharedSearches } from './shared_searches';
import type { SlicePages } from './slice_pages';
import type { SliceWork } from './slice_request';

/** What has been learnt about a query from the cluster. It holds until metadata that the query can reach changes. */
export interface QueryInfo {
  notes?: AnswerNotes;
}

export interface TopUpOptions<Plan = WindowPlan, Info = QueryInfo> {
  work: SliceWork;
  plan: Plan;
  pages: SlicePages;
  info: Info;
  sharedSearches: SharedSearches;
  clock: Clock;
}

export interface Pieces {
  /** One for each slice that was asked for. Any more are of the edges. */
  parts: BucketPart[];
  /** Undefined if the response held more than the slices. */
  responseBytes?: number;
  notes: AnswerNotes;
  /** Whether it met a document that has come into the settled time of a slice since the snapshot. */
  hasRecentWrites: boolean;
}

export interface RestPieces {
  /** The slices and then the edges to fetch. */
  slices: Span[];
  edges: Span[];
  /** The slices that the rest of the answer comes from. */
  held: Span[];
}

export interface Rest extends Pieces {
  /** Adds the held slices. Undefined if the search did not bring enough, which the next one will. */
  merge(stored: BucketPart[]): Promise<MergedWindow | undefined>;
}

/** Undefined if nothing could be compared, because the data would not stand still. */
export type Verification = { difference: string | undefined } | undefined;

/** How a merged answer is verified. */
export interface Comparison {
  /** The direct search. */
  query: Query;
  /** Whether that costs what the caller's own search does. */
  isAsSent: boolean;
  differenceFrom(direct: SearchReply): string | undefined;
  /** Compares `slices` alone, whose results are `stored`, with a direct search of them as `snapshot` has them. */
  compareSlices(
    work: SliceWork,
    snapshot: Snapshot,
    slices: Span[],
    stored: BucketPart[],
  ): Promise<Verification>;
}

export interface MergedWindow {
  answer: Answer;
  /** To be called before a front end has the answer, whose value it may change. */
  comparison(): Comparison;
}

/** The searches of one top-up or build. */
export interface PieceSearches {
  /** Whether `rest` can fetch slices to keep. Otherwise it is given none, and takes those that are missing as edges. */
  readonly fetchesSlicesWithEdges: boolean;
  /** Slices to keep, as `snapshot` has them. */
  slices(snapshot: Snapshot, slices: Span[]): Promise<Pieces>;
  /** Called before the first `rest`, if any slice is held. */
  prepare?(readHeld: (notes: AnswerNotes) => Promise<BucketPart[]>): Promise<void>;
  /** All that an answer still lacks, from one state of each shard. */
  rest(snapshot: Snapshot, pieces: RestPieces): Promise<Rest>;
}

/** Each method is given only this language's own plans and info, and any may decline. */
export interface Language<Plan extends WindowPlan = WindowPlan, Info extends QueryInfo = QueryInfo> {
  plan(query: Query, options: { choices?: Choices; mayBeMasked?: boolean }): Plan;
  /** The choices that avoid a decline, if there are any. */
  choicesAfter(error: Decline, plan: Plan): Choices | undefined;
  learn(work: SliceWork, plan: Plan, fingerprint: Fingerprint): Promise<Info>;
  searchesFor(options: TopUpOptions<Plan, Info>): PieceSearches;
}
