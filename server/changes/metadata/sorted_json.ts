import type { Json } from '../../json/json';
import { isObject, stringifyJson } from '../../json/json';

/** Nodes print some objects in the order of a hash table. */
export const sortedJson = (value: Json | undefined): string => {
  if (Array.isArray(value)) return `[${value.map(sortedJson).join()}]`;
  if (!isObject(value)) return stringifyJson(value ?? null);
  const keys = Object.keys(value).sort();
  return `{${keys.map((key) => `${JSON.stringify(key)}:${sortedJson(value[key])}`).join()}}`;
};
