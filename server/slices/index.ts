import type { Clock } from '../../common/clock';
import type { Logger } from '../../common/logger';
import type { Ttl } from '../../common/outcome';
import type { SlicePlanSummary } from '../../common/slices';
import { Decline } from '../query/decline';
import type { Query } from '../query/query';
import { unionOf } from '../query/span';
import type { Admission } from '../store/admission';
import type { Store } from '../store/store';
import { BackgroundWork } from './background_work';
import { isSlice, isWideSlice, piecesOf, widthFor } from './plan/grid';
import { planSlices } from './plan/slice_plan';
import { SlicedSearch } from './sliced_search';
import type { Slicer } from './slicer';
import type { PurgeQuery } from './verification/verifier';
import { Verifier } from './verification/verifier';

export interface SlicerOptions {
  store: Store;
  admission: Admission;
  clock: Clock;
  logger: Logger;
  /** Purges on every node. Without it, a query that fails verification is purged from this node's memory. */
  purge?: PurgeQuery;
}

const summaryOf = (query: Query, now: number, ttl: Ttl): SlicePlanSummary => {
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

export const createSlicer = ({ store, admission, clock, logger, purge }: SlicerOptions): Slicer => {
  const verifier = new Verifier(
    purge ?? (async (selector) => ({ purged: store.purge(selector) })),
    logger,
    new BackgroundWork(clock),
  );
  const search = new SlicedSearch(store, admission, clock, verifier);
  return {
    plan: (query, ttl) => summaryOf(query, clock.now(), ttl),
    answer: (request) =>
      search.answer(request).catch((error: unknown) => {
        if (error instanceof Decline) return { sliced: false, reason: error.reason };
        throw error;
      }),
    verification: () => ({ ...verifier.counts }),
    health: () => verifier.health(),
    close() {
      verifier.close();
      search.close();
    },
  };
};
