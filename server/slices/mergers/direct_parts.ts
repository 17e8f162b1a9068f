import type { JsonObject } from '../../json/json';
import { findResult } from '../../query/aggregation_results';
import type { Definition } from './definition';
import type { DirectSearch, Finishing } from './merger';
import { asking } from './merger';

export const NO_DIRECT_SEARCH: DirectSearch = { aggs: {}, documents: [] };

export const isNeeded = ({ aggs }: DirectSearch): boolean => Object.keys(aggs).length > 0;

export const together = (searches: DirectSearch[]): DirectSearch => ({
  aggs: Object.fromEntries(searches.flatMap(({ aggs }) => Object.entries(aggs))),
  documents: searches.every(({ documents }) => documents)
    ? searches.flatMap(({ documents = [] }) => documents)
    : undefined,
});

/** No name of our own has a space, so these meet neither those nor each other. */
export const directNameOf = ({ name }: Definition, use: 'own' | 'parts' | 'whole' | 'keys'): string =>
  `${name} ${use}`;

/** The buckets of a merged aggregation once more, to hold what is asked directly beneath it. */
export const holding = (definition: Definition, options: JsonObject, inner: DirectSearch): DirectSearch =>
  isNeeded(inner)
    ? {
        ...inner,
        aggs: { [directNameOf(definition, 'parts')]: asking(definition.kind, options, inner.aggs) },
      }
    : NO_DIRECT_SEARCH;

/** The result of `holding`, if the bucket above it was asked for. It is empty if that did not come back. */
export const heldBy = (definition: Definition, { direct }: Finishing): JsonObject | undefined =>
  direct && (findResult(direct, directNameOf(definition, 'parts')) ?? {});

export const inBucket = (finishing: Finishing, direct: JsonObject | undefined): Finishing =>
  direct === finishing.direct ? finishing : { ...finishing, direct };
