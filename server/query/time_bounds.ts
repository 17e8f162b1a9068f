import type { Json, JsonObject } from '../json/json';
import { isObject, objectOf } from '../json/json';
import { mentionsNow } from './hazards';
import { DATE_MATH, estimateInstant, isDateMath, parseInstant } from './instant';
import { withoutLiterals } from './literal_text';
import type { Query } from './query';
import { clockUseOf } from './statement_clock';

/** Epoch milliseconds, or date math such as `now-8s`. */
export type Bound = number | string;

export interface WrittenRange {
  from?: Bound;
  to?: Bound;
  /** Whether a rounded `to` means the end of its unit. */
  includesTo?: boolean;
}

/** Every limit in time that a search sets, in any part of it. */
export interface TimeBounds {
  spans: WrittenRange[];
  /** It uses the clock in a way that is not understood, and so may hold a window of any length. */
  unreadable: boolean;
}

/** Ranges in queries and in aggregations, and the `hard_bounds` of a histogram. */
const LOWER_KEYS = new Set(['gte', 'gt', 'from', 'min']);
const UPPER_KEYS = new Set(['lte', 'lt', 'to', 'max']);
/** These add empty buckets or are echoed, and limit nothing. */
const IDLE_KEYS = new Set(['extended_bounds', 'meta']);

const RANGE_IN_TEXT =
  /[[{]\s{0,9}"?([^\s"[\]{}]{1,64})"?\s{1,9}TO\s{1,9}"?([^\s"[\]{}]{1,64})"?\s{0,9}([\]}])/g;
const DATE_MATH_IN_TEXT = new RegExp(String.raw`\b${DATE_MATH}(?!\w)`, 'g');

const boundOf = (value: Json | undefined, format: Json | undefined, roundUp: boolean): Bound | undefined =>
  isDateMath(value) ? value : (parseInstant(value, format) ?? estimateInstant(value, 0, roundUp, format));

/** Text may negate a comparison in many ways, so a time that stands alone in it can be either end of a window. */
const eitherEnd = (time: string): WrittenRange[] => [{ from: time }, { to: time }];

/** Any text can reach a date field: in a query string, a `term`, or a function of ES|QL. */
const readText = (text: string, spans: WrittenRange[]): void => {
  if (!mentionsNow(text)) return;
  const rest = text.replace(/\\/g, '').replace(RANGE_IN_TEXT, (range, lower: string, upper: string, end) => {
    const includesTo = end === ']';
    const [from, to] = [boundOf(lower, undefined, false), boundOf(upper, undefined, includesTo)];
    if (from === undefined || to === undefined) return range;
    spans.push({ from, to, includesTo });
    return ' ';
  });
  for (const time of new Set(rest.match(DATE_MATH_IN_TEXT))) spans.push(...eitherEnd(time));
};

const readPart = (part: Json | undefined, spans: WrittenRange[], key = '', negated = false): void => {
  if (typeof part === 'string') return readText(part, spans);
  if (Array.isArray(part)) return part.forEach((item) => readPart(item, spans, key, negated));
  if (!isObject(part)) return;

  const format = key === 'hard_bounds' ? 'date_time||epoch_millis' : part.format;
  let span: WrittenRange | undefined;
  for (const name of Object.keys(part)) {
    const side = LOWER_KEYS.has(name) ? 'from' : UPPER_KEYS.has(name) ? 'to' : undefined;
    const includesTo = name === 'lte';
    const bound = side && boundOf(part[name], format, includesTo);
    if (side === 'from' && bound !== undefined) span = { ...span, from: bound };
    else if (bound !== undefined) span = { ...span, to: bound, includesTo };
    else if (!IDLE_KEYS.has(name))
      readPart(withoutLiterals(name, part[name]), spans, name, negated || name === 'must_not');
  }
  // "Not before 8 s ago" is the last 8 s.
  if (span) spans.push(negated && span.from === undefined ? { from: span.to } : span);
};

/** The time picker's range, as Kibana hands it to ES|QL. */
const pickerParameters = ({ params }: JsonObject): WrittenRange => {
  const given = [params].flat().map(objectOf);
  const [from, to] = ['_tstart', '_tend'].map((name) =>
    parseInstant(given.find((each) => name in each)?.[name], undefined),
  );
  return { from, to };
};

/** It goes by key names alone, so a field that is named like a bound costs reuse, never correctness. */
export const timeBoundsOf = ({ language, body, params }: Query): TimeBounds => {
  const spans: WrittenRange[] = [];
  readPart([body, params], spans);
  if ((language !== 'esql' && language !== 'sql') || typeof body.query !== 'string')
    return { spans, unreadable: false };
  const { times, unreadable } = clockUseOf(language, body.query);
  return { spans: [...spans, ...times.flatMap(eitherEnd), pickerParameters(body)], unreadable };
};
