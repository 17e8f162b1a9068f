import { shardsOf, showsSameDocuments } from '../../changes/by_time/shards';
import type { Fingerprint } from '../../changes/change_detector';
import type { DataState } from '../data_state';
import type { Comparison, TopUpOptions, Verification } from '../language';
import type { SearchReply } from '../search_as';
import type { ToppedUp } from '../top_up';

/** A merged answer, and what it was made of. */
export interface Sample extends Pick<TopUpOptions, 'plan' | 'pages'>, Pick<ToppedUp, 'answer' | 'kept'> {
  comparison: Comparison;
  /** Read before any of its searches. */
  before: Fingerprint;
}

/** Copies of a shard refresh on their own, so two searches can differ while no counter moves. */
const stoodStill = (before: Fingerprint, after: Fingerprint): boolean => {
  const shards = new Map(shardsOf(before).map((shard) => [shard.id, shard]));
  return (
    after.digest === before.digest &&
    shardsOf(after).every(
      (shard) => shard.copies.length === 1 && showsSameDocuments(shards.get(shard.id), shard),
    )
  );
};

/** Compares the slices alone, without the edges and whatever else is being written. */
const verifySlices = async (sample: Sample, state: DataState): Promise<Verification> => {
  const { plan, pages, kept, answer, comparison } = sample;
  const { snapshot, work } = state;
  const slices = kept.filter((slice) => slice.stamp === state.stampOf(slice) && snapshot.isSettled(slice));
  if (slices.length === 0) return undefined;

  const parts = await pages.summarise(slices, plan, answer.notes);
  const verification = await comparison.compareSlices(work, snapshot, slices, parts);
  const { isConfirmed } = await state.confirm(false);
  return slices.every(isConfirmed) && (await state.isStillInForce()) ? verification : undefined;
};

/**
 * Compares a merged answer with a direct one.
 *
 * @param readState Reads the data's state afresh, metadata included.
 */
export const verify = async (
  sample: Sample,
  direct: SearchReply,
  readState: () => Promise<DataState>,
): Promise<Verification> => {
  const { comparison, before } = sample;
  const difference = comparison.differenceFrom(direct);
  if (difference === undefined) return { difference };

  const state = await readState();
  if (state.fingerprint.metadata !== before.metadata || !(await state.work.hasSameRights())) return undefined;
  return stoodStill(before, state.fingerprint) ? { difference } : verifySlices(sample, state);
};
