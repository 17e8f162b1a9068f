import { DAY, HOUR, MINUTE, SECOND } from '../../common/duration';
import type { Json } from '../json/json';
import { RawNumber } from '../json/json';

const ISO = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d{1,9})?(Z|[+-]\d\d:\d\d)?$/;
const ISO_FORMAT = /date_optional_time|dateOptionalTime|date_time/;
const DIGITS = /^\d{1,15}$/;

/** A full ISO 8601 time, in epoch milliseconds. One without a zone is read as UTC. */
export const parseIso = (text: string): number | undefined => {
  const found = ISO.exec(text);
  const millis = found ? Date.parse(found[1] ? text : `${text}Z`) : NaN;
  return Number.isNaN(millis) ? undefined : millis;
};

/** A whole number, however the JSON spells it. */
export const parseDigits = (value: Json | undefined): number | undefined => {
  if (typeof value === 'number') return Number.isSafeInteger(value) ? value : undefined;
  const text = value instanceof RawNumber ? value.text : value;
  return typeof text === 'string' && DIGITS.test(text) ? Number(text) : undefined;
};

/** The instant that a bound names. A number is a time only if `format` says so: it could as well be an id. */
export const parseInstant = (value: Json | undefined, format: Json | undefined): number | undefined => {
  const formats = typeof format === 'string' ? format : 'date_optional_time';
  const digits = parseDigits(value);
  if (digits === undefined) {
    return typeof value === 'string' && ISO_FORMAT.test(formats) ? parseIso(value) : undefined;
  }
  if (formats.includes('epoch_millis')) return digits;
  return formats.includes('epoch_second') ? digits * SECOND : undefined;
};

/** `now`, and any steps and roundings that the engines allow after it. */
export const DATE_MATH = String.raw`now(?:(?:[+-]\d{0,10}|/)[yMwdhHms]){0,16}`;
const WHOLE_DATE_MATH = new RegExp(`^${DATE_MATH}$`);
/** The forms that a time picker writes. Only these give a search the window that rules match and keys hold. */
const PICKER_DATE_MATH = /^now(?:[+-]\d{1,6}[yMwdhHms]){0,4}(?:\/[yMwdhHms])?$/;
const SHORT_ISO = /^\d{4}-\d\d-\d\d(?:T\d\d:\d\dZ?)?$/;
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
): number | undefined => {
  if (typeof value !== 'string') return undefined;
  if (SHORT_ISO.test(value)) {
    const dateOnly = !value.includes('T');
    const millis = Date.parse(dateOnly || value.endsWith('Z') ? value : `${value}Z`);
    return Number.isNaN(millis) ? undefined : millis + (dateOnly && roundUp ? DAY : 0);
  }
  return PICKER_DATE_MATH.test(value) ? estimateDateMath(value, now, roundUp) : undefined;
};
