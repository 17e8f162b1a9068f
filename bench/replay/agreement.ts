export interface Answer {
  hits: { total: { value: number } };
  aggregations?: Record<string, { value?: number | null }>;
}

/** Sums taken in another order differ in their last digits. */
const ROUNDING_TOLERANCE = 1e-9;

/** The engine's percentiles are estimates, which differ from one run to the next. */
export const PERCENTILE_TOLERANCE = 0.05;

/** The engine rounds a centroid to the grid on which it stores points. This is about a metre. */
const CENTROID_TOLERANCE = 1e-7;

const TOLERANCE_BY_KEY = new Map([
  ['values', PERCENTILE_TOLERANCE],
  ['location', CENTROID_TOLERANCE],
]);

/** OpenSearch 3.6 can begin a histogram with empty buckets from before the window, which no chart shows. */
const shown = (key: string, member: unknown): unknown => {
  if (key !== 'buckets' || !Array.isArray(member)) return member;
  return member.slice(
    Math.max(
      0,
      member.findIndex((bucket: { doc_count: number }) => bucket.doc_count > 0),
    ),
  );
};

const agree = (a: unknown, b: unknown, tolerance: number): boolean => {
  if (typeof a === 'number' && typeof b === 'number') return Math.abs(a - b) <= tolerance * Math.abs(b);
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) return a === b;
  const others = new Map(Object.entries(b));
  return (
    Object.keys(a).length === others.size &&
    Object.entries(a).every(([key, member]) =>
      agree(shown(key, member), shown(key, others.get(key)), TOLERANCE_BY_KEY.get(key) ?? tolerance),
    )
  );
};

/** Whether a viewer would see the same in both. */
export const showSame = (served: Answer, direct: Answer): boolean =>
  agree(
    [served.hits.total, served.aggregations],
    [direct.hits.total, direct.aggregations],
    ROUNDING_TOLERANCE,
  );
