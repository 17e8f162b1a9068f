/** Why a search was not answered from time slices, in the words that administrators see. */
export const DECLINE_REASONS = {
  no_window: 'The search has no time window.',
} as const;
export type DeclineReason = keyof typeof DECLINE_REASONS;

/** How a search would be cut, as `explain` shows it. Times are epoch milliseconds, and spans are half-open. */
export type SlicePlanSummary =
  | { sliceable: false; reason: DeclineReason; detail?: string }
  | {
      sliceable: true;
      field: string;
      slice_ms: number;
      slice_count: number;
      edges: Array<{ from: number; to: number }>;
    };
