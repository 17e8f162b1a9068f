/** Every field of a record, with its type in the index. `stored_text` is kept, and cannot be searched. */
export const FIELDS = {
  '@timestamp': 'date',
  type: 'keyword',
  node: 'keyword',
  request_id: 'keyword',
  rule: 'keyword',
  key: 'keyword',
  query_id: 'keyword',
  index: 'keyword',
  space: 'keyword',
  app: 'keyword',
  dashboard_id: 'keyword',
  dashboard_title: 'keyword',
  panel_id: 'keyword',
  panel_title: 'keyword',
  method: 'keyword',
  path: 'keyword',
  strategy: 'keyword',
  original_query: 'stored_text',
  normalised_query: 'stored_text',
  outcome: 'keyword',
  cache_status: 'keyword',
  reason: 'keyword',
  status: 'long',
  ttl_ms: 'long',
  age_ms: 'long',
  duration_ms: 'double',
  cluster_ms: 'double',
  saved_ms: 'double',
  lost_ms: 'double',
  count: 'long',
  hit_count: 'long',
  period_ms: 'long',
  avg_ms: 'double',
  min_ms: 'double',
  max_ms: 'double',
  total_ms: 'double',
  efficiency: 'double',
} as const;

export type Field = keyof typeof FIELDS;

export type LogRecord = {
  [Name in Field]?: (typeof FIELDS)[Name] extends 'long' | 'double' ? number : string;
};

/** The settings and mappings of each daily index. */
export const INDEX_DEFINITION = {
  settings: { number_of_shards: 1, auto_expand_replicas: '0-1' },
  mappings: {
    dynamic: false,
    properties: Object.fromEntries(
      Object.entries(FIELDS).map(([name, type]) => [
        name,
        type === 'stored_text' ? { type: 'text', index: false } : { type },
      ]),
    ),
  },
};

export const patternOf = (index: string): string => `${index}-*`;
