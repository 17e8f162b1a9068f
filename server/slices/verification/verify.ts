import { shardsOf, showsSameDocuments } from '../../changes/by_time/shards';
import type { Fingerprint } from '../../changes/change_detector';
import type { JsonObject } from '../../json/json';
import { objectOf, stringifyJson } from '../../json/json';
import { keyOf, resultOf } from '../../query/aggregation_results';
import type { DataState } from '../data_state';
import { forecastNeeds, mergeParts } from '../merge';
import { DirectNeeds } from '../mergers/direct_needs';
import { asking } from '../mergers/merger';
import { nestableIn, queryAsOf } from '../piece_search';
import { searchAs } from '../search_as';
import type { ToppedUp, TopUpOptions } from '../top_up';
import { differenceBetween } from './compare';
import { withEvidence } from './estimates';

/** Undefined if nothing could be compared, because the data would not stand still. */
export type Verification = { difference: string | undefined } | undefined;

/** A merged answer, and what it was made of. */
export interface Sample extends Omit<TopUpOptions, 'work'>, ToppedUp {
  /** A private copy of the answer's value. */
  merged: JsonObject;
  /** Read before any of its searches. */
  before: Fingerprint;
}

const totalOf = ({ hits }: JsonObject): string => stringifyJson(objectOf(hits).total ?? null);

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
  const { plan, pages, info, kept, last } = sample;
  const { snapshot, work } = state;
  const slices = kept.filter((slice) => slice.stamp === state.stampOf(slice) && snapshot.isSettled(slice));
  if (slices.length === 0) return undefined;

  const parts = await pages.summarise(slices, plan.contents, last.answer.notes);
  const needs = forecastNeeds(plan, plan.contents.combine(parts), info.fieldKinds);
  const definitions = nestableIn(plan.definitions);
  const aggs = {
    slices: asking('filter', { match_all: {} }, withEvidence(definitions)),
    ...plan.contents.askDirectly(needs, info.fieldKinds).aggs,
  };
  const reply = await searchAs(work, plan, { query: queryAsOf(plan, snapshot, slices), aggs });
  const { isConfirmed } = await state.confirm(false);
  if (!slices.every(isConfirmed) || !(await state.isStillInForce())) return undefined;

  const merged = await mergeParts(
    plan,
    parts,
    { ...last, direct: reply.aggregations },
    info.fieldKinds,
    needs,
  );
  if (merged instanceof DirectNeeds) return undefined;
  const ours: JsonObject = { doc_count: merged.total, ...merged.aggregations };
  for (const { name } of plan.definitions.filter((each) => !definitions.includes(each)))
    ours[keyOf(ours, name) ?? name] = undefined;
  const { meta: _meta, ...direct } = resultOf(reply.aggregations, 'slices');
  return { difference: differenceBetween(definitions, ours, direct, reply.body) };
};

/**
 * Compares a merged answer with a direct one.
 *
 * @param readState Reads the data's state afresh, metadata included.
 */
export const verify = async (
  sample: Sample,
  direct: JsonObject,
  readState: () => Promise<DataState>,
): Promise<Verification> => {
  const { merged, plan, before } = sample;
  const difference =
    totalOf(merged) === totalOf(direct)
      ? differenceBetween(
          plan.definitions,
          objectOf(merged.aggregations),
          objectOf(direct.aggregations),
          direct,
        )
      : 'hits.total';
  if (difference === undefined) return { difference };

  const state = await readState();
  if (state.fingerprint.metadata !== before.metadata || !(await state.work.hasSameRights())) return undefined;
  return stoodStill(before, state.fingerprint) ? { difference } : verifySlices(sample, state);
};
