import type { JsonObject } from '../json/json';
import { decline } from '../query/decline';
import type { BucketPart, FieldKind, Finishing } from './mergers/merger';
import type { FetchedRest } from './piece_search';
import type { SlicePlan } from './plan/slice_plan';

/** The engines' default `search.max_buckets`. */
const MAX_BUCKETS = 65_535;

export interface Merged {
  total: number;
  aggregations: JsonObject | undefined;
}

/** Merges parts that do not overlap, and writes them as the engine would. */
export const mergeParts = (
  { contents, definitions }: SlicePlan,
  parts: BucketPart[],
  { blanks, typedKeys }: Pick<FetchedRest, 'blanks' | 'typedKeys'>,
  fieldKinds: ReadonlyMap<string, FieldKind>,
): Merged => {
  let buckets = 0;
  const finishing: Finishing = {
    blanks,
    typedKeys,
    fieldKinds,
    spend(count) {
      buckets += count;
      if (buckets > MAX_BUCKETS) decline('too_large');
    },
  };
  const { doc_count: total, ...aggregations } = contents.finish(contents.combine(parts), finishing);
  return { total: Number(total), aggregations: definitions.length > 0 ? aggregations : undefined };
};
