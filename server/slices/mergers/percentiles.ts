import type { Json, JsonObject } from '../../json/json';
import { objectOf, stringifyJson } from '../../json/json';
import { bucketsOf, numberIn, resultOf } from '../../query/aggregation_results';
import { decline } from '../../query/decline';
import { double } from '../spelling';
import type { Definition } from './definition';
import { allowOptions, isList, numberOption, valueSourceOf, VALUE_SOURCE } from './definition';
import type { Merger, Planning } from './merger';
import { asking } from './merger';
import type { Sample } from './quantile_samples';
import { quantilesOf, sampleOf } from './quantile_samples';

const DEFAULT_PERCENTS = [1, 5, 25, 50, 75, 95, 99];

/** Checks what `percentiles` and `percentile_ranks` share. Gives the percents or values that were asked for, in order. */
const pointsOf = (
  definition: Definition,
  planning: Planning,
  name: string,
  fallback?: number[],
): number[] => {
  const { kind, options } = definition;
  allowOptions(definition, [...VALUE_SOURCE, name, 'keyed', 'tdigest']);
  if (options.keyed !== undefined && typeof options.keyed !== 'boolean')
    decline('aggregation_option', `${kind}.keyed`);
  // Dates and booleans come with a text form.
  if (typeof options.field === 'string') planning.requireField(options.field, ['integer', 'float']);
  if (options.value_type !== undefined) decline('aggregation_option', `${kind}.value_type`);
  const given = options[name] ?? fallback;
  const points = Array.isArray(given) ? given.map((each) => numberOption(each)).sort((a, b) => a - b) : [];
  const isPlain = points.length > 0 && new Set(points).size === points.length;
  return isPlain ? points : decline('aggregation_option', `${kind}.${name}`);
};

const written = ({ options }: Definition, points: number[], values: Array<number | null>): JsonObject => {
  const pairs = points.map((point, i): [Json, Json] => [double(point), double(values[i] ?? null)]);
  return {
    values:
      options.keyed === false
        ? pairs.map(([key, value]) => ({ key, value }))
        : Object.fromEntries(pairs.map(([key, value]) => [stringifyJson(key), value])),
  };
};

/** The pairs of a percent and its value, or of a value and its rank, keyed or not. */
export const pairsIn = ({ values }: JsonObject): Array<[point: number, value: Json | undefined]> =>
  Array.isArray(values)
    ? values.map(objectOf).map(({ key, value }) => [Number(key), value])
    : Object.entries(objectOf(values)).flatMap(([key, value]) =>
        key.endsWith('_as_string') ? [] : [[Number(key), value]],
      );

/**
 * How many percent apart the quantiles of a piece lie, and the compression of its t-digest. Beneath a list both are
 * paid for each bucket: in stored bytes, and in the engine's heap, where a digest takes up to 230 times its compression.
 */
export const detailOf = ({ parents }: Definition): { step: number; compression: number } => {
  const lists = parents.filter(isList);
  if (lists.length === 0) return { step: 0.25, compression: 2000 };
  return { step: 1, compression: lists.length === 1 && lists[0] === 'terms' ? 500 : 200 };
};

/** In percent, from either end. The second tells the engines' conventions apart. */
const TAILS = [0, 1e-5, 0.02, 0.1, 0.25, 0.5];
/** Slices that are alike have the window's percentile this near their own. */
const NEARBY = [0, 0.25, 0.5, 0.75, 1.25, 1.5, 1.75, 2.5, 3.5, 4.5];

const percentsToAsk = (wanted: number[], step: number): number[] => {
  const percents = [
    ...Array.from({ length: 100 / step }, (_, i) => i * step),
    ...TAILS.flatMap((tail) => [tail, 100 - tail]),
    ...wanted.flatMap((percent) => NEARBY.flatMap((distance) => [percent - distance, percent + distance])),
  ].map((percent) => Number(percent.toFixed(5)));
  return [...new Set(percents)].filter((percent) => percent >= 0 && percent <= 100).sort((a, b) => a - b);
};

/** Decoding a sample, or seeking one percentile in it, counts as this many buckets. That keeps a merge within 20 ms. */
const BUCKETS_PER_SEARCH = 5;

type Distribution = [samples: Sample[], min: number, max: number] | [];

/** Each piece gives its count and many quantiles, which together describe the window's distribution. */
export const percentiles = (definition: Definition, planning: Planning): Merger<Distribution> => {
  const wanted = pointsOf(definition, planning, 'percents', DEFAULT_PERCENTS);
  const { step, compression: usual } = detailOf(definition);
  const compression = Math.max(usual, numberOption(objectOf(definition.options.tdigest).compression, 0));
  const percents = percentsToAsk(wanted, step);
  const shares = percents.map((percent) => percent / 100);
  const source = valueSourceOf(definition);
  return {
    ask: asking(
      'filter',
      { match_all: {} },
      {
        stats: { stats: source },
        quantiles: { percentiles: { ...source, percents, tdigest: { compression } } },
      },
    ),
    read(result) {
      const stats = resultOf(result, 'stats');
      if (stats.count === 0) return [];
      const [count, min, max] = [numberIn(stats.count), numberIn(stats.min), numberIn(stats.max)];
      if (!Number.isFinite(Math.fround(Math.max(-min, max)))) decline('inexact_number');
      const quantiles = Object.values(objectOf(resultOf(result, 'quantiles').values)).map(numberIn);
      if (quantiles.length !== percents.length) decline('formatted_value', 'percentiles');
      // An engine's interpolation can be out of order by a rounding error.
      quantiles.sort((a, b) => a - b);
      return [[sampleOf(quantiles, shares, step / 100, count)], min, max];
    },
    combine(parts) {
      const filled = parts.filter((part): part is [Sample[], number, number] => part.length > 0);
      if (filled.length === 0) return [];
      return [
        ([] as Sample[]).concat(...filled.map(([samples]) => samples)),
        Math.min(...filled.map((part) => part[1])),
        Math.max(...filled.map((part) => part[2])),
      ];
    },
    typeOf: () => 'tdigest_percentiles',
    finish([samples, min = 0, max = 0], finishing) {
      if (!samples) return written(definition, wanted, []);
      const seek = (): JsonObject => {
        const quantileAt = quantilesOf(samples, shares);
        const exactly = (value: number): number =>
          [min, max].find((end) => Math.fround(end) === Math.fround(value)) ?? value;
        const valueAt = (percent: number): number =>
          percent === 0 ? min : percent === 100 ? max : exactly(quantileAt(percent / 100));
        return written(definition, wanted, wanted.map(valueAt));
      };
      // An order or a pipeline reads it at once, and one with a `meta` is copied.
      if (finishing.only || planning.hasPipelines || definition.meta !== undefined) {
        finishing.spend(BUCKETS_PER_SEARCH * samples.length * (wanted.length + 1));
        return seek();
      }
      const result = {};
      finishing.later.push(() => Object.assign(result, seek()));
      return result;
    },
  };
};

/** Values this near count as equal, since a `float` field does not keep them apart. */
const nextAfter = (value: number): number => value + Math.max(Math.abs(value) * 2 ** -22, 2 ** -126);

/** How many values lie below the first point, at it, between it and the next, and so on. */
type Counts = number[];

/** The ranks are counted, not estimated. Of the values that equal a point, half count as below it, as in the engines. */
export const percentileRanks = (definition: Definition, planning: Planning): Merger<Counts> => {
  const points = pointsOf(definition, planning, 'values');
  const bounds = points.flatMap((point) => [point, nextAfter(point)]);
  if (bounds.some((bound, i) => bound >= (bounds[i + 1] ?? Infinity))) decline('inexact_number');
  const ranges = [undefined, ...bounds].map((from, i) => ({ key: `${i}`, from, to: bounds[i] }));
  const source = valueSourceOf(definition);
  const sum = (counts: Counts): number => counts.reduce((total, count) => total + count, 0);
  return {
    ask: asking(
      'filter',
      { match_all: {} },
      { values: { value_count: source }, ranges: { range: { ...source, ranges } } },
    ),
    read(result) {
      const buckets = bucketsOf(resultOf(result, 'ranges'));
      const counts = ranges.map(({ key }) => numberIn(buckets.find((each) => each.key === key)?.doc_count));
      // A range counts a document once, however many of its values lie there.
      return sum(counts) === resultOf(result, 'values').value ? counts : decline('repeated_values');
    },
    combine: (parts) => ranges.map((_, i) => sum(parts.map((counts) => counts[i] ?? 0))),
    typeOf: () => 'tdigest_percentile_ranks',
    finish(counts) {
      const rankOf = (i: number): number => sum(counts.slice(0, 2 * i + 1)) + (counts[2 * i + 1] ?? 0) / 2;
      return written(
        definition,
        points,
        points.map((_, i) => (100 * rankOf(i)) / sum(counts)),
      );
    },
  };
};
