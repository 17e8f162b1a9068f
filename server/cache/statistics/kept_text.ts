import type { Json } from '../../query/json';
import { isObject, RawNumber, stringifyJson } from '../../query/json';
import { MAX_DEPTH } from '../../query/query';
import type { Origin } from '../call';

const MAX_LABEL_LENGTH = 256;
/** Longer queries are not kept or logged. Dashboards send a few kilobytes. */
export const MAX_QUERY_LENGTH = 64 * 1024;

export const clip = (text: string): string =>
  text.length > MAX_LABEL_LENGTH ? `${text.slice(0, MAX_LABEL_LENGTH - 1)}…` : text;

/** A copy, because V8 would keep a whole request alive for the sake of a slice of it. */
export const detach = (text: string): string => Buffer.from(text, 'utf16le').toString('utf16le');

/** Text that a client sent, made fit to be held for long. */
export function keep(text: string): string;
export function keep(text: string | undefined): string | undefined;
export function keep(text: string | undefined): string | undefined {
  return text === undefined ? undefined : detach(clip(text));
}

export const keepTitled = (titled: Origin['dashboard']): Origin['dashboard'] =>
  titled && { id: keep(titled.id), title: keep(titled.title) };

/** What is left of `room` after about the length of `value` as JSON. It stops looking once nothing is. */
const roomAfter = (value: Json | undefined, room: number, depth: number): number => {
  if (depth > MAX_DEPTH) return -1;
  if (typeof value === 'string') return room - value.length - 2;
  if (value instanceof RawNumber) return room - value.text.length;
  let left = room - 2;
  if (Array.isArray(value)) {
    for (let at = 0; at < value.length && left >= 0; at += 1) left = roomAfter(value[at], left, depth + 1);
  } else if (isObject(value)) {
    for (const key in value) {
      left = roomAfter(value[key], left - key.length - 3, depth + 1);
      if (left < 0) break;
    }
  }
  return left;
};

export const isShort = (value: Json): boolean => roomAfter(value, MAX_QUERY_LENGTH, 0) >= 0;

/** Undefined if it would be too long, which is found out without writing it. */
export const shortJson = (value: Json): string | undefined => {
  const text = isShort(value) ? stringifyJson(value) : undefined;
  return text !== undefined && text.length <= MAX_QUERY_LENGTH ? text : undefined;
};
