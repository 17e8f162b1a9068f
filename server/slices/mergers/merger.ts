import type { Json, JsonObject } from '../../json/json';
import { isObject, RawNumber } from '../../json/json';
import type { Span } from '../../query/span';
import type { Rounding } from '../plan/rounding';
import { double } from '../spelling';
import type { Definition } from './definition';
import type { DirectNeeds } from './direct_needs';

/** The families of field types that mergers tell apart. */
export type FieldKind = 'text' | 'ip' | 'integer' | 'float' | 'boolean' | 'date' | 'point';

/** For the fields of `Planning.requireField` that are mapped. */
export type FieldKinds = ReadonlyMap<string, FieldKind>;

/** What the last search of a top-up asks over the whole window, beside the edges. */
export interface DirectSearch {
  aggs: JsonObject;
  /** Queries, one of which matches each document that they need. Undefined if they need all. */
  documents?: JsonObject[];
}

/** What a merger knows when it writes the answer. */
export interface Finishing {
  /** The results of `Planning.blank`. */
  blanks: JsonObject;
  fieldKinds: FieldKinds;
  typedKeys: boolean;
  /** The aggregations to finish, if not all: to put a list in order, or to forecast `needs`. */
  only?: ReadonlySet<Definition>;
  /** This bucket in the answer to the `DirectSearch`, if it was asked for. */
  direct?: JsonObject;
  /** What that search was made for. */
  asked: DirectNeeds;
  /** Takes what else it should have asked for. The result is of no use if it lacked anything. */
  needs: DirectNeeds;
  /** Takes long work that completes a result afterwards, in turns with other requests. */
  later: Array<() => unknown>;
  /** Counts buckets, and declines an answer that the engine would refuse as too large. Other long work counts too. */
  spend(buckets: number): void;
}

/**
 * Merges one aggregation. A `Part` is its result over some stretch of time, as plain JSON. No method changes
 * what it is given, and any may decline.
 */
export interface Merger<Part = unknown> {
  /** The aggregation to run on each piece of the window. */
  ask: JsonObject;
  /** @param type The prefix that `typed_keys` gave the result, if any. */
  read(result: JsonObject, type: string): Part;
  /** Takes one part or more, in any order and grouping. */
  combine(parts: Part[]): Part;
  finish(part: Part, finishing: Finishing): JsonObject;
  /** The prefix for `typed_keys`, where that is not the aggregation's kind. */
  typeOf?(part: Part, finishing: Finishing): string;
  askDirectly?: Contents['askDirectly'];
}

/** A bucket's document count, and then whatever its aggregations need. */
export type BucketPart = [count: number, ...rest: unknown[]];

/** Merges what lies in one bucket. */
export interface Contents {
  asks: JsonObject;
  read(bucket: JsonObject): BucketPart;
  combine(parts: BucketPart[]): BucketPart;
  /** Gives a new object, with `doc_count`. */
  finish(part: BucketPart, finishing: Finishing): JsonObject;
  askDirectly(needs: DirectNeeds, fieldKinds: FieldKinds): DirectSearch;
}

/** What a merger knows of the search, and can ask of it. */
export interface Planning {
  timeField: string;
  /** From the window's first start to its last end. */
  hull: Span;
  mayCutNarrowBuckets: boolean;
  /** See `Caller`. */
  mayBeMasked: boolean;
  /** Anywhere in the search. */
  hasPipelines: boolean;
  /** Empty, except in the plan for the edges of one top-up. */
  needs: DirectNeeds;
  contentsOf(definitions: Definition[]): Contents;
  /** Runs an aggregation over no documents, to learn the engine's own empty buckets. Gives the result's name. */
  blank(aggregation: JsonObject): string;
  /** No seam will cut a bucket of this histogram. */
  keepWhole(rounding: Rounding): void;
  /** Seams will lie where this histogram's buckets start, except near the window's edges. */
  follow(rounding: Rounding): void;
  /** This part of the request moves with the window, and does not change a slice. */
  ignoreInKey(part: JsonObject): void;
  /** The search is declined unless the field is unmapped, or of one of these kinds in all indices alike. */
  requireField(field: string, kinds: readonly FieldKind[]): void;
}

export type MergerFactory = (definition: Definition, planning: Planning) => Merger;

/** An aggregation for the engine. Some versions refuse an empty `aggs`. */
export const asking = (kind: string, options: JsonObject, asks: JsonObject): JsonObject =>
  Object.keys(asks).length > 0 ? { [kind]: options, aggs: asks } : { [kind]: options };

/** The prefix that `typed_keys` gave a result's key, if any. */
export const typeIn = (key = ''): string => key.slice(0, Math.max(0, key.indexOf('#')));

/** A value of the request as it reads in an answer. */
const echo = (value: Json): Json => {
  if (Array.isArray(value)) return value.map(echo);
  if (isObject(value))
    return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, each && echo(each)]));
  const isFraction =
    value instanceof RawNumber
      ? /[.eE]/.test(value.text)
      : typeof value === 'number' && !Number.isInteger(value);
  return isFraction ? double(Number(value)) : value;
};

/** A result under its name, with the `meta` of its definition. */
export const place = (
  bucket: JsonObject,
  { name, meta }: Definition,
  type: string,
  result: JsonObject,
  { typedKeys }: Finishing,
): void => {
  bucket[typedKeys ? `${type}#${name}` : name] =
    meta === undefined ? result : { meta: echo(meta), ...result };
};
