import { decline } from '../query/decline';
import type { KeptSlice } from './page';
import { isEmptyPart } from './page';
import type { Slice } from './plan/grid';
import type { WindowPlan } from './plan/window_plan';

/**
 * Of the response to one search for slices. A megabyte stays well within `search.max_buckets`. A digest takes some 75
 * times as much of the engine's heap as of its response, and no circuit breaker of OpenSearch counts it.
 */
const RESPONSE_BYTES = { usual: 1024 * 1024, withDigests: 384 * 1024 };
/** Where each shard makes a bucket for every value, most of which no response shows. */
const DOCUMENTS_WITH_TOP_TERMS = 300_000;
/** For the slices of a window. A top-up reads their summaries, which only distinct values make much smaller than they are. */
const STORED_BYTES = { usual: 8 * 1024 * 1024, withValues: 32 * 1024 * 1024 };

/** The slices seen so far may be where the query matches little, so a dear batch is at most this many times as many. */
const GROWTH = 4;

/** The last search of a top-up cannot be divided, and may be as large as this many others. */
const LAST_SEARCH = 4;
/** How much longer a response is than what is kept of it, until that is measured. */
const USUAL_RESPONSE_RATIO = 4;

interface SliceSize extends Pick<KeptSlice, 'responseBytes'> {
  storedBytes: number;
  /** How many it lies among, and whether the query matches none of them. */
  documents: number;
  isEmpty: boolean;
}

const sumOf = (sizes: SliceSize[], of: 'storedBytes' | 'responseBytes'): number =>
  sizes.reduce((sum, size) => sum + size[of], 0);

/** What is known of the size of one window's wide slices, and how many of them a search may therefore ask for. */
export class SliceSizes {
  /** By their start. */
  private readonly known = new Map<number, SliceSize>();

  /** @param count Of the wide slices in the window. */
  constructor(
    private readonly plan: WindowPlan,
    private readonly count: number,
  ) {}

  note(
    { from, isEdgeSlice, bytes, responseBytes }: Omit<KeptSlice, 'stamp' | 'fetchedAt'>,
    documents: number,
  ): void {
    if (!isEdgeSlice)
      this.known.set(from, {
        storedBytes: bytes.length,
        responseBytes,
        documents,
        isEmpty: isEmptyPart(bytes),
      });
  }

  get responseRatio(): number {
    const sizes = [...this.known.values()];
    return sumOf(sizes, 'responseBytes') / sumOf(sizes, 'storedBytes') || USUAL_RESPONSE_RATIO;
  }

  private get responseLimit(): number {
    return this.plan.holds.digests ? RESPONSE_BYTES.withDigests : RESPONSE_BYTES.usual;
  }

  /** Undefined until the size of one is known. Declines if the window's slices would be too large to keep. */
  get batchSize(): number | undefined {
    const { plan } = this;
    const sizes = [...this.known.values()];
    if (sizes.length === 0) return plan.mayBeLarge ? undefined : Infinity;
    const most = (of: Exclude<keyof SliceSize, 'isEmpty'>): number =>
      Math.max(1, ...sizes.map((size) => size[of]));
    // Empty slices say nothing about the size of the others.
    const largest = most('storedBytes');
    const filled = sizes.filter(({ storedBytes }) => storedBytes * 4 >= largest);
    const total = (this.count * sumOf(filled, 'storedBytes')) / filled.length;
    if (total > (plan.holds.values ? STORED_BYTES.withValues : STORED_BYTES.usual)) decline('too_large');
    const limits = [
      this.responseLimit / most('responseBytes'),
      plan.holds.topTerms ? DOCUMENTS_WITH_TOP_TERMS / most('documents') : Infinity,
      plan.mayBeDear ? GROWTH * Math.max(1, filled.filter(({ isEmpty }) => !isEmpty).length) : Infinity,
    ];
    return Math.max(1, Math.floor(Math.min(...limits)));
  }

  /** Whether the last search may take `slices`, by what they were when they were last seen. One always fits. */
  fitLastSearch(slices: Slice[]): boolean {
    const sizes = slices.flatMap(({ from, isEdgeSlice }) => (!isEdgeSlice && this.known.get(from)) || []);
    return sizes.length <= 1 || sumOf(sizes, 'responseBytes') <= LAST_SEARCH * this.responseLimit;
  }
}
