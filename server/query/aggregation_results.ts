import type { Json, JsonObject } from '../json/json';
import { isObject, objectOf, RawNumber } from '../json/json';
import { decline } from './decline';

/** The key under which a bucket holds an aggregation. With `typed_keys` that is `type#name`. */
export const keyOf = (bucket: JsonObject, name: string): string | undefined =>
  isObject(bucket[name])
    ? name
    : Object.keys(bucket).find((key) => key.includes('#') && key.slice(key.indexOf('#') + 1) === name);

export const findResult = (bucket: JsonObject, name: string): JsonObject | undefined => {
  const key = keyOf(bucket, name);
  return key === undefined ? undefined : objectOf(bucket[key]);
};

/** The result of an aggregation that was asked for, and so must be there. */
export const resultOf = (bucket: JsonObject, name: string): JsonObject =>
  findResult(bucket, name) ?? decline('search_failed');

export const bucketsOf = ({ buckets }: JsonObject): JsonObject[] =>
  (Array.isArray(buckets) ? buckets : Object.values(objectOf(buckets))) as JsonObject[];

export const isNumeric = (value: Json | undefined): boolean =>
  typeof value === 'number' || typeof value === 'bigint' || value instanceof RawNumber;

/** The engine writes infinities as text, and no arithmetic on those is attempted. */
export const numberIn = (value: Json | undefined): number =>
  isNumeric(value) ? Number(value) : decline('inexact_number');
