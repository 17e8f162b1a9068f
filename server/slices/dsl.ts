import type { Snapshot } from '../changes/by_time/snapshot';
import type { AnswerNotes } from '../cluster/answer';
import { Answer } from '../cluster/answer';
import { objectOf, stringifyJson } from '../json/json';
import { Decline } from '../query/decline';
import type { Span } from '../query/span';
import { fieldKindsOf } from './field_kinds';
import { HitCounting } from './hit_total';
import type {
  Language,
  MergedWindow,
  PieceSearches,
  Pieces,
  QueryInfo,
  Rest,
  RestPieces,
  TopUpOptions,
} from './language';
import type { Merged } from './merge';
import { forecastNeeds, mergeParts } from './merge';
import { DirectNeeds } from './mergers/direct_needs';
import type { BucketPart, FieldKinds } from './mergers/merger';
import type { FetchedPieces, FetchedRest } from './piece_search';
import { fetchRest, fetchSlices } from './piece_search';
import { choicesAfter } from './plan/choices';
import type { SlicePlan } from './plan/slice_plan';
import { planSlices } from './plan/slice_plan';
import { RefusedSearch, searchAs } from './search_as';
import { searchAlone } from './shared_searches';
import { totalOf } from './slice_request';
import { comparisonOf } from './verification/aggregations';

interface SearchInfo extends QueryInfo {
  fieldKinds: FieldKinds;
  counting: HitCounting;
  isValid: boolean;
  /** Whether a search that it shared with other panels has failed. */
  goesAlone?: boolean;
}

class AggregationSearches implements PieceSearches {
  readonly fetchesSlicesWithEdges = true;
  private needs = new DirectNeeds();

  constructor(private readonly options: TopUpOptions<SlicePlan, SearchInfo>) {}

  async slices(snapshot: Snapshot, slices: Span[]): Promise<Pieces> {
    const { work, plan } = this.options;
    const reply = await fetchSlices(work, plan, snapshot, slices);
    return { ...this.piecesIn(reply), responseBytes: reply.answer.length() };
  }

  async prepare(readHeld: (notes: AnswerNotes) => Promise<BucketPart[]>): Promise<void> {
    const { plan, info } = this.options;
    if (![...plan.needy].some(({ kind, isDirect }) => kind === 'terms' && !isDirect)) return;
    // Where it is not known yet how the cluster's numbers are read, the exact way is right for naming terms.
    const stored = await readHeld(info.notes ?? { bigIntegers: true });
    this.needs = forecastNeeds(plan, plan.combine(stored), info.fieldKinds);
  }

  async rest(snapshot: Snapshot, pieces: RestPieces): Promise<Rest> {
    const { work, plan, info, sharedSearches } = this.options;
    const last = await fetchRest(work, plan, snapshot, {
      ...pieces,
      validate: !info.isValid,
      needs: this.needs,
      fieldKinds: info.fieldKinds,
      send: (search) =>
        info.goesAlone ? searchAlone(search) : sharedSearches.search(search, () => (info.goesAlone = true)),
    });
    info.isValid = true;
    const merge = async (stored: BucketPart[]): Promise<MergedWindow | undefined> => {
      const merged = await mergeParts(plan, [...stored, ...last.parts], last, info.fieldKinds, this.needs);
      if (!(merged instanceof DirectNeeds)) return this.finish(last, merged);
      this.needs = merged;
      return undefined;
    };
    return { ...this.piecesIn(last), merge };
  }

  private piecesIn({ body, answer, parts, hasRecentWrites }: FetchedPieces): Pieces {
    this.options.info.counting.observe(
      objectOf(body.hits),
      parts.reduce((sum, [count]) => sum + count, 0),
    );
    return { parts, notes: answer.notes, hasRecentWrites };
  }

  private async finish(last: FetchedRest, { total, aggregations }: Merged): Promise<MergedWindow> {
    const { work, plan, info } = this.options;
    if (!info.counting.isSureOf(total)) {
      info.counting.observe(objectOf((await searchAs(work, plan, {})).body.hits), total);
    }
    const hits = info.counting.write(objectOf(last.body.hits), total);
    const took = totalOf(work.cost);
    // As bytes, because empty buckets share their objects and a host may change the value.
    const bytes = Buffer.from(stringifyJson({ ...last.body, took, hits, aggregations }));
    const answer = Answer.fromBytes(bytes, last.answer.notes);
    return { answer, comparison: () => comparisonOf(plan, info.fieldKinds, last, answer) };
  }
}

/** Slices searches in the query DSL, by merging their aggregations. */
export const dsl: Language<SlicePlan, SearchInfo> = {
  plan: planSlices,

  choicesAfter(error, { choices, definitions, layout }) {
    if (error.reason === 'field_type' && layout.guides.length > 0)
      return { ...choices, keepsBucketsWhole: true };
    const cause = error instanceof RefusedSearch && error.mayBeTooLarge ? new Decline('too_large') : error;
    return choicesAfter(cause, choices, definitions);
  },

  learn: async (work, plan, fingerprint) => ({
    fieldKinds: await fieldKindsOf(plan, work, fingerprint),
    counting: new HitCounting(work.query),
    isValid: false,
  }),

  searchesFor: (options) => new AggregationSearches(options),
};
