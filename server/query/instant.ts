import { DAY, HOUR, MINUTE, SECOND } from '../../common/duration';
import type { Json } from '../json/json';
import { RawNumber } from '../json/json';
import type { WrittenTime } from './time_format';
import { readersOf, readIso } from './time_format';

/** Shorter numbers can be read as years or dates. This is March 1973. */
export const EARLIEST_MS = 1e11;

const DIGITS = /^\d{1,15}$/;

/** A full ISO 8601 time, in epoch milliseconds. One without a zone is read as UTC. */
export const parseIso = (text: string): number | undefined => readIso(text)?.at;

/** A whole number, however the JSON spells it. */
export const parseDigits = (value: Json | undefined): number | undefined => {
  if (typeof value === 'number') return Number.isSafeInteger(value) ? value : undefined;
  const text = value instanceof RawNumber ? value.text : value;
  return typeof text === 'string' && DIGITS.test(text) ? Number(text) : undefined;
};

export interface Time extends WrittenTime {
  /** False if a format that is not understood comes first, and may read it otherwise. */
  isSure: boolean;
}

/** What the first of the formats that fits makes of a bound. A number is a time only if `format` says so. */
export const readTime = (value: Json | undefined, format: Json | undefined): Time | undefined => {
  const text = typeof value === 'string' ? value : parseDigits(value)?.toString();
  if (text === undefined) return undefined;
  let isSure = true;
  for (const read of readersOf(typeof format === 'string' ? format : 'date_optional_time')) {
    const time = read?.(text);
    if (time) return { ...time, isSure };
    isSure &&= read !== undefined;
  }
  return undefined;
};

/** The instant that a bound names. A whole day is none, and stands still. */
export const parseInstant = (value: Json | undefined, format: Json | undefined): number | undefined => {
  const time = readTime(value, format);
  return time && time.unitMs < DAY ? time.at : undefined;
};

/** `now`, and any steps and roundings that the engines allow after it. */
export const DATE_MATH = String.raw`now(?:(?:[+-]\d{0,10}|/)[yMwdhHms]){0,16}`;
const WHOLE_DATE_MATH = new RegExp(`^${DATE_MATH}$`);
/** The forms that a time picker writes. Only these give a search the window that rules match and keys hold. */
const PICKER_DATE_MATH = /^now(?:[+-]\d{1,6}[yMwdhHms]){0,4}(?:\/[yMwdhHms])?$/;
const ROUGH_UNITS: Record<string, number> = {
  y: 365 * DAY,
  M: 30 * DAY,
  w: 7 * DAY,
  d: DAY,
  h: HOUR,
  H: HOUR,
  m: MINUTE,
  s: SECOND,
};

export const isDateMath = (value: Json | undefined): value is string =>
  typeof value === 'string' && WHOLE_DATE_MATH.test(value);

/** Takes months, years and roundings roughly, and knows no time zone. */
export const estimateDateMath = (text: string, now: number, roundUp: boolean): number => {
  let millis = now;
  for (const [, operator, amount, unit = ''] of text.matchAll(/([+/-])(\d*)(.)/g)) {
    const step = ROUGH_UNITS[unit] ?? 0;
    if (operator === '/') millis = (Math.floor(millis / step) + (roundUp ? 1 : 0)) * step;
    else millis += Number(`${operator}${amount || 1}`) * step;
  }
  return millis;
};

/** Roughly where a bound such as `now-7d/d` or `2026-03-01` lies: enough for a window's length, not for a key. */
export const estimateInstant = (
  value: Json | undefined,
  now: number,
  roundUp: boolean,
  format?: Json,
): number | undefined => {
  if (typeof value !== 'string') return undefined;
  const day = readTime(value, format) ?? readTime(value, undefined);
  if (day) return day.at + (roundUp && day.unitMs === DAY ? DAY : 0);
  return PICKER_DATE_MATH.test(value) ? estimateDateMath(value, now, roundUp) : undefined;
};
