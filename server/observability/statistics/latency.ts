import type { Latency } from '../../../common/api';

/** Four buckets to each doubling, so the middle of one is within 9% of anything in it. */
const PER_DOUBLING = 4;
/** From 1/16 ms to 17 minutes. */
const LOWEST_POWER = -4;
const BUCKETS = 24 * PER_DOUBLING + 1;

/** Plain numbers, so that nodes can exchange and add them. */
export interface Histogram {
  buckets: number[];
  sumMs: number;
}

export const emptyHistogram = (): Histogram => ({ buckets: new Array<number>(BUCKETS).fill(0), sumMs: 0 });

const upperBoundOf = (bucket: number): number => 2 ** (bucket / PER_DOUBLING + LOWEST_POWER);

export const observe = (histogram: Histogram, millis: number): void => {
  const exact = Math.ceil((Math.log2(millis) - LOWEST_POWER) * PER_DOUBLING);
  const bucket = exact > 0 ? Math.min(BUCKETS - 1, exact) : 0;
  histogram.buckets[bucket] = (histogram.buckets[bucket] ?? 0) + 1;
  histogram.sumMs += millis;
};

export const countUpTo = ({ buckets }: Histogram, millis: number): number =>
  buckets.reduce((sum, count, bucket) => (upperBoundOf(bucket) <= millis ? sum + count : sum), 0);

const rounded = (millis: number): number => Number(millis.toPrecision(3));

export const latencyOf = (histograms: readonly Histogram[]): Latency => {
  const buckets = emptyHistogram().buckets.map((_, at) =>
    histograms.reduce((sum, each) => sum + (each.buckets[at] ?? 0), 0),
  );
  const sumMs = histograms.reduce((sum, each) => sum + each.sumMs, 0);
  const count = countUpTo({ buckets, sumMs }, Infinity);
  if (count === 0) return { count, mean_ms: 0, p50_ms: 0, p95_ms: 0 };
  const percentile = (share: number): number => {
    let seen = 0;
    return rounded(upperBoundOf(buckets.findIndex((each) => (seen += each) >= share * count) - 0.5));
  };
  return { count, mean_ms: rounded(sumMs / count), p50_ms: percentile(0.5), p95_ms: percentile(0.95) };
};
