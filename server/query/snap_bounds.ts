import { MINUTE, parseDuration } from '../../common/duration';
import type { Json, JsonObject } from '../json/json';
import { isObject } from '../json/json';
import type { Query } from './query';

/** Since 2012 every zone's offset, and every change of it, has fallen on a quarter of an hour. */
const ZONE_GRID_MS = 15 * MINUTE;
const ZONE_GRID_SINCE = Date.UTC(2012, 0, 1);
const CALENDAR_OF_HOURS = /^(?:1[hdwMqy]|hour|day|week|month|quarter|year)$/;

const greatestCommonDivisor = (a: number, b: number): number =>
  b === 0 ? a : greatestCommonDivisor(b, a % b);

/** A step on which every bucket of this histogram begins. */
const gridOf = ({
  fixed_interval: fixed,
  calendar_interval: calendar,
  time_zone: zone,
  offset,
}: JsonObject): number | undefined => {
  if (offset !== undefined) return undefined;
  // A zone given as an offset can be any number of minutes.
  if (typeof zone === 'string' && /\d/.test(zone) && !/^[+-]\d\d:(?:00|15|30|45)$/.test(zone))
    return undefined;
  if (typeof calendar === 'string') return CALENDAR_OF_HOURS.test(calendar) ? ZONE_GRID_MS : undefined;
  const interval = typeof fixed === 'string' ? parseDuration(fixed) : undefined;
  if (!interval) return undefined;
  return zone === undefined || zone === 'UTC' ? interval : greatestCommonDivisor(interval, ZONE_GRID_MS);
};

const snapHistogram = (histogram: JsonObject): JsonObject => {
  const bounds = histogram.extended_bounds;
  const grid = gridOf(histogram);
  // Extended bounds must lie within hard bounds, which the engine checks before it rounds either.
  if (!isObject(bounds) || grid === undefined || histogram.hard_bounds !== undefined) return histogram;
  const { min, max } = bounds;
  if (typeof min !== 'number' || typeof max !== 'number' || min < ZONE_GRID_SINCE || min > max)
    return histogram;
  if (min % grid === 0 && max % grid === 0) return histogram;
  return { ...histogram, extended_bounds: { ...bounds, min: min - (min % grid), max: max - (max % grid) } };
};

const withMember = (object: JsonObject, key: string, member: Json): JsonObject =>
  object[key] === member ? object : { ...object, [key]: member };

const snapChildren = (parent: JsonObject): JsonObject => {
  const key = parent.aggs === undefined ? 'aggregations' : 'aggs';
  const children = parent[key];
  if (!isObject(children)) return parent;
  const snapped = Object.entries(children).map(([name, child]): [string, Json | undefined] => {
    if (!isObject(child)) return [name, child];
    const histogram = child.date_histogram;
    return [
      name,
      snapChildren(
        isObject(histogram) ? withMember(child, 'date_histogram', snapHistogram(histogram)) : child,
      ),
    ];
  });
  const changed = snapped.some(([name, child]) => children[name] !== child);
  return changed ? withMember(parent, key, Object.fromEntries(snapped)) : parent;
};

/**
 * Moves each `extended_bounds` back within its own bucket. No result changes, but the request now repeats, so
 * the engine's request cache can answer for shards that lie wholly inside the window.
 */
export const snapBounds = (query: Query): Query => {
  const body = query.language === 'dsl' ? snapChildren(query.body) : query.body;
  return body === query.body ? query : { ...query, body };
};
