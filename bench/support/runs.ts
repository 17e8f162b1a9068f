import { median } from './figures';

const DEFAULT_RUNS = 3;

/** Measures as often as `BENCH_RUNS` says. Runs are numbered from 1. */
export const repeatRuns = async <T>(quick: boolean, measure: (run: number) => Promise<T>): Promise<T[]> => {
  const count = Number(process.env.BENCH_RUNS || (quick ? 1 : DEFAULT_RUNS));
  if (!Number.isInteger(count) || count < 1)
    throw new Error(`BENCH_RUNS must be a whole number from 1, not "${process.env.BENCH_RUNS}".`);
  const results: T[] = [];
  for (let run = 1; run <= count; run++) {
    const started = performance.now();
    results.push(await measure(run));
    console.log(`Run ${run} of ${count} took ${Math.round((performance.now() - started) / 1000)} s.`);
  }
  return results;
};

export const printIfVerbose = (line: string): void => {
  if (process.env.BENCH_VERBOSE) console.log(line);
};

/** The median of one figure from each run, and their range. A run that had nothing to measure gives NaN. */
export const formatRuns = (figures: number[], format: (figure: number) => string = String): string => {
  const measured = figures.filter((figure) => !Number.isNaN(figure));
  if (measured.length === 0) return 'none';
  const [low, high] = [format(Math.min(...measured)), format(Math.max(...measured))];
  return low === high ? low : `${format(median(measured))} (${low} to ${high})`;
};

export const formatRatio = (ratio: number): string => ratio.toFixed(ratio < 2 ? 2 : 1);

export const verdictOf = (isMet: boolean, quick: boolean): string =>
  quick ? 'not judged in a quick run' : isMet ? 'met' : 'MISSED';

export const countEach = (names: string[]): Record<string, number> => {
  const counts: Record<string, number> = {};
  for (const name of names) counts[name] = (counts[name] ?? 0) + 1;
  return counts;
};

/** Counts by name, from each run. */
export const formatCounts = (runs: Array<Partial<Record<string, number>>>): string =>
  [...new Set(runs.flatMap(Object.keys))]
    .sort()
    .map((name) => `${name} ${formatRuns(runs.map((counts) => counts[name] ?? 0))}`)
    .join(', ') || 'none';
