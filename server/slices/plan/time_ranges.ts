import { DAY, HOUR } from '../../../common/duration';
import type { Json, JsonObject } from '../../json/json';
import { isObject, objectOf } from '../../json/json';
import type { Time } from '../../query/instant';
import { EARLIEST_MS, readTime } from '../../query/instant';
import type { Span } from '../../query/span';
import { lengthOf, overlap, unionOf } from '../../query/span';
import { zoneOf } from './time_zone';

/**
 * A `range` query on a time. Each end is known only as a short span, since the engine rounds `lte` and `gt` up
 * and may count in nanoseconds.
 */
export interface TimeRange {
  field: string;
  /** The very object in the query. */
  bounds: JsonObject;
  start?: Span;
  end?: Span;
}

/** `date_nanos` ends in 2262. */
const LATEST_MS = Date.UTC(2200, 0, 1);
const RANGE_KEYS = new Set(['gte', 'gt', 'lte', 'lt', 'format', 'time_zone', 'boost']);

export const listOf = (clauses: Json | undefined): Json[] =>
  Array.isArray(clauses) ? clauses : isObject(clauses) ? [clauses] : [];

/** How far `time_zone` can move a time back, at least and at most. Undefined if that cannot be told. */
const shiftOf = ({ at, zone }: Time, name: Json | undefined): [least: number, most: number] | undefined => {
  if (name === undefined || zone === 'written') return [0, 0];
  if (typeof name !== 'string') return undefined;
  const offsets = [at - DAY, at + DAY].map(zoneOf(name));
  // The engine's table of zones may be older or newer than ours.
  const doubt = /^(?:Z|UTC|GMT|Etc\/UTC|[+-][\d:]+)$/.test(name) ? 0 : HOUR;
  const [least, most] = [Math.min(...offsets) - doubt, Math.max(...offsets) + doubt];
  // Only some engines move an epoch.
  return zone === 'local' || (least === 0 && most === 0) ? [least, most] : undefined;
};

const endAt = (bounds: JsonObject, key: string): Span | undefined => {
  const time = readTime(bounds[key], bounds.format);
  if (!time?.isSure || time.at < EARLIEST_MS || time.at > LATEST_MS) return undefined;
  const shift = shiftOf(time, bounds.time_zone);
  const length = key === 'lte' || key === 'gt' || time.hasRemainder ? time.unitMs : 0;
  return shift && { from: time.at - shift[1], to: time.at - shift[0] + length };
};

const timeRangeOf = (query: JsonObject): TimeRange | undefined => {
  const [entry, ...others] = Object.entries(objectOf(query.range));
  if (!entry || others.length > 0) return undefined;
  const [field, bounds] = [entry[0], objectOf(entry[1])];
  const keys = Object.keys(bounds).filter((key) => bounds[key] !== undefined);
  if (!keys.every((key) => RANGE_KEYS.has(key))) return undefined;
  const starts = keys.filter((key) => key.startsWith('gt')).map((key) => endAt(bounds, key));
  const ends = keys.filter((key) => key.startsWith('lt')).map((key) => endAt(bounds, key));
  const all = [...starts, ...ends];
  if (starts.length > 1 || ends.length > 1 || all.length === 0 || all.includes(undefined)) return undefined;
  return { field, bounds, start: starts[0], end: ends[0] };
};

/** Ranges on one field, of which every matching document meets at least one. */
export interface Window {
  field: string;
  ranges: TimeRange[];
  spans: Span[];
}

const eitherOf = (alternatives: Window[][]): Window[] =>
  (alternatives[0] ?? []).flatMap(({ field }) => {
    const windows = alternatives.flatMap((each) => each.find((window) => window.field === field) ?? []);
    if (windows.length < alternatives.length) return [];
    const ranges = windows.flatMap((window) => window.ranges);
    return { field, ranges, spans: unionOf(windows.flatMap(({ spans }) => spans)) };
  });

/**
 * The windows that bound a query, shortest first. Two required ranges are not intersected, since a document
 * with two times could meet both from outside the intersection, and go unseen.
 */
export const windowsOf = (query: Json | undefined): Window[] => {
  const { bool, constant_score: constant } = objectOf(query);
  if (isObject(constant)) return windowsOf(constant.filter);
  if (!isObject(bool)) {
    const range = timeRangeOf(objectOf(query));
    if (!range?.start || !range.end || range.start.from >= range.end.to) return [];
    return [{ field: range.field, ranges: [range], spans: [{ from: range.start.from, to: range.end.to }] }];
  }
  const required = [...listOf(bool.filter), ...listOf(bool.must)];
  const least = bool.minimum_should_match;
  const needsOne = least === undefined ? required.length === 0 : String(least) === '1';
  return [
    ...required.flatMap(windowsOf),
    ...(needsOne ? eitherOf(listOf(bool.should).map(windowsOf)) : []),
  ].sort((a, b) => lengthOf(a.spans) - lengthOf(b.spans));
};

/** Every range on `field` in a filter, however it is combined with others. */
export const rangesIn = (query: Json | undefined, field: string): TimeRange[] => {
  const { bool, constant_score: constant } = objectOf(query);
  if (isObject(bool ?? constant)) {
    const { filter, must, should, must_not: mustNot } = objectOf(bool ?? constant);
    return [filter, must, should, mustNot].flatMap(listOf).flatMap((clause) => rangesIn(clause, field));
  }
  const range = timeRangeOf(objectOf(query));
  return range?.field === field ? [range] : [];
};

/**
 * Which of the ranges hold throughout a slice. While this stays the same, so does the slice's result, wherever
 * their ends move. Undefined if an end cuts the slice.
 */
export const signatureOf = (ranges: readonly TimeRange[], slice: Span): string | undefined => {
  let signature = '';
  for (const { start, end } of ranges) {
    if ((start && overlap(start, slice)) || (end && overlap(end, slice))) return undefined;
    signature += Number((!start || start.to <= slice.from) && (!end || slice.to <= end.from));
  }
  return signature;
};

/** A copy in which the very objects of `standIns`, such as the bounds of ranges, are replaced. */
export const replacing = (part: Json, standIns: ReadonlyMap<JsonObject, Json>): Json => {
  if (Array.isArray(part)) return part.map((item) => replacing(item, standIns));
  if (!isObject(part) || typeof part.toJSON === 'function') return part;
  return (
    standIns.get(part) ??
    Object.fromEntries(
      Object.entries(part).map(([key, member]) => [key, member && replacing(member, standIns)]),
    )
  );
};
