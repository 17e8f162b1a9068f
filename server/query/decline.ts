import type { DeclineReason } from '../../common/slices';

/** Thrown wherever equality with a direct search cannot be shown. The search then runs whole. */
export class Decline extends Error {
  /** The path of the aggregation at fault, if one is. The rest of the search may still be merged. */
  aggregation?: string;

  constructor(
    readonly reason: DeclineReason,
    /** The option or kind of aggregation at fault, for `explain`. */
    readonly detail?: string,
  ) {
    super(reason);
  }
}

export const decline = (reason: DeclineReason, detail?: string): never => {
  throw new Decline(reason, detail);
};
