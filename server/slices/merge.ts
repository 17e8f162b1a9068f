import { setImmediate as nextTurn } from 'timers/promises';
import type { JsonObject } from '../json/json';
import { Decline, decline } from '../query/decline';
import { DirectNeeds } from './mergers/direct_needs';
import type { BucketPart, FieldKinds, Finishing } from './mergers/merger';
import type { FetchedRest } from './piece_search';
import type { SlicePlan } from './plan/slice_plan';

/** The engines' default `search.max_buckets`. */
const MAX_BUCKETS = 65_535;

/** Percentiles take a fraction of a millisecond each. */
const RESULTS_PER_TURN = 8;

export interface Merged {
  total: number;
  aggregations: JsonObject | undefined;
}

/** What the stored slices alone suggest that the last search of a top-up will have to ask for. */
export const forecastNeeds = (
  { contents, needy }: SlicePlan,
  stored: BucketPart,
  fieldKinds: FieldKinds,
): DirectNeeds => {
  const needs = new DirectNeeds();
  const finishing = { blanks: {}, typedKeys: false, fieldKinds, later: [], spend: () => undefined };
  try {
    contents.finish(stored, { ...finishing, only: needy, asked: new DirectNeeds(), needs });
  } catch (error) {
    // Whether the whole window is declined too shows once the edges are there.
    if (!(error instanceof Decline)) throw error;
  }
  return needs.copy();
};

/**
 * Merges parts that do not overlap, and writes them as the engine would. If the search that was made for `asked` did
 * not bring enough, it gives what the next should be made for.
 */
export const mergeParts = async (
  { contents, definitions }: SlicePlan,
  parts: BucketPart[],
  { blanks, typedKeys, direct }: Pick<FetchedRest, 'blanks' | 'typedKeys' | 'direct'>,
  fieldKinds: FieldKinds,
  asked: DirectNeeds,
): Promise<Merged | DirectNeeds> => {
  let buckets = 0;
  const needs = asked.copy();
  const finishing: Finishing = {
    ...{ blanks, typedKeys, fieldKinds, direct, asked, needs },
    later: [],
    spend(count) {
      buckets += count;
      if (buckets > MAX_BUCKETS) decline('too_large');
    },
  };
  const whole = contents.combine(parts);
  await nextTurn();
  const { doc_count: total, ...aggregations } = contents.finish(whole, finishing);
  if (needs.misses > 0) return needs;
  for (const [i, complete] of finishing.later.entries()) {
    if (i % RESULTS_PER_TURN === 0) await nextTurn();
    complete();
  }
  return { total: Number(total), aggregations: definitions.length > 0 ? aggregations : undefined };
};
