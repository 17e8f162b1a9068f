/** Why a search was not answered from time slices, in the words that administrators see. */
export const DECLINE_REASONS = {
  no_window: 'The search has no time range whose start and end are both absolute times in a known format.',
  returns_documents: 'The search returns documents.',
  search_option: 'The search uses an option that slices cannot reproduce, such as terminate_after.',
  query_kind: 'Whether a document matches can depend on other documents, as with fuzzy or join queries.',
  not_mergeable: 'An aggregation cannot be merged, such as significant_terms.',
  aggregation_option: 'An aggregation uses an option that slices cannot reproduce.',
  pipeline: 'A pipeline aggregation cannot be recomputed after the merge.',
  formatted_value: 'A merged value would need formatting that only the cluster can do.',
  field_type:
    'A field has a type that cannot be merged outside the cluster, or a type or format that differs between indices.',
  esql_command:
    'The ES|QL statement has a command or function that slices cannot reproduce, or has it in another place.',
  esql_time_field: 'The ES|QL statement changes or drops the time field before STATS.',
  esql_warning: 'The cluster warned about some documents, and slices do not keep warnings.',
  few_slices: 'The window holds no whole slice: its buckets are too wide, or do not line up.',
  bucket_seam: 'The cluster’s time buckets did not line up with the slices.',
  auto_interval:
    'The interval of an auto_date_histogram could depend on the shards, or its documents fill little of the window.',
  long_list:
    'A list of terms, distinct values or grid cells is too long to fetch whole, and no bound proves its top.',
  inexact_number: 'A key or an order depends on more digits than a merge can keep.',
  order_by_nothing:
    'Terms are ordered by a value that some of them lack, and engines place those differently.',
  total_at_limit:
    'The hit total equals track_total_hits, and only the cluster knows which relation it gives.',
  multi_valued_time: 'Some documents have several values in the time field, or stand for several documents.',
  repeated_values:
    'A composite or percentile_ranks reads a field in which documents hold several values that it cannot count apart.',
  masked_fields: 'The user’s fields may be masked, and a composite on those cannot be reproduced.',
  too_large: 'The slices or the answer would be too large.',
  no_shard_statistics: 'The cache may not read shard statistics, so it cannot find late changes.',
  probe_failed: 'The search for late changes failed.',
  search_failed: 'A search for slices failed or was incomplete.',
  changing: 'Old data kept changing while the answer was put together.',
  not_repeated: 'Nobody has asked this query for much the same window before.',
  building: 'Too few slices are stored. The rest are fetched in the background.',
  cheap: 'The direct search is already fast.',
  not_repaid: 'Building its slices would cost the cluster more than this query has cost lately.',
  not_paying: 'Slices did not make this query cheaper.',
  not_kept: 'The store would not keep the slices.',
  mismatch: 'A merged answer differed from a direct search, so slices are off for this query.',
} as const;
export type DeclineReason = keyof typeof DECLINE_REASONS;

/** Where one aggregation of a sliced search comes from. What lies beneath a `direct` one is not listed. */
export type PlannedAggregation = { path: string; kind: string } & (
  { from: 'slices' | 'top_terms' } | { from: 'direct'; reason: DeclineReason; detail?: string }
);

/** How a search would be cut, as `explain` shows it. Times are epoch milliseconds, and spans are half-open. */
export type SlicePlanSummary =
  | { sliceable: false; reason: DeclineReason; detail?: string }
  | {
      sliceable: true;
      field: string;
      slice_ms: number;
      slice_count: number;
      edges: Array<{ from: number; to: number }>;
      aggregations: PlannedAggregation[];
    };
