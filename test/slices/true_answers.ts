import { parseRequest } from '../../server/json/parse';
import { definitionsIn } from '../../server/slices/mergers/definition';
import { differenceBetween } from '../../server/slices/verification/compare';
import { withEvidence } from '../../server/slices/verification/estimates';
import { differenceOf } from './rig';

/**
 * Whether `value` is within 1% of the percentile, or within 0.2 points of its rank. Of fewer than 500 values a single
 * one is more than that, and the engines themselves differ by one.
 */
export const isTruePercentile = (sorted: number[], percent: number, value: number) => {
  const indexAt = (share: number, round) =>
    Math.min(sorted.length - 1, Math.max(0, round(share * sorted.length)));
  const span = (points: number) => [
    sorted[indexAt((percent - points) / 100, (rank) => Math.ceil(rank - 1e-9) - 1)],
    sorted[indexAt((percent + points) / 100, (rank) => Math.floor(rank + 1e-9))],
  ];
  const isIn = ([low, high], share) =>
    value >= low - share * Math.abs(low) && value <= high + share * Math.abs(high);
  return isIn(span(0), 0.01) || isIn(span(Math.max(0.2, 100 / sorted.length)), 1e-6);
};

/** The share of the values below `point`, in percent. Those that equal it count half. */
export const trueRankOf = (values: number[], point: number) =>
  (100 * values.reduce((sum, each) => sum + (1 + Math.sign(point - each)) / 2, 0)) / values.length;

const estimateIn = (definition) => definition.percentiles ?? definition.percentile_ranks;

/** Beside each estimate, a list of the values that it is made of. */
const withValues = (aggs: object) =>
  Object.fromEntries(
    Object.entries(aggs).flatMap(([name, definition]) => {
      const { field, missing } = estimateIn(definition) ?? {};
      const own = [name, { ...definition, aggs: definition.aggs && withValues(definition.aggs) }];
      const terms = { field, missing, size: 5000, order: { _key: 'asc' } };
      return field ? [own, [`${name} values`, { terms }]] : [own];
    }),
  );

/** Puts our estimates in place of the engine's wherever they are true, and takes the lists of values away. */
const adoptTrueEstimates = (aggs: object, ours, direct) => {
  const keyOf = (name: string) => Object.keys(direct).find((key) => key.replace(/^\w+#/, '') === name);
  for (const [name, definition] of Object.entries(aggs)) {
    const [own, theirs] = [ours?.[keyOf(name)], direct[keyOf(name)]];
    if (definition.aggs && theirs) {
      if (!theirs.buckets) adoptTrueEstimates(definition.aggs, own, theirs);
      for (const [at, bucket] of Object.entries(theirs.buckets ?? {}))
        adoptTrueEstimates(definition.aggs, own?.buckets?.[at], bucket);
    }
    if (!estimateIn(definition)) continue;
    const { buckets } = direct[keyOf(`${name} values`)];
    direct[keyOf(`${name} values`)] = undefined;
    const values = buckets.flatMap(({ key, doc_count: count }) => Array(count).fill(Number(key)));
    const isTrue = (point, value) =>
      definition.percentiles
        ? isTruePercentile(values, Number(point), Number(value))
        : Math.abs(trueRankOf(values, Number(point)) - Number(value)) < 1e-9;
    for (const [at, entry] of Object.entries(own?.values ?? {})) {
      if (values.length === 0 || !(at in theirs.values)) continue;
      if (!Array.isArray(own.values)) theirs.values[at] = isTrue(at, entry) ? entry : theirs.values[at];
      else if (isTrue(entry.key, entry.value)) theirs.values[at].value = entry.value;
    }
  }
};

const TYPE_OF_EMPTY_LIST = /"[sld]terms#(?=[^"]*":\{(?:"meta":\{[^}]*\},)?[^{[]*"buckets":\[\])/g;

/** Where a merged answer differs from a direct search. A percentile may instead be true to the values themselves. */
export const differenceFromTruth = async (rig, body, answer, params = {}) => {
  const reply = await rig.search({ body: { ...body, aggs: body.aggs && withValues(body.aggs) }, params });
  // Two direct searches on Elasticsearch can type an empty list differently, if some index lacks its field.
  const textOf = (each) => String(each.bytes()).replace(TYPE_OF_EMPTY_LIST, '"terms#');
  const [ours, direct] = [answer, reply].map((each) => parseRequest(textOf(each)));
  if (direct.aggregations) adoptTrueEstimates(body.aggs, ours.aggregations, direct.aggregations);
  return differenceOf(ours, direct);
};

/** What the product's own verification makes of a merged answer. */
export const differenceFromDirect = async (rig, body, answer, params = {}) => {
  const definitions = definitionsIn(body);
  const direct = await rig.direct({ ...body, aggs: body.aggs && withEvidence(definitions) }, params);
  return differenceBetween(definitions, answer.value().aggregations ?? {}, direct.aggregations ?? {});
};
