import type { Json, JsonObject } from '../../json/json';
import { isObject, objectOf, stringifyJson } from '../../json/json';
import { bucketsOf, isNumeric, keyOf } from '../../query/aggregation_results';
import { parseInstant } from '../../query/instant';
import { firstNameIn } from '../mergers/bucket_path';
import type { Definition } from '../mergers/definition';
import { flatten, numberOption } from '../mergers/definition';
import { DEFAULT_GRID_SIZE } from '../mergers/geo_grid';
import { isPipeline } from '../mergers/whole_contents';
import { listOf } from '../plan/time_ranges';
import { agreesWithEstimate, isEstimate, withoutEvidence } from './estimates';

/** How far two numbers may lie apart, given the name that they stand under. */
type Tolerance = (a: number, b: number, name: string) => number;

const SUMS = 1e-9;
/** Of the largest sum that a pipeline may have read. A difference of two sums keeps their rounding errors. */
const OPERANDS = 1e-12;
const CENTROID_DEGREES = 1e-6;

const relative =
  (share: number): Tolerance =>
  (a, b) =>
    share * Math.max(Math.abs(a), Math.abs(b), 1);

const toleranceOf = (definition: Definition, direct: JsonObject): Tolerance => {
  if (definition.kind === 'geo_centroid') return () => CENTROID_DEGREES;
  if (!definition.kind.startsWith('extended_stats')) return relative(SUMS);
  // A variance is the difference of two large sums, and inherits their rounding errors.
  const error = SUMS * (Number(direct.sum_of_squares) / Number(direct.count) || 0);
  return (a, b, name) =>
    relative(SUMS)(a, b, name) +
    (name.startsWith('variance') ? error : /^(?:std|upper|lower)/.test(name) ? Math.sqrt(error) : 0);
};

/** Big integers are told apart by all their digits. */
const isSameNumber = (a: Json | undefined, b: Json | undefined): boolean =>
  typeof a === 'bigint' || typeof b === 'bigint' ? a === b : Number(a) === Number(b);

const differ = (a: Json | undefined, b: Json | undefined, tolerance: Tolerance, name = ''): boolean => {
  if (isNumeric(a) && isNumeric(b)) {
    const [left, right] = [Number(a), Number(b)];
    return /^key$|count$/.test(name)
      ? !isSameNumber(a, b)
      : Math.abs(left - right) > tolerance(left, right, name);
  }
  if (Array.isArray(a) && Array.isArray(b)) {
    return a.length !== b.length || a.some((item, i) => differ(item, b[i], tolerance, name));
  }
  if (!isObject(a) || !isObject(b)) return a !== b;
  return Object.keys({ ...a, ...b }).some((key) => differ(a[key], b[key], tolerance, key));
};

/** Hits that tie in their sort values may come in any order, and either may be the one that is cut. */
const withoutTies = (kind: string, result: JsonObject): Json => {
  const { total, hits = result.top } = objectOf(result.hits);
  const sorts = (Array.isArray(hits) ? hits : []).map((hit) => stringifyJson(objectOf(hit).sort ?? null));
  return kind === 'top_hits' ? [total ?? null, sorts] : sorts;
};

/** Whether a hit that both must show alike differs: the same document, or metrics whose place no tie can change. */
const haveDifferentHit = (ours: JsonObject, direct: JsonObject): boolean => {
  const namedHitsOf = ({ hits, top }: JsonObject): Array<[string, JsonObject]> => {
    const found = listOf(top ?? objectOf(hits).hits).map(objectOf);
    const names = found.map(({ _index, _routing, _id, sort }) =>
      stringifyJson(top ? (sort ?? null) : [_index ?? null, _routing ?? null, _id ?? null]),
    );
    const isAlone = (name: string): boolean => names.indexOf(name) === names.lastIndexOf(name);
    const isSure = (hit: JsonObject, i: number): boolean =>
      top ? i < found.length - 1 : hit._id !== undefined;
    return found.flatMap((hit, i) =>
      isSure(hit, i) && isAlone(String(names[i])) ? [[String(names[i]), hit]] : [],
    );
  };
  const own = new Map(namedHitsOf(ours));
  return namedHitsOf(direct).some(([name, hit]) => differ(own.get(name) ?? hit, hit, () => 0));
};

/** Whether the engine says, or cannot rule out, that it left out documents in a list. */
const isApproximate = (
  { kind, options }: Definition,
  direct: JsonObject,
  isReducedInParts: boolean,
): boolean => {
  if (kind.endsWith('_grid'))
    return bucketsOf(direct).length >= numberOption(options.size, DEFAULT_GRID_SIZE);
  // Elasticsearch loses the error of a nested list in a partial reduction.
  const mayHideError = isReducedInParts && direct.sum_other_doc_count !== 0;
  return kind.endsWith('terms') && (direct.doc_count_error_upper_bound !== 0 || mayHideError);
};

/** Whether two right answers can order a list differently, by estimates or by the values of hits that tie. */
const hasLooseOrder = ({ options, children }: Definition): boolean => {
  const names = listOf(options.order).flatMap((each) => Object.keys(objectOf(each)).map(firstNameIn));
  return flatten(children.filter(({ name }) => names.includes(name))).some(
    (each) => isEstimate(each) || each.kind === 'top_metrics',
  );
};

/** Some engines add an empty `meta` when they rewrite an aggregation. */
const withoutEmptyMeta = ({ meta, ...result }: JsonObject): JsonObject =>
  Object.keys(objectOf(meta)).length > 0 ? { meta, ...result } : result;

/**
 * OpenSearch 3.6 can begin or end a histogram with empty buckets for documents that the query does not match.
 * Which ones depends on its segments. Those that `extended_bounds` ask for stay.
 */
const withoutStrayBuckets = ({ kind, options }: Definition, direct: JsonObject): JsonObject => {
  if (kind !== 'date_histogram' || !Array.isArray(direct.buckets)) return direct;
  const bounds = objectOf(options.extended_bounds);
  const [min = Infinity, max = -Infinity] = [bounds.min, bounds.max].map((bound) =>
    parseInstant(bound, 'date_time||epoch_millis'),
  );
  const buckets = bucketsOf(direct);
  const isWanted = ({ key, doc_count: count }: JsonObject, at: number): boolean =>
    count !== 0 || (Number(key) <= max && Number(buckets[at + 1]?.key ?? Infinity) > min);
  const wanted = buckets.map(isWanted);
  const kept = buckets.slice(Math.max(0, wanted.indexOf(true)), wanted.lastIndexOf(true) + 1);
  return kept.length === buckets.length ? direct : { ...direct, buckets: kept };
};

class Comparison {
  /** Once a list or an estimate differs as it may, so does whatever a pipeline makes of it. */
  isLoose = false;
  private largestSum = 0;

  constructor(
    private readonly comparesPipelines: boolean,
    private readonly isReducedInParts: boolean,
  ) {}

  bucket(definitions: Definition[], ours: JsonObject, direct: JsonObject): string | undefined {
    const [ownRest, directRest] = [{ ...ours }, withoutEvidence(definitions, direct)];
    for (const definition of [...definitions].sort((a, b) => Number(isPipeline(a)) - Number(isPipeline(b)))) {
      const key = keyOf(direct, definition.name) ?? keyOf(ours, definition.name);
      if (key === undefined) continue;
      // The type of an empty list depends on which shards Elasticsearch happened to skip.
      const isEmptyList = definition.kind === 'terms' && bucketsOf(objectOf(direct[key])).length === 0;
      const ownKey = (isEmptyList && keyOf(ours, definition.name)) || key;
      const [own, theirs] = [ours[ownKey], direct[key]];
      ownRest[ownKey] = directRest[key] = undefined;
      if (!this.comparesPipelines && isPipeline(definition)) continue;
      if (!isObject(own) || !isObject(theirs)) return definition.kind;
      // It is the engine's own, and may be an estimate of any kind.
      this.isLoose ||= Boolean(definition.isDirect);
      if (definition.isDirect) continue;
      const difference = isEstimate(definition)
        ? this.estimate(definition, own, theirs, direct)
        : this.result(definition, withoutEmptyMeta(own), withoutEmptyMeta(theirs));
      if (difference !== undefined) return difference;
    }
    return differ(ownRest, directRest, relative(SUMS)) ? 'bucket' : undefined;
  }

  private estimate(
    definition: Definition,
    ours: JsonObject,
    direct: JsonObject,
    bucket: JsonObject,
  ): string | undefined {
    if (!differ(ours, direct, () => 0)) return undefined;
    this.isLoose = true;
    const isSameForm = !differ(ours, direct, () => Infinity);
    return isSameForm && agreesWithEstimate(definition, ours, direct, bucket) ? undefined : definition.kind;
  }

  private toleranceFor(definition: Definition, direct: JsonObject): Tolerance {
    const own = toleranceOf(definition, direct);
    if (isPipeline(definition)) return (a, b, name) => own(a, b, name) + OPERANDS * this.largestSum;
    if (/^(?:sum|avg|stats|extended_stats)$/.test(definition.kind))
      this.largestSum = Math.max(this.largestSum, Math.abs(Number(direct.value ?? direct.sum)) || 0);
    return own;
  }

  private result(definition: Definition, ours: JsonObject, sent: JsonObject): string | undefined {
    const { kind, children } = definition;
    const hasMore =
      Array.isArray(sent.buckets) && Array.isArray(ours.buckets) && sent.buckets.length > ours.buckets.length;
    const direct = hasMore ? withoutStrayBuckets(definition, sent) : sent;
    if (direct !== sent) this.isLoose = true;
    const tolerance = this.toleranceFor(definition, direct);
    if (isApproximate(definition, direct, this.isReducedInParts && definition.parents.length > 0))
      return void (this.isLoose = true);
    if (kind.startsWith('top_')) {
      const isSameOrder = !differ(withoutTies(kind, ours), withoutTies(kind, direct), tolerance);
      return isSameOrder && !haveDifferentHit(ours, direct) ? undefined : kind;
    }
    const within = (own: JsonObject, theirs: JsonObject): string | undefined => {
      const difference = this.bucket(children, own, theirs);
      return difference && `${kind} > ${difference}`;
    };
    if (direct.doc_count !== undefined) return within(ours, direct);
    if (direct.buckets === undefined) return differ(ours, direct, tolerance) ? kind : undefined;

    if (hasLooseOrder(definition)) {
      this.isLoose = true;
      const own = new Map(bucketsOf(ours).map((bucket) => [stringifyJson(bucket.key ?? null), bucket]));
      if (own.size !== bucketsOf(direct).length) return kind;
      return bucketsOf(direct)
        .map((bucket) => {
          const twin = own.get(stringifyJson(bucket.key ?? null));
          return twin && within(twin, bucket);
        })
        .find(Boolean);
    }

    const outline = (result: JsonObject): Json => ({
      ...result,
      buckets: Object.keys(result.buckets ?? {}).sort(),
    });
    if (differ(outline(ours), outline(direct), tolerance)) return kind;
    for (const [name, bucket] of Object.entries(direct.buckets ?? {})) {
      const difference = within(objectOf((ours.buckets as JsonObject)[name]), objectOf(bucket));
      if (difference !== undefined) return difference;
    }
    return undefined;
  }
}

/**
 * Where two buckets, or two `aggregations`, differ by more than two direct searches may. It names kinds of
 * aggregation only, so that it can be logged.
 *
 * @param direct From a search whose aggregations went through `withEvidence`.
 * @param answer The whole of that search's answer.
 */
export const differenceBetween = (
  definitions: Definition[],
  ours: JsonObject,
  direct: JsonObject,
  { num_reduce_phases: phases }: JsonObject = {},
): string | undefined => {
  const isReducedInParts = Number(phases) > 1;
  const withoutPipelines = new Comparison(false, isReducedInParts);
  const difference = withoutPipelines.bucket(definitions, ours, direct);
  if (difference !== undefined || withoutPipelines.isLoose || !flatten(definitions).some(isPipeline))
    return difference;
  return new Comparison(true, isReducedInParts).bucket(definitions, ours, direct);
};
