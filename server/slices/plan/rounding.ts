import { DAY, HOUR, MINUTE, parseDuration, SECOND } from '../../../common/duration';
import type { Json, JsonObject } from '../../json/json';
import { decline } from '../../query/decline';
import { parseDigits } from '../../query/instant';
import { zoneOf } from './time_zone';

/**
 * Where a `date_histogram` is expected to start its buckets. It only chooses seams: keys always come from the
 * engine, and a bucket that turns up on both sides of a seam is noticed.
 */
export interface Rounding {
  /** About how long a bucket is. */
  intervalMs: number;
  offsetMs: number;
  /** The start of the bucket that holds `at`. Undefined where a clock change makes that doubtful. */
  floor(at: number): number | undefined;
}

interface Unit {
  millis: number;
  floor(local: number): number;
}

const every = (millis: number, origin = 0): Unit => ({
  millis,
  floor: (local) => Math.floor((local - origin) / millis) * millis + origin,
});

const months = (count: number): Unit => ({
  millis: count * 30 * DAY,
  floor(local) {
    const date = new Date(local);
    return Date.UTC(date.getUTCFullYear(), date.getUTCMonth() - (date.getUTCMonth() % count));
  },
});

const FIRST_MONDAY = 4 * DAY;
const CALENDAR_UNITS: ReadonlyArray<[short: string, long: string, unit: Unit]> = [
  ['1s', 'second', every(SECOND)],
  ['1m', 'minute', every(MINUTE)],
  ['1h', 'hour', every(HOUR)],
  ['1d', 'day', every(DAY)],
  ['1w', 'week', every(7 * DAY, FIRST_MONDAY)],
  ['1M', 'month', months(1)],
  ['1q', 'quarter', months(3)],
  ['1y', 'year', months(12)],
];

/** No clock change repeats or skips more than this. */
const CLOCK_CHANGE_MS = 2 * HOUR;

export const calendarUnitOf = (name: Json | undefined): Unit | undefined =>
  CALENDAR_UNITS.find(([short, long]) => name === short || name === long)?.[2];

const unitOf = ({ calendar_interval: calendar, fixed_interval: fixed }: JsonObject): Unit => {
  const millis = typeof fixed === 'string' ? parseDuration(fixed) : undefined;
  return millis ? every(millis) : (calendarUnitOf(calendar) ?? decline('aggregation_option', 'interval'));
};

const offsetOf = (offset: Json | undefined = 0): number => {
  const millis = parseDigits(offset) ?? parseDuration(String(offset).replace(/^[+-]/, ''));
  if (millis === undefined) return decline('aggregation_option', 'offset');
  return typeof offset === 'string' && offset.startsWith('-') ? -millis : millis;
};

export const roundingOf = (histogram: JsonObject): Rounding => {
  const unit = unitOf(histogram);
  const zone = zoneOf(String(histogram.time_zone ?? 'UTC'));
  const offsetMs = offsetOf(histogram.offset);
  return {
    intervalMs: unit.millis,
    offsetMs,
    floor(at) {
      const shifted = at - offsetMs;
      const local = unit.floor(shifted + zone(shifted));
      const start = local - zone(local - zone(shifted));
      const change = zone(start + CLOCK_CHANGE_MS) - zone(start - CLOCK_CHANGE_MS);
      const isSure = start <= shifted && start + zone(start) === local && change % unit.millis === 0;
      return isSure ? start + offsetMs : undefined;
    },
  };
};
