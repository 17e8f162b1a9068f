import { SECOND } from '../../../common/duration';
import type { Json, JsonObject } from '../../json/json';
import { isObject, objectOf } from '../../json/json';
import { parseInstant } from '../../query/instant';
import type { Span } from '../../query/span';
import { lengthOf, overlap, unionOf } from '../../query/span';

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

/** Shorter numbers can be read as years or dates. This is March 1973. */
const EARLIEST_MS = 1e11;
/** `date_nanos` ends in 2262. */
const LATEST_MS = Date.UTC(2200, 0, 1);
const RANGE_KEYS = new Set(['gte', 'gt', 'lte', 'lt', 'format', 'time_zone', 'boost']);
const PLAIN_FORMAT = /^(?:(?:strict_)?date_(?:optional_)?time(?:_nanos|_no_millis)?|epoch_millis)$/;

export const listOf = (clauses: Json | undefined): Json[] =>
  Array.isArray(clauses) ? clauses : isObject(clauses) ? [clauses] : [];

const endAt = (bounds: JsonObject, key: string): Span | undefined => {
  const value = bounds[key];
  const from = parseInstant(value, bounds.format);
  if (from === undefined || from < EARLIEST_MS || from > LATEST_MS) return undefined;
  const iso = typeof value === 'string' && value.includes('T') ? value : undefined;
  // `time_zone` moves any time that names no zone of its own, on some engines even an epoch.
  if (bounds.time_zone !== undefined && !/(?:Z|[+-]\d\d:\d\d)$/.test(iso ?? '')) return undefined;
  if (key === 'lte' || key === 'gt') return { from, to: from + (iso && !iso.includes('.') ? SECOND : 1) };
  return { from, to: from + (iso && /\.\d{4}/.test(iso) ? 1 : 0) };
};

const timeRangeOf = (query: JsonObject): TimeRange | undefined => {
  const [entry, ...others] = Object.entries(objectOf(query.range));
  if (!entry || others.length > 0) return undefined;
  const [field, bounds] = [entry[0], objectOf(entry[1])];
  const keys = Object.keys(bounds).filter((key) => bounds[key] !== undefined);
  const formats = String(bounds.format ?? 'date_time').split('||');
  if (!keys.every((key) => RANGE_KEYS.has(key)) || !formats.every((each) => PLAIN_FORMAT.test(each))) {
    return undefined;
  }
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
