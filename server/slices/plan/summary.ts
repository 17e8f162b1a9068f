import type { Ttl } from '../../../common/outcome';
import type { SlicePlanSummary } from '../../../common/slices';
import { Decline } from '../../query/decline';
import type { Query } from '../../query/query';
import { unionOf } from '../../query/span';
import { isSlice, isWideSlice, piecesOf, widthFor } from './grid';
import { planSlices } from './slice_plan';

/** How a search would be cut, by its shape alone. */
export const summarisePlan = (query: Query, now: number, ttl: Ttl): SlicePlanSummary => {
  try {
    const { field, layout } = planSlices(query);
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
    };
  } catch (error) {
    if (error instanceof Decline) return { sliceable: false, reason: error.reason, detail: error.detail };
    throw error;
  }
};
