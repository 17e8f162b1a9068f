import { setImmediate as nextTurn } from 'timers/promises';
import { SECOND } from '../../common/duration';
import type { AnswerNotes } from '../cluster/answer';
import { decline } from '../query/decline';
import { unionOf } from '../query/span';
import type { Turn } from './background_queue';
import type { DataState } from './data_state';
import type { MergedWindow, PieceSearches, Pieces, TopUpOptions } from './language';
import { languageOf } from './languages';
import type { BucketPart } from './mergers/merger';
import type { KeptSlice } from './page';
import { encodePart } from './page';
import type { Slice } from './plan/grid';
import { isSlice, isWideSlice } from './plan/grid';
import { SliceSizes } from './slice_sizes';
import { RefusedSearch } from './search_as';

export interface ToppedUp extends MergedWindow {
  /** The slices in the answer that an earlier request fetched. */
  reused: KeptSlice[];
  /** All kept slices in the answer. */
  kept: KeptSlice[];
  /** How long the caller waited for this node's own work, while the cluster was idle. */
  mergeMs: number;
}

/** A third of a window or less, so that a user who comes meanwhile shares the cluster with it only briefly. */
const SLICES_PER_BACKGROUND_SEARCH = 20;
const MAX_ATTEMPTS = 4;
/** The usual refresh interval, after which the newest writes can be proven settled. */
const SETTLE_MS = SECOND;

/** Fetches what the stored slices of one window lack. */
export class TopUp {
  /** The slices that are right for `state`, by their start. */
  private readonly held = new Map<number, KeptSlice>();
  private readonly fetched = new Set<KeptSlice>();
  private readonly sizes: SliceSizes;
  private readonly searches: PieceSearches;
  private mergeMs = 0;

  constructor(
    private readonly options: TopUpOptions,
    private state: DataState,
  ) {
    this.searches = languageOf(options.plan.query).searchesFor(options);
    this.sizes = new SliceSizes(options.plan, options.pages.slices.filter(isWideSlice).length);
    for (const kept of options.pages.stored()) {
      this.sizes.note(kept, state.snapshot.countIn(kept));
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
    const { searches } = this;
    const { pages } = this.options;
    const fetchesAhead = this.held.size === 0 || !searches.fetchesSlicesWithEdges;
    for (const { slices, leavesRoom } of this.batches(Infinity))
      if (fetchesAhead || !leavesRoom) await this.fetchAhead(slices);

    const neverKept = [...this.untracked, ...unionOf(pages.pieces.filter((piece) => !isSlice(piece)))];
    if (this.held.size > 0)
      await this.timed(async () =>
        searches.prepare?.((notes) => this.summarise([...this.held.values()], notes)),
      );
    for (let attempt = 1; attempt <= MAX_ATTEMPTS; attempt++) {
      const [missing, held] = [this.missing, [...this.held.values()]];
      // Slices that could not be confirmed come back here, however many they are.
      if (!this.sizes.fitLastSearch(missing)) decline('changing');
      const [slices, edges] = searches.fetchesSlicesWithEdges
        ? [missing, neverKept]
        : [[], [...neverKept, ...missing]];
      const fetching = searches.rest(this.state.snapshot, {
        slices,
        // Even a window of whole slices needs one search, for the form of the answer and the caller's rights.
        edges: edges.length > 0 ? edges : [{ from: 1, to: 2 }],
        held,
      });
      const [last, stored] = await Promise.all([fetching, this.summariseMeanwhile(held, fetching)]);
      const merged = (await this.confirm(last, slices, held)) && (await this.timed(() => last.merge(stored)));
      if (merged) {
        const kept = [...this.held.values()].sort((a, b) => a.from - b.from);
        return {
          ...merged,
          kept,
          reused: kept.filter((slice) => !this.fetched.has(slice)),
          mergeMs: this.mergeMs,
        };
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

  private async timed<T>(work: () => Promise<T>): Promise<T> {
    const { clock } = this.options;
    const startedAt = clock.monotonic();
    return work().finally(() => (this.mergeMs += clock.monotonic() - startedAt));
  }

  private dropChanged(): void {
    for (const kept of this.held.values())
      if (kept.stamp !== this.state.stampOf(kept)) this.held.delete(kept.from);
  }

  /**
   * The missing slices in order of time, after a trial of the fullest. Each batch is sized by those before it. The last
   * `leavesRoom` if the edges fit into the same search.
   */
  private *batches(most: number): Generator<{ slices: Slice[]; leavesRoom: boolean }> {
    const countIn = (slice: Slice): number => this.state.snapshot.countIn(slice);
    for (let left = this.missing; left.length > 0;) {
      const size = this.sizes.batchSize;
      const slices =
        size === undefined
          ? [...left].sort((a, b) => countIn(b) - countIn(a)).slice(0, 1)
          : left.slice(0, Math.min(size, most));
      left = left.filter((slice) => !slices.includes(slice));
      yield { slices, leavesRoom: left.length === 0 && slices.length * 2 <= (size ?? Infinity) };
    }
  }

  private async fetchAhead(slices: Slice[]): Promise<void> {
    const { plan, info } = this.options;
    const reply = await this.searches.slices(this.state.snapshot, slices).catch((error: unknown) => {
      // Lists can have more buckets than the engine allows, which only a search finds out.
      if (!plan.mayBeLarge || !(error instanceof RefusedSearch)) throw error;
      if (slices.length === 1) throw new RefusedSearch(true);
    });
    if (!reply) {
      const half = slices.length >> 1;
      await this.fetchAhead(slices.slice(0, half));
      return this.fetchAhead(slices.slice(half));
    }
    info.notes ??= { bigIntegers: reply.notes.bigIntegers };
    await this.confirm(reply, slices, []);
    this.dropChanged();
  }

  /** Reads the held slices while the cluster works, once it is known how its numbers are read. */
  private async summariseMeanwhile(held: KeptSlice[], fetching: Promise<Pieces>): Promise<BucketPart[]> {
    const { info } = this.options;
    // The search is sent in the next turn.
    await nextTurn();
    info.notes ??= { bigIntegers: (await fetching).notes.bigIntegers };
    return this.summarise(held, info.notes);
  }

  private summarise(held: KeptSlice[], notes: AnswerNotes): Promise<BucketPart[]> {
    const { pages, plan } = this.options;
    return pages.summarise(
      held.sort((a, b) => a.from - b.from),
      plan,
      notes,
    );
  }

  /**
   * Looks at the data after a search for `slices`. Each that it saw as `state` has it is held from then on. True if it
   * saw all that were `held` so, too.
   */
  private async confirm(reply: Pieces, slices: Slice[], held: KeptSlice[]): Promise<boolean> {
    const { pages, clock } = this.options;
    const { state } = this;
    const { snapshot } = state;
    const { later, isConfirmed } = await state.confirm(reply.hasRecentWrites);
    this.state = later;
    const encoded = slices.map((_, i) => encodePart(reply.parts[i] as BucketPart));
    const storedBytes = encoded.reduce((sum, { length }) => sum + length, 0);
    const ratio =
      reply.responseBytes === undefined ? this.sizes.responseRatio : reply.responseBytes / storedBytes;
    for (const [i, slice] of slices.entries()) {
      const bytes = encoded[i] as Buffer;
      const sized = { ...slice, bytes, responseBytes: Math.round(bytes.length * ratio) };
      this.sizes.note(sized, snapshot.countIn(slice));
      if (!isConfirmed(slice)) continue;
      const index = snapshot.stateOf(slice).indices.at(-1);
      const kept = { ...sized, stamp: state.stampOf(slice), index, fetchedAt: clock.now() };
      pages.put(kept);
      this.held.set(kept.from, kept);
      this.fetched.add(kept);
    }
    return held.every(isConfirmed);
  }
}
