import { setImmediate as nextTurn } from 'timers/promises';
import type { Clock } from '../../common/clock';
import { SECOND } from '../../common/duration';
import type { AnswerNotes } from '../cluster/answer';
import { Answer } from '../cluster/answer';
import { objectOf, stringifyJson } from '../json/json';
import { decline } from '../query/decline';
import { unionOf } from '../query/span';
import type { Turn } from './background_queue';
import type { DataState } from './data_state';
import type { HitCounting } from './hit_total';
import { mergeParts } from './merge';
import type { BucketPart, FieldKind } from './mergers/merger';
import type { KeptSlice } from './page';
import { encodePart } from './page';
import type { FetchedPieces, FetchedRest } from './piece_search';
import { fetchRest, fetchSlices } from './piece_search';
import type { Slice } from './plan/grid';
import { isSlice, isWideSlice } from './plan/grid';
import type { SlicePlan } from './plan/slice_plan';
import { searchAs } from './search_as';
import type { SharedSearches } from './shared_searches';
import { searchAlone } from './shared_searches';
import type { SlicePages } from './slice_pages';
import type { SliceWork } from './slice_request';
import { totalOf } from './slice_request';

/** What has been learnt about a query from the cluster. It holds until metadata that the query can reach changes. */
export interface QueryInfo {
  fieldKinds: ReadonlyMap<string, FieldKind>;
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

/** Where lists make the size of slices unknown, this many are fetched first to find it out. */
const TRIAL_SLICES = 4;
/** A stored bucket takes ten bytes or more, so this keeps a search well within `search.max_buckets`. */
const BYTES_PER_SEARCH = 300 * 1024;
/** A third of a window or less, so that a user who comes meanwhile shares the cluster with it only briefly. */
const SLICES_PER_BACKGROUND_SEARCH = 20;
const MAX_BYTES = 4 * 1024 * 1024;
const MAX_ATTEMPTS = 4;
/** The usual refresh interval, after which the newest writes can be proven settled. */
const SETTLE_MS = SECOND;

/** Fetches what the stored slices of one window lack. */
export class TopUp {
  /** The slices that are right for `state`, by their start. */
  private readonly held = new Map<number, KeptSlice>();
  private readonly fetched = new Set<KeptSlice>();
  /** Of the wide slices, in bytes. */
  private readonly sizes: number[] = [];

  constructor(
    private readonly options: TopUpOptions,
    private state: DataState,
  ) {
    for (const kept of options.pages.stored()) {
      if (!kept.isEdgeSlice) this.sizes.push(kept.bytes.length);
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
    for (const { slices, isLast } of this.batches(Infinity))
      if (isBuild || !isLast) await this.fetchAhead(slices);

    const edges = [...this.untracked, ...unionOf(pages.pieces.filter((piece) => !isSlice(piece)))];
    for (let attempt = 1; attempt <= MAX_ATTEMPTS; attempt++) {
      const [slices, held] = [this.missing, [...this.held.values()]];
      const fetching = fetchRest(work, plan, this.state.snapshot, {
        slices,
        // Even a window of whole slices needs one search, for the form of the answer and the caller's rights.
        edges: edges.length > 0 ? edges : [{ from: 1, to: 2 }],
        held,
        validate: !info.isValid,
        send: (search) =>
          info.goesAlone ? searchAlone(search) : sharedSearches.search(search, () => (info.goesAlone = true)),
      });
      const [last, stored] = await Promise.all([fetching, this.summariseMeanwhile(held, fetching)]);
      info.isValid = true;
      if (await this.confirm(last, slices, held)) return this.finish(last, [...stored, ...last.parts]);
      this.dropChanged();
      for (const kept of this.held.values())
        if (!this.state.snapshot.isSettled(kept)) this.held.delete(kept.from);
    }
    return decline('changing');
  }

  /** Fetches the missing slices alone, and saves after each search. Those with the newest writes may take another try. */
  async build({ pause }: Turn, save: () => Promise<void>): Promise<void> {
    for (let attempt = 1; attempt < MAX_ATTEMPTS && this.missing.length > 0; attempt++) {
      const heldBefore = this.held.size;
      let leastMs = attempt > 1 ? SETTLE_MS : 0;
      for (const { slices } of this.batches(SLICES_PER_BACKGROUND_SEARCH)) {
        await pause(leastMs);
        leastMs = 0;
        await this.fetchAhead(slices);
        await save();
      }
      if (attempt > 1 && this.held.size <= heldBefore) return;
    }
  }

  private dropChanged(): void {
    for (const kept of this.held.values())
      if (kept.stamp !== this.state.stampOf(kept)) this.held.delete(kept.from);
  }

  /** How many slices one search may ask for. Undefined until their size is known. */
  private batchSize(): number | undefined {
    const { plan, pages } = this.options;
    // Empty slices say nothing about the size of the others.
    const largest = Math.max(...this.sizes);
    const filled = this.sizes.filter((size) => size * 4 >= largest);
    if (filled.length === 0) return plan.mayBeLarge ? undefined : Infinity;
    const typical = filled.reduce((sum, size) => sum + size, 0) / filled.length;
    if (typical * pages.slices.filter(isWideSlice).length > MAX_BYTES) decline('too_large');
    return Math.max(TRIAL_SLICES, Math.floor(BYTES_PER_SEARCH / typical));
  }

  /** The missing slices in order of time, after a trial of the fullest. Each batch is sized by those before it. */
  private *batches(most: number): Generator<{ slices: Slice[]; isLast: boolean }> {
    const countIn = (slice: Slice): number => this.state.snapshot.countIn(slice);
    for (let left = this.missing; left.length > 0;) {
      const size = this.batchSize();
      const slices =
        size === undefined
          ? [...left].sort((a, b) => countIn(b) - countIn(a)).slice(0, TRIAL_SLICES)
          : left.slice(0, Math.min(size, most));
      left = left.filter((slice) => !slices.includes(slice));
      yield { slices, isLast: left.length === 0 };
    }
  }

  private async fetchAhead(slices: Slice[]): Promise<void> {
    const { work, plan } = this.options;
    await this.confirm(await fetchSlices(work, plan, this.state.snapshot, slices), slices, []);
    this.dropChanged();
  }

  /** Reads the held slices while the cluster works, once it is known how its numbers are read. */
  private async summariseMeanwhile(held: KeptSlice[], fetching: Promise<FetchedRest>): Promise<BucketPart[]> {
    const { pages, plan, info } = this.options;
    // The search is sent in the next turn.
    await nextTurn();
    info.notes ??= { bigIntegers: (await fetching).answer.notes.bigIntegers };
    return pages.summarise(
      held.sort((a, b) => a.from - b.from),
      plan.contents,
      info.notes,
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
    for (const [i, slice] of slices.entries()) {
      const bytes = encodePart(reply.parts[i] as BucketPart);
      if (!slice.isEdgeSlice) this.sizes.push(bytes.length);
      if (!isConfirmed(slice)) continue;
      const index = snapshot.stateOf(slice).indices.at(-1);
      const kept = { ...slice, stamp: state.stampOf(slice), index, fetchedAt: clock.now(), bytes };
      pages.put(kept);
      this.held.set(kept.from, kept);
      this.fetched.add(kept);
    }
    return held.every(isConfirmed);
  }

  private async finish(last: FetchedRest, parts: BucketPart[]): Promise<ToppedUp> {
    const { work, plan, info } = this.options;
    const { notes } = last.answer;
    const kept = [...this.held.values()].sort((a, b) => a.from - b.from);
    const { total, aggregations } = mergeParts(plan, parts, last, info.fieldKinds);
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
