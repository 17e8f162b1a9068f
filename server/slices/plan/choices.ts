import type { DeclineReason } from '../../../common/slices';
import type { Decline } from '../../query/decline';
import type { Definition } from '../mergers/definition';
import { flatten, flattenMerged, idOf, isList } from '../mergers/definition';
import { canKeepTopTerms } from '../mergers/top_terms';
import { isPipeline } from '../mergers/whole_contents';

export interface Cause {
  reason: DeclineReason;
  detail?: string;
}

/** Where a plan departs from merging everything in the plainest way. Aggregations go by `idOf`. */
export interface Choices {
  /** Time buckets stay whole, because of the type of a field in them. */
  keepsBucketsWhole: boolean;
  topTerms: readonly string[];
  direct: ReadonlyMap<string, Cause>;
}

export const NO_CHOICES: Choices = { keepsBucketsWhole: false, topTerms: [], direct: new Map() };

/** The mergers that can ask for their buckets again, to hold what is asked directly beneath them. */
const HOLDERS = new Set(['filter', 'missing', 'filters', 'range', 'date_range', 'histogram', 'terms']);

/** These lie in one aggregation, or in the data that it reads. */
const OF_ONE_AGGREGATION: ReadonlySet<DeclineReason> = new Set([
  ...([
    'not_mergeable',
    'aggregation_option',
    'pipeline',
    'formatted_value',
    'field_type',
    'query_kind',
  ] as const),
  ...([
    'auto_interval',
    'long_list',
    'inexact_number',
    'order_by_nothing',
    'repeated_values',
    'too_large',
  ] as const),
]);

export const markChoices = (definitions: Definition[], { topTerms, direct }: Choices): Definition[] => {
  for (const each of flatten(definitions)) {
    each.isDirect = direct.has(idOf(each));
    each.keepsTopTerms = topTerms.includes(idOf(each));
  }
  return definitions;
};

/** A time histogram carries an estimate over as the engine gave it. Elsewhere slices hold what it is made of. */
export const isMergedEstimate = (
  { kind, parents }: Definition,
  wanted: 'cardinality' | 'percentiles',
): boolean => kind === wanted && !parents.includes('date_histogram');

const mayKeepTopTerms = (definition: Definition): boolean =>
  !definition.keepsTopTerms &&
  definition.parents.every((kind) => HOLDERS.has(kind)) &&
  canKeepTopTerms(definition);

/** Where the slices as a whole are too large or too dear: the aggregation that most likely makes them so. */
const largestOf = (merged: Definition[], reason: DeclineReason): Definition | undefined => {
  const counts = merged.filter((each) => isMergedEstimate(each, 'cardinality'));
  if (reason === 'not_repaid') return counts[0];
  return counts.find(({ parents }) => parents.some(isList)) ?? merged.find(mayKeepTopTerms) ?? counts[0];
};

/** The choices that avoid a decline. Undefined if there are none that leave anything to merge. */
export const choicesAfter = (
  { reason, detail, aggregation }: Decline,
  choices: Choices,
  definitions: Definition[],
): Choices | undefined => {
  const merged = flattenMerged(definitions);
  const isBySize = reason === 'too_large' || reason === 'not_repaid';
  const culprit =
    aggregation === undefined
      ? isBySize && largestOf(merged, reason)
      : OF_ONE_AGGREGATION.has(reason) && merged.find((each) => idOf(each) === aggregation);
  if (!culprit) return undefined;
  if ((isBySize || reason === 'long_list') && mayKeepTopTerms(culprit))
    return { ...choices, topTerms: [...choices.topTerms, idOf(culprit)] };

  // A pipeline reads its siblings, so it can be asked only together with its parent.
  const holders = culprit.parents.findIndex((kind) => !HOLDERS.has(kind));
  const path = culprit.path.slice(0, holders >= 0 ? holders + 1 : isPipeline(culprit) ? -1 : undefined);
  const id = idOf({ path });
  const isAnyLeft = definitions.some((each) => !each.isDirect && !isPipeline(each) && idOf(each) !== id);
  return path.length > 0 && isAnyLeft
    ? { ...choices, direct: new Map([...choices.direct, [id, { reason, detail }]]) }
    : undefined;
};
