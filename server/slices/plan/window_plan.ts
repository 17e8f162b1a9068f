import type { Query } from '../../query/query';
import type { BucketPart } from '../mergers/merger';
import type { Choices } from './choices';
import type { TimeLayout } from './grid';

/** All that a query's shape says about how to slice it, in any language. */
export interface WindowPlan {
  query: Query;
  field: string;
  layout: TimeLayout;
  /** Those that it was given, and those that the query's shape calls for. */
  choices: Choices;
  /** Whether the size of a slice depends on the data. */
  mayBeLarge: boolean;
  /** Whether a build may cost many times a direct search. */
  mayBeDear: boolean;
  /** What makes its slices dear: the values of a distinct count, percentiles, and the top of a long list. */
  holds: Record<'values' | 'digests' | 'topTerms', boolean>;
  /** Equal for queries that differ only in where their window lies, and so can share slices. */
  identity(): string;
  /** Merges parts that do not overlap. */
  combine(parts: BucketPart[]): BucketPart;
}
