import { decline } from '../query/decline';
import type { KeptSlice } from './page';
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

/** The size of a slice, in the store and in the response that brought it, and how many documents it lies among. */
export interface SliceSize extends Pick<KeptSlice, 'responseBytes'> {
  storedBytes: number;
  documents: number;
  /** Whether the query matches none of them. */
  isEmpty: boolean;
}

/**
 * How many slices one search may ask for. Undefined until the size of one is known.
 *
 * @param count Of the slices in the window. It declines if they would be too large to keep.
 */
export const batchSizeFor = (plan: WindowPlan, sizes: SliceSize[], count: number): number | undefined => {
  if (sizes.length === 0) return plan.mayBeLarge ? undefined : Infinity;
  const most = (of: Exclude<keyof SliceSize, 'isEmpty'>): number =>
    Math.max(1, ...sizes.map((size) => size[of]));
  // Empty slices say nothing about the size of the others.
  const filled = sizes.filter(({ storedBytes }) => storedBytes * 4 >= most('storedBytes'));
  const typical = filled.reduce((sum, { storedBytes }) => sum + storedBytes, 0) / filled.length;
  if (typical * count > (plan.holds.values ? STORED_BYTES.withValues : STORED_BYTES.usual))
    decline('too_large');
  const byBytes =
    (plan.holds.digests ? RESPONSE_BYTES.withDigests : RESPONSE_BYTES.usual) / most('responseBytes');
  const byDocuments = plan.holds.topTerms ? DOCUMENTS_WITH_TOP_TERMS / most('documents') : Infinity;
  const byEvidence = plan.mayBeDear
    ? GROWTH * Math.max(1, filled.filter(({ isEmpty }) => !isEmpty).length)
    : Infinity;
  return Math.max(1, Math.floor(Math.min(byBytes, byDocuments, byEvidence)));
};
