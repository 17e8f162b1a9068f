import type { Ttl } from '../../../common/outcome';
import type { PlannedAggregation, SlicePlanSummary } from '../../../common/slices';
import { Decline } from '../../query/decline';
import type { Query } from '../../query/query';
import { unionOf } from '../../query/span';
import { planChart } from '../esql/plan';
import type { Definition } from '../mergers/definition';
import { idOf } from '../mergers/definition';
import type { Choices } from './choices';
import { isSlice, isWideSlice, piecesOf, widthFor } from './grid';
import { planSlices } from './slice_plan';

const sourcesIn = (definitions: Definition[], choices: Choices): PlannedAggregation[] =>
  definitions.flatMap((definition): PlannedAggregation[] => {
    const { kind, children, keepsTopTerms } = definition;
    const path = idOf(definition);
    const cause = choices.direct.get(path);
    return cause
      ? [{ path, kind, from: 'direct', ...cause }]
      : [{ path, kind, from: keepsTopTerms ? 'top_terms' : 'slices' }, ...sourcesIn(children, choices)];
  });

/** How a search would be cut, by its shape and by what its data has called for. */
export const summarisePlan = (query: Query, now: number, ttl: Ttl, learnt?: Choices): SlicePlanSummary => {
  try {
    const plan = (query.language === 'esql' ? planChart : planSlices)(query, { choices: learnt });
    const { field, layout, choices } = plan;
    const width = widthFor(layout);
    const pieces = piecesOf(layout, width, now, ttl);
    const slices = pieces.filter(isWideSlice);
    if (slices.length === 0) return { sliceable: false, reason: 'few_slices' };
    const lengths = slices.map(({ from, to }) => to - from).sort((a, b) => a - b);
    const edges = unionOf(pieces.filter((piece) => !isSlice(piece)));
    return {
      sliceable: true,
      field,
      slice_ms: lengths[lengths.length >> 1] ?? width,
      slice_count: slices.length,
      edges,
      aggregations: 'definitions' in plan ? sourcesIn(plan.definitions, choices) : [],
    };
  } catch (error) {
    if (error instanceof Decline) return { sliceable: false, reason: error.reason, detail: error.detail };
    throw error;
  }
};
