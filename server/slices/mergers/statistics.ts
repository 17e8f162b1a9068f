import type { Json, JsonObject } from '../../json/json';
import { double } from '../spelling';

export type Moments = [count: number, sum: number, min: number | null, max: number | null, squares: number];

/** Neumaier's compensated sum, so that the number of slices does not show in the result. */
export const sumOf = (values: readonly number[]): number => {
  let sum = 0;
  let lost = 0;
  for (const value of values) {
    const next = sum + value;
    lost += Math.abs(sum) >= Math.abs(value) ? sum - next + value : value - next + sum;
    sum = next;
  }
  return sum + lost;
};

export const combineMoments = (parts: readonly Moments[]): Moments => {
  const filled = parts.filter(([count]) => count > 0);
  if (filled.length === 0) return [0, 0, null, null, 0];
  return [
    sumOf(filled.map((part) => part[0])),
    sumOf(filled.map((part) => part[1])),
    filled.reduce((min, part) => Math.min(min, part[2] ?? min), Infinity),
    filled.reduce((max, part) => Math.max(max, part[3] ?? max), -Infinity),
    sumOf(filled.map((part) => part[4])),
  ];
};

export const statsOf = ([count, sum, min, max]: Moments): JsonObject => ({
  count,
  min: double(min),
  max: double(max),
  avg: double(sum / count),
  sum: double(sum),
});

export const extendedStatsOf = (moments: Moments, sigma: number): JsonObject => {
  const [count, sum, , , squares] = moments;
  // The engine writes the sample variance of one value as the text "NaN".
  const written = (value: number): Json => (count === 0 ? null : (double(value) ?? String(value)));
  const spread = squares - (sum * sum) / count;
  const population = Math.max(0, spread / count);
  const sampling = count > 1 ? Math.max(0, spread / (count - 1)) : NaN;
  const bound = (variance: number, side: number): Json =>
    written(sum / count + side * Math.sqrt(variance) * sigma);
  return {
    ...statsOf(moments),
    sum_of_squares: written(squares),
    variance: written(population),
    variance_population: written(population),
    variance_sampling: written(sampling),
    std_deviation: written(Math.sqrt(population)),
    std_deviation_population: written(Math.sqrt(population)),
    std_deviation_sampling: written(Math.sqrt(sampling)),
    std_deviation_bounds: {
      upper: bound(population, 1),
      lower: bound(population, -1),
      upper_population: bound(population, 1),
      lower_population: bound(population, -1),
      upper_sampling: bound(sampling, 1),
      lower_sampling: bound(sampling, -1),
    },
  };
};

export const DEFAULT_SIGMA = 2;
