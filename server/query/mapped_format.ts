import type { Json, JsonObject } from '../json/json';
import { isDateMath, parseDigits, readTime } from './instant';

/** The formats in which the engine reads a bound on a date field, if the range names none. */
export interface MappedFormats {
  /** Undefined for the default, which is ISO 8601 or epoch milliseconds. */
  ofText?: string;
  /** The same where a bound is a JSON number. Null if that depends on the engine, and the engine is not known. */
  ofNumbers?: string | null;
}

/** Undefined unless the field is known to be a date, with the same formats in all indices. */
export type FormatLookup = (field: string) => MappedFormats | undefined;

/** Shorter numbers can be read as years or dates. As seconds, this is 2001. */
const EARLIEST_EPOCH = 1e9;
const LIKE_A_DATE = /^\d{2,4}[-/.]?\d\d[-/.]?\d{2,4}[ T_:]\d\d/;

const isEpoch = (bound: Json | undefined): boolean => (parseDigits(bound) ?? 0) >= EARLIEST_EPOCH;

const needsFormat = (bound: Json | undefined): boolean =>
  isEpoch(bound) || (typeof bound === 'string' && LIKE_A_DATE.test(bound) && !readTime(bound, undefined));

/** The `format` that a range could as well have named. The mapping is asked only about bounds that may be times. */
export const mappedFormatOf = (
  field: string,
  range: JsonObject,
  formats: FormatLookup,
): string | undefined => {
  if (range.format !== undefined || range.from !== undefined || range.to !== undefined) return undefined;
  const bounds = [range.gte, range.gt, range.lte, range.lt].filter((bound) => (bound ?? null) !== null);
  const mapped = bounds.some(needsFormat) ? formats(field) : undefined;
  if (!mapped) return undefined;
  const format = bounds.every((bound) => typeof bound === 'string') ? mapped.ofText : mapped.ofNumbers;
  if (format !== undefined) return format ?? undefined;
  return bounds.every((bound) => isEpoch(bound) || isDateMath(bound)) ? 'epoch_millis' : undefined;
};
