import type { Json, JsonObject } from '../../json/json';
import { isObject, RawNumber } from '../../json/json';
import { parseDigits, parseInstant, parseIso } from '../../query/instant';
import type { Query } from '../../query/query';

/** Smaller numbers are not taken for times. It is also above every hash, so the two cannot be confused. */
const EARLIEST_TIME = 1e11;
const TIME_LENGTH = { min: String(EARLIEST_TIME).length, max: 40 };
const WINDOW_BOUNDS = new Set(['gte', 'gt', 'lte', 'lt', 'from', 'to', '_tstart', '_tend']);

const hashOf = (text: string, seed = 0x811c9dc5): number => {
  let hash = seed;
  for (let at = 0; at < text.length; at += 1) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  return hash >>> 0;
};

export const isTime = (leaf: number): boolean => leaf >= EARLIEST_TIME;

const leafOf = (value: Json | undefined): number => {
  const text = value instanceof RawNumber ? value.text : String(value);
  const mayBeTime = text.length >= TIME_LENGTH.min && text.length <= TIME_LENGTH.max;
  const time = mayBeTime ? (parseDigits(value) ?? parseIso(text)) : undefined;
  return time !== undefined && isTime(time) ? time : hashOf(text);
};

/** The bounds of a window move with each refresh, and keys allow for that already. */
const isKeyed = (object: JsonObject, key: string): boolean =>
  key !== 'extended_bounds' &&
  key !== 'hard_bounds' &&
  !(WINDOW_BOUNDS.has(key) && parseInstant(object[key], object.format) !== undefined);

/** Calls `visit` with each plain value that is part of the key, and the steps that lead to it. */
const walk = (
  { body, params: { preference: _, ...params } }: Query,
  visit: (value: Json | undefined, steps: string[]) => void,
): void => {
  const steps: string[] = [];
  const enter = (step: string, value: Json | undefined): void => {
    steps.push(step);
    if (Array.isArray(value)) value.forEach((item, position) => enter(String(position), item));
    else if (!isObject(value)) visit(value, steps);
    else for (const key in value) if (isKeyed(value, key)) enter(key, value[key]);
    steps.pop();
  };
  for (const key in body) enter(key, body[key]);
  for (const key in params) enter(`?${key}`, params[key]);
};

/** A query without its text: a hash of its layout, and for each plain value the time that it names or a hash. */
export const leavesOf = (query: Query): { layout: number; leaves: number[] } => {
  const leaves: number[] = [];
  let layout = 0;
  walk(query, (value, steps) => {
    layout = hashOf(steps[steps.length - 1] ?? '', layout + steps.length);
    leaves.push(leafOf(value));
  });
  return { layout, leaves };
};

/** Where the leaves at these positions are, as a modifier's `key` names them. */
export const pathsOf = (query: Query, positions: readonly number[]): string[] => {
  const paths: string[] = [];
  let position = 0;
  walk(query, (_value, steps) => {
    if (positions.includes(position++)) paths.push(steps.join('.'));
  });
  return paths;
};
