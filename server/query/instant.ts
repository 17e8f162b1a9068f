import { DAY, HOUR, MINUTE, SECOND } from '../../common/duration';
import type { Json } from './json';
import { RawNumber } from './json';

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

const DATE_MATH = /^now((?:[+-]\d{1,6}[yMwdhHms]){0,4})(?:\/([yMwdhHms]))?$/;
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
  const found = DATE_MATH.exec(value);
  if (!found) return undefined;
  let millis = now;
  for (const [, amount, unit] of (found[1] ?? '').matchAll(/([+-]\d+)(.)/g)) {
    millis += Number(amount) * (ROUGH_UNITS[unit ?? ''] ?? 0);
  }
  const step = ROUGH_UNITS[found[2] ?? ''];
  return step === undefined ? millis : (Math.floor(millis / step) + (roundUp ? 1 : 0)) * step;
};
