import type { JsonObject } from '../../json/json';
import { objectOf } from '../../json/json';
import { findResult, keyOf } from '../../query/aggregation_results';
import type { Definition } from '../mergers/definition';
import { numberOption, valueSourceOf } from '../mergers/definition';
import { detailOf, pairsIn } from '../mergers/percentiles';

const isPercentile = ({ kind }: Definition): boolean => kind.startsWith('percentile');

export const isEstimate = (definition: Definition): boolean =>
  isPercentile(definition) || definition.kind === 'cardinality';

const evidenceNamesOf = ({ name }: Definition): [count: string, quantiles: string] => [
  `${name} query_cache count`,
  `${name} query_cache quantiles`,
];

const PERCENTS = [0, 0.5, 1, ...Array.from({ length: 49 }, (_, i) => 2 * i + 2), 99, 99.5, 100];
const ENGINE_COMPRESSION = 100;

/** Of the digests that our result was made of. A time histogram carries the engine's own over. */
const compressionOf = (definition: Definition): number =>
  definition.parents.includes('date_histogram')
    ? numberOption(objectOf(definition.options.tdigest).compression, ENGINE_COMPRESSION)
    : detailOf(definition).compression;

/**
 * The aggregations for the direct search of a verification. Beside a gap in the data, two right estimates of a
 * percentile can be any distance apart, so the search also asks for the distribution, to compare them by rank.
 */
export const withEvidence = (definitions: readonly Definition[]): JsonObject => {
  const aggs: JsonObject = {};
  for (const definition of definitions) {
    const { name, source, children } = definition;
    aggs[name] =
      children.length > 0 ? { ...source, aggregations: undefined, aggs: withEvidence(children) } : source;
    if (!isPercentile(definition)) continue;
    const [count, quantiles] = evidenceNamesOf(definition);
    const values = valueSourceOf(definition);
    aggs[count] = { value_count: values };
    aggs[quantiles] = {
      percentiles: { ...values, percents: PERCENTS, tdigest: { compression: compressionOf(definition) } },
    };
  }
  return aggs;
};

export const withoutEvidence = (definitions: readonly Definition[], bucket: JsonObject): JsonObject => {
  const rest = { ...bucket };
  for (const name of definitions.filter(isPercentile).flatMap(evidenceNamesOf))
    rest[keyOf(bucket, name) ?? name] = undefined;
  return rest;
};

/** A merged percentile has seven digits. */
const DIGITS = 1e-6;

interface Evidence {
  count: number;
  compression: number;
  quantiles: Array<[percent: number, value: number]>;
}

/**
 * How many points of rank two right estimates can lie apart. Each can be off by one and a half of its centroids,
 * which are widest at the median, and engines differ by one value in which of a few they give.
 */
const slackAt = (percent: number, { count, compression }: Evidence): number => {
  const scale = (4 * Math.log(Math.max(1, count / compression)) + 24) / compression;
  return 1 + 3 * percent * (1 - percent / 100) * scale + 100 / count;
};

/** Whether `value` can be the percentile `percent` of the distribution. */
const liesAt = (value: number, percent: number, evidence: Evidence): boolean => {
  const slack = slackAt(percent, evidence);
  const [, low = -Infinity] = evidence.quantiles.filter(([each]) => each <= percent - slack).at(-1) ?? [];
  const [, high = Infinity] = evidence.quantiles.find(([each]) => each >= percent + slack) ?? [];
  const margin = DIGITS * Math.abs(value);
  return value + margin >= low && value - margin <= high;
};

/** How far the engine's HyperLogLog++ can lie from a true count. */
const countingErrorOf = ({ options }: Definition, count: number): number => {
  const entries = Math.ceil(numberOption(options.precision_threshold, 3000) / 0.75);
  const registers = 2 ** Math.min(18, Math.max(4, Math.floor(Math.log2(4 * entries)) + 1));
  // A `missing` counts once for each type that it is read as.
  const extra = options.missing === undefined ? 0 : 1;
  // Up to here it keeps a hash of 25 bits for each value, and two seldom collide.
  if (count <= (3 * registers) / 16) return extra + (count < 8 ? 0 : 1 + count / 500);
  // Six standard errors. The smallest sketches have long tails.
  return count * ((6 * 1.04) / Math.sqrt(registers)) * (registers < 256 ? 2 : 1);
};

/**
 * Whether our result is as right as the engine's estimate, from which it differs only in its numbers.
 *
 * @param bucket Holds `direct` and its evidence.
 */
export const agreesWithEstimate = (
  definition: Definition,
  ours: JsonObject,
  direct: JsonObject,
  bucket: JsonObject,
): boolean => {
  if (!isPercentile(definition)) {
    const count = Number(ours.value);
    return Math.abs(count - Number(direct.value)) <= countingErrorOf(definition, count);
  }
  const [count, distribution] = evidenceNamesOf(definition).map((name) => findResult(bucket, name));
  if (!count || !distribution) return false;
  const quantiles = pairsIn(distribution).map(([percent, value]): [number, number] => [
    percent,
    Number(value),
  ]);
  const [min = NaN, max = NaN] = [quantiles[0]?.[1], quantiles.at(-1)?.[1]];
  const evidence = { count: Number(count.value), compression: compressionOf(definition), quantiles };
  return pairsIn(ours).every(([point, result]) => {
    const value = Number(result);
    if (definition.kind === 'percentile_ranks') return liesAt(point, value, evidence);
    const isInRange = value >= min - DIGITS * Math.abs(min) && value <= max + DIGITS * Math.abs(max);
    return isInRange && liesAt(value, point, evidence);
  });
};
