import { setImmediate as nextTurn } from 'timers/promises';
import type { Clock } from '../../common/clock';
import { SECOND } from '../../common/duration';
import type { AnswerNotes } from '../cluster/answer';
import { Answer } from '../cluster/answer';
import { objectOf, stringifyJson } from '../json/json';
import { decline } from '../query/decline';
import { unionOf } from '../query/span';
import type { Turn } from './background_queue';
import type { SliceSize } from './batch_size';
import { batchSizeFor } from './batch_size';
import type { DataState } from './data_state';
import type { HitCounting } from './hit_total';
import type { Merged } from './merge';
import { forecastNeeds, mergeParts } from './merge';
import { DirectNeeds } from './mergers/direct_needs';
import type { BucketPart, FieldKinds } from './mergers/merger';
import type { KeptSlice } from './page';
import { encodePart, isEmptyPart } from './page';
import type { FetchedPieces, FetchedRest } from './piece_search';
import { fetchRest, fetchSlices } from './piece_search';
import type { Slice } from './plan/grid';
import { isSlice, isWideSlice } from './plan/grid';
import type { SlicePlan } from './plan/slice_plan';
import { RefusedSearch, searchAs } from './search_as';
import type { SharedSearches } from './shared_searches';
import { searchAlone } from './shared_searches';
import type { SlicePages } from './slice_pages';
import type { SliceWork } from './slice_request';
import { totalOf } from './slice_request';

/** What has been learnt about a query from the cluster. It holds until metadata that the query can reach changes. */
export interface QueryInfo {
  fieldKinds: FieldKinds;
  counting: HitCounting;
  isValid: boolean;
  notes?: AnswerNotes;
  /** Whether a search that it shared with other panels has failed. */
  goesAlone?: boolean;
}

export interface TopUpOptions {
  work: SliceWork;
  plan: SlicePlan;
  pages: SlicePages;
  info: QueryInfo;
  sharedSearches: SharedSearches;
  clock: Clock;
}

export interface ToppedUp {
  answer: Answer;
  /** The slices in the answer that an earlier request fetched. */
  reused: KeptSlice[];
  /** All kept slices in the answer. */
  kept: KeptSlice[];
  last: FetchedRest;
}

/** A third of a window or less, so that a user who comes meanwhile shares the cluster with it only briefly. */
const SLICES_PER_BACKGROUND_SEARCH = 20;
const MAX_ATTEMPTS = 4;
/** The slices that the last search may take even where fewer make a batch. */
const MAX_UNCONFIRMED = 4;
/** The usual refresh interval, after which the newest writes can be proven settled. */
const SETTLE_MS = SECOND;

/** Fetches what the stored slices of one window lack. */
export class TopUp {
  /** The slices that are right for `state`, by their start. */
  private readonly held = new Map<number, KeptSlice>();
  private readonly fetched = new Set<KeptSlice>();
  /** Of the wide slices. */
  private readonly sizes: SliceSize[] = [];

  constructor(
    private readonly options: TopUpOptions,
    private state: DataState,
  ) {
    for (const kept of options.pages.stored()) {
      if (state.covers(kept)) this.held.set(kept.from, kept);
    }
    this.dropChanged();
  }

  /** The share of the window that need not be fetched. */
  get coverage(): number {
    return this.options.pages.shareOf([...this.held.values()]);
  }

  /** The slices that could be held, and are not. */
  get missing(): Slice[] {
    return this.options.pages.slices.filter(
      (slice) => !this.held.has(slice.from) && this.state.covers(slice),
    );
  }

  /** Those that lie beyond the time that is tracked. They are fetched like edges. */
  get untracked(): Slice[] {
    return this.options.pages.slices.filter((slice) => !this.state.covers(slice));
  }

  /** The answer is the state that the last search saw, so it has to be shown that the held slices belong to that. */
  async answer(): Promise<ToppedUp> {
    const { work, plan, pages, info, sharedSearches } = this.options;
    const isBuild = this.held.size === 0;
    for (const { slices, leavesRoom } of this.batches(Infinity))
      if (isBuild || !leavesRoom) await this.fetchAhead(slices);

    const edges = [...this.untracked, ...unionOf(pages.pieces.filter((piece) => !isSlice(piece)))];
    let needs = await this.forecast();
    for (let attempt = 1; attempt <= MAX_ATTEMPTS; attempt++) {
      const [slices, held] = [this.missing, [...this.held.values()]];
      // Slices that could not be confirmed come back here, however many they are.
      if (
        plan.mayBeLarge &&
        slices.filter(isWideSlice).length > Math.max(MAX_UNCONFIRMED, this.batchSize ?? 0)
      )
        decline('changing');
      const fetching = fetchRest(work, plan, this.state.snapshot, {
        slices,
        // Even a window of whole slices needs one search, for the form of the answer and the caller's rights.
        edges: edges.length > 0 ? edges : [{ from: 1, to: 2 }],
        held,
        validate: !info.isValid,
        needs,
        fieldKinds: info.fieldKinds,
        send: (search) =>
          info.goesAlone ? searchAlone(search) : sharedSearches.search(search, () => (info.goesAlone = true)),
      });
      const [last, stored] = await Promise.all([fetching, this.summariseMeanwhile(held, fetching)]);
      info.isValid = true;
      if (await this.confirm(last, slices, held)) {
        const merged = await mergeParts(plan, [...stored, ...last.parts], last, info.fieldKinds, needs);
        if (!(merged instanceof DirectNeeds)) return this.finish(last, merged);
        needs = merged;
      }
      this.dropChanged();
      for (const kept of this.held.values())
        if (!this.state.snapshot.isSettled(kept)) this.held.delete(kept.from);
    }
    return decline('changing');
  }

  /** Fetches the missing slices alone, and saves after each search. Those with the newest writes may take another try. */
  async build({ pause }: Turn, save: (fetched: Slice[]) => Promise<void>): Promise<void> {
    for (let attempt = 1; attempt < MAX_ATTEMPTS && this.missing.length > 0; attempt++) {
      const heldBefore = this.held.size;
      let leastMs = attempt > 1 ? SETTLE_MS : 0;
      for (const { slices } of this.batches(SLICES_PER_BACKGROUND_SEARCH)) {
        await pause(leastMs);
        leastMs = 0;
        await this.fetchAhead(slices);
        await save(slices);
      }
      if (attempt > 1 && this.held.size <= heldBefore) return;
    }
  }

  private get batchSize(): number | undefined {
    const { plan, pages } = this.options;
    return batchSizeFor(plan, this.sizes, pages.slices.filter(isWideSlice).length);
  }

  private dropChanged(): void {
    for (const kept of this.held.values())
      if (kept.stamp !== this.state.stampOf(kept)) this.held.delete(kept.from);
  }

  private noteSize({
    isEdgeSlice,
    bytes,
    responseBytes,
    from,
    to,
  }: Omit<KeptSlice, 'stamp' | 'fetchedAt'>): void {
    if (!isEdgeSlice)
      this.sizes.push({
        storedBytes: bytes.length,
        isEmpty: isEmptyPart(bytes),
        responseBytes,
        documents: this.state.snapshot.countIn({ from, to }),
      });
  }

  /**
   * The missing slices in order of time, after a trial of the fullest. Each batch is sized by those before it. The last
   * `leavesRoom` if the edges fit into the same search.
   */
  private *batches(most: number): Generator<{ slices: Slice[]; leavesRoom: boolean }> {
    const { pages } = this.options;
    if (this.sizes.length === 0 && this.missing.length > 0)
      pages.stored().forEach((kept) => this.noteSize(kept));
    const countIn = (slice: Slice): number => this.state.snapshot.countIn(slice);
    for (let left = this.missing; left.length > 0;) {
      const size = this.batchSize;
      const slices =
        size === undefined
          ? [...left].sort((a, b) => countIn(b) - countIn(a)).slice(0, 1)
          : left.slice(0, Math.min(size, most));
      left = left.filter((slice) => !slices.includes(slice));
      yield { slices, leavesRoom: left.length === 0 && slices.length * 2 <= (size ?? Infinity) };
    }
  }

  private async fetchAhead(slices: Slice[]): Promise<void> {
    const { work, plan, info } = this.options;
    const reply = await fetchSlices(work, plan, this.state.snapshot, slices).catch((error: unknown) => {
      // Lists can have more buckets than the engine allows, which only a search finds out.
      if (!plan.mayBeLarge || !(error instanceof RefusedSearch)) throw error;
      if (slices.length === 1) throw new RefusedSearch(true);
    });
    if (!reply) {
      const half = slices.length >> 1;
      await this.fetchAhead(slices.slice(0, half));
      return this.fetchAhead(slices.slice(half));
    }
    info.notes ??= { bigIntegers: reply.answer.notes.bigIntegers };
    await this.confirm(reply, slices, []);
    this.dropChanged();
  }

  private async forecast(): Promise<DirectNeeds> {
    const { plan, info } = this.options;
    const isAsked = [...plan.needy].some(({ kind, isDirect }) => kind === 'terms' && !isDirect);
    if (!isAsked || this.held.size === 0) return new DirectNeeds();
    // Where it is not known yet how the cluster's numbers are read, the exact way is right for naming terms.
    const stored = await this.summarise([...this.held.values()], info.notes ?? { bigIntegers: true });
    return forecastNeeds(plan, plan.contents.combine(stored), info.fieldKinds);
  }

  /** Reads the held slices while the cluster works, once it is known how its numbers are read. */
  private async summariseMeanwhile(held: KeptSlice[], fetching: Promise<FetchedRest>): Promise<BucketPart[]> {
    const { info } = this.options;
    // The search is sent in the next turn.
    await nextTurn();
    info.notes ??= { bigIntegers: (await fetching).answer.notes.bigIntegers };
    return this.summarise(held, info.notes);
  }

  private summarise(held: KeptSlice[], notes: AnswerNotes): Promise<BucketPart[]> {
    const { pages, plan } = this.options;
    return pages.summarise(
      held.sort((a, b) => a.from - b.from),
      plan.contents,
      notes,
    );
  }

  /**
   * Looks at the data after a search for `slices`. Each that it saw as `state` has it is held from then on. True if it
   * saw all that were `held` so, too.
   */
  private async confirm(reply: FetchedPieces, slices: Slice[], held: KeptSlice[]): Promise<boolean> {
    const { pages, info, clock } = this.options;
    const { state } = this;
    const { snapshot } = state;
    info.counting.observe(
      objectOf(reply.body.hits),
      reply.parts.reduce((sum, [count]) => sum + count, 0),
    );
    const { later, isConfirmed } = await state.confirm(reply.hasRecentWrites);
    this.state = later;
    const encoded = slices.map((_, i) => encodePart(reply.parts[i] as BucketPart));
    const growth = reply.answer.length() / encoded.reduce((sum, { length }) => sum + length, 0);
    for (const [i, slice] of slices.entries()) {
      const bytes = encoded[i] as Buffer;
      const sized = { ...slice, bytes, responseBytes: Math.round(bytes.length * growth) };
      this.noteSize(sized);
      if (!isConfirmed(slice)) continue;
      const index = snapshot.stateOf(slice).indices.at(-1);
      const kept = { ...sized, stamp: state.stampOf(slice), index, fetchedAt: clock.now() };
      pages.put(kept);
      this.held.set(kept.from, kept);
      this.fetched.add(kept);
    }
    return held.every(isConfirmed);
  }

  private async finish(last: FetchedRest, { total, aggregations }: Merged): Promise<ToppedUp> {
    const { work, plan, info } = this.options;
    const { notes } = last.answer;
    const kept = [...this.held.values()].sort((a, b) => a.from - b.from);
    if (!info.counting.isSureOf(total)) {
      info.counting.observe(objectOf((await searchAs(work, plan, {})).body.hits), total);
    }
    const hits = info.counting.write(objectOf(last.body.hits), total);
    const took = totalOf(work.cost);
    // As bytes, because empty buckets share their objects and a host may change the value.
    const bytes = Buffer.from(stringifyJson({ ...last.body, took, hits, aggregations }));
    const reused = kept.filter((slice) => !this.fetched.has(slice));
    return { answer: Answer.fromBytes(bytes, notes), reused, kept, last };
  }
}
