export interface Answer {
  hits: { total: { value: number } };
  aggregations?: Record<string, { value?: number | null }>;
}

/** Sums taken in another order differ in their last digits. */
const ROUNDING_TOLERANCE = 1e-9;

/** The engine's percentiles are estimates. Its median of `bytes` is up to 6% from the true one, which slices come nearer. */
export const PERCENTILE_TOLERANCE = 0.1;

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

/** Of the engine's HyperLogLog++ at its default precision: five standard errors. A count from slices is the true one. */
const DISTINCT_TOLERANCE = 0.04;

type Members = Record<string, unknown>;
type Bucket = { key: unknown; doc_count: number };

const membersOf = (value: unknown): Members =>
  typeof value === 'object' && value !== null ? (value as Members) : {};

/** Where the engine says that its list may be short by `error` documents, only its buckets that lack none must agree. */
const agreeWithin = (served: Bucket[], direct: Bucket[], error: number, asked: Members): boolean => {
  const least = served.at(-1)?.doc_count ?? 0;
  return (
    served.length === direct.length &&
    direct.every((bucket) => {
      const twin = served.find(({ key }) => key === bucket.key);
      if (!twin) return bucket.doc_count <= least;
      const lacking = twin.doc_count - bucket.doc_count;
      return lacking === 0 ? agree(twin, bucket, ROUNDING_TOLERANCE, asked) : lacking > 0 && lacking <= error;
    })
  );
};

/** @param asked The aggregation that `a` and `b` are results or buckets of. */
const agree = (a: unknown, b: unknown, tolerance: number, asked: Members): boolean => {
  if (typeof a === 'number' && typeof b === 'number') return Math.abs(a - b) <= tolerance * Math.abs(b);
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) return a === b;
  const [served, direct] = [membersOf(a), membersOf(b)];
  const error = Number(direct.doc_count_error_upper_bound);
  if (error > 0 && served.doc_count_error_upper_bound === 0)
    return agreeWithin(served.buckets as Bucket[], direct.buckets as Bucket[], error, asked);
  const inner = asked.cardinality ? DISTINCT_TOLERANCE : tolerance;
  return (
    Object.keys(served).length === Object.keys(direct).length &&
    Object.entries(served).every(([key, member]) => {
      const beneath = Array.isArray(a) ? undefined : membersOf(asked.aggs)[key];
      const limit = TOLERANCE_BY_KEY.get(key) ?? inner;
      return agree(shown(key, member), shown(key, direct[key]), limit, membersOf(beneath ?? asked));
    })
  );
};

/** Whether a viewer would see the same in both answers to the search `body`. */
export const showSame = (served: Answer, direct: Answer, body: object = {}): boolean =>
  agree(
    [served.hits.total, served.aggregations],
    [direct.hits.total, direct.aggregations],
    ROUNDING_TOLERANCE,
    membersOf(body),
  );
