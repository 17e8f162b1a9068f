/** Where a chart speaks of time: its bounds in `WHERE`, and its time buckets. */

import { DAY, HOUR, MINUTE, SECOND } from '../../../common/duration';
import type { Json, JsonObject } from '../../json/json';
import type { Token } from '../../query/esql/syntax';
import { splitAt } from '../../query/esql/syntax';
import { parseIso } from '../../query/instant';
import type { Rounding } from '../plan/rounding';
import { roundingOf } from '../plan/rounding';
import type { Chart } from './chart';
import { changes } from './chart';
import type { Item } from './expressions';
import { callOf, columnOf, itemsIn } from './expressions';

/** The request's parameters, by their names with the question mark. */
export type Parameters = ReadonlyMap<string, Json | undefined>;

/** A literal or a parameter that moves with the window. */
interface WrittenTime {
  token: Token;
  iso: string;
}

/** A condition that every row has to meet, such as `time >= ?_tstart`. */
export interface TimeBound extends WrittenTime {
  field: string;
  /** As a `range` query calls it. */
  key: string;
}

export interface TimeBucket {
  field: string;
  rounding: Rounding;
  /** Which of the chart's groups it is. */
  group: number;
  /** The times from which the engine chooses its width. They matter in no other way. */
  chosenBy: Token[];
}

const UTC_TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d{1,3})?Z$/;
const RANGE_KEYS: Record<string, string> = { '>=': 'gte', '>': 'gt', '<=': 'lte', '<': 'lt' };

const constantOf = ({ kind, text }: Token, parameters: Parameters): Json | undefined => {
  if (kind === 'parameter') return parameters.get(text);
  return kind === 'string' ? text.slice(1, -1) : kind === 'number' ? Number(text) : undefined;
};

const timeOf = (tokens: Token[], parameters: Parameters): WrittenTime | undefined => {
  const call = callOf(tokens);
  const isConverted = (call?.name === 'TO_DATETIME' || call?.name === 'TO_DT') && call.args.length === 1;
  const [token, ...cast] = isConverted ? (call.args[0] ?? []) : tokens;
  const iso = token && constantOf(token, parameters);
  const isPlain = /^(?:::date(?:time)?)?$/i.test(cast.map(({ text }) => text).join(''));
  return token && isPlain && typeof iso === 'string' && UTC_TIME.test(iso) ? { token, iso } : undefined;
};

export const timeBoundsIn = ({ rowCommands }: Chart, parameters: Parameters): TimeBound[] =>
  rowCommands
    .filter(({ name, rest }) => name === 'WHERE' && splitAt(rest, 'OR').length === 1)
    .flatMap(({ rest }) => splitAt(rest, 'AND'))
    .flatMap((condition) => {
      const at = condition.findIndex(({ kind, text }) => kind === 'symbol' && text in RANGE_KEYS);
      const key = RANGE_KEYS[condition[at]?.text ?? ''];
      const [field, time] = [columnOf(condition.slice(0, at)), timeOf(condition.slice(at + 1), parameters)];
      return key && field !== undefined && time ? { field, key, ...time } : [];
    });

const fixed = (millis: number): JsonObject => ({ fixed_interval: `${millis}ms` });
const calendar = (unit: string): JsonObject => ({ calendar_interval: unit });

/** Seven days are a week from Monday, and any other number of days is counted from 1970. */
const days = (count: number): JsonObject => (count === 7 ? calendar('week') : fixed(count * DAY));
const months = (count: number): JsonObject | undefined => {
  const unit = { 1: 'month', 3: 'quarter', 12: 'year' }[count];
  return unit === undefined ? undefined : calendar(unit);
};

const UNITS: ReadonlyArray<[name: RegExp, (count: number) => JsonObject | undefined]> = [
  [/^(?:ms|milliseconds?)$/, fixed],
  [/^(?:s|sec|seconds?)$/, (count) => fixed(count * SECOND)],
  [/^(?:m|min|minutes?)$/, (count) => fixed(count * MINUTE)],
  [/^(?:h|hours?)$/, (count) => fixed(count * HOUR)],
  [/^(?:d|days?)$/, days],
  [/^(?:w|weeks?)$/, (count) => days(count * 7)],
  [/^(?:mo|months?)$/, months],
  [/^(?:q|quarters?)$/, (count) => months(count * 3)],
  [/^(?:y|yr|years?)$/, (count) => months(count * 12)],
];

const roundingBySpan = (tokens: Token[], parameters: Parameters): Rounding | undefined => {
  const text = tokens.map((token) => constantOf(token, parameters) ?? token.text).join(' ');
  const [, count, unit = ''] = /^([1-9]\d{0,5}) ?([a-z]+)$/.exec(text.toLowerCase()) ?? [];
  const interval = UNITS.find(([name]) => name.test(unit))?.[1](Number(count));
  return interval && roundingOf(interval);
};

/** What `BUCKET` chooses from, widest first. */
const AUTO_ROUNDINGS = [
  ...['year', 'month', 'week'].map(calendar),
  ...[24, 12, 3, 1].map((count) => fixed(count * HOUR)),
  ...[30, 10, 5, 1].map((count) => fixed(count * MINUTE)),
  ...[30, 10, 5, 1].map((count) => fixed(count * SECOND)),
  ...[100, 50, 10, 1].map(fixed),
].map(roundingOf);
const MAX_AUTO_BUCKETS = 10_000;

const fits = ({ floor }: Rounding, buckets: number, from: number, to: number): boolean => {
  let start = to + 1;
  for (let used = 0; used < buckets && start > from; used++) start = floor(start - 1) ?? NaN;
  return start <= from;
};

/**
 * The narrowest that needs no more than `buckets`. Undefined where versions differ: in whether `to` itself needs a
 * bucket, and in whether they look beyond a wider one that does not fit.
 */
const roundingByCount = (buckets: number, from: number, to: number): Rounding | undefined => {
  const firstMisfit = AUTO_ROUNDINGS.findIndex((each) => !fits(each, buckets, from, to));
  if (firstMisfit < 1) return undefined;
  const narrower = AUTO_ROUNDINGS.slice(firstMisfit, firstMisfit + 2);
  return narrower.some((each) => fits(each, buckets, from, to - 1))
    ? undefined
    : AUTO_ROUNDINGS[firstMisfit - 1];
};

const bucketOf = ({ name, value }: Item, parameters: Parameters): Omit<TimeBucket, 'group'> | undefined => {
  const call = callOf(value);
  if (!call || !['DATE_TRUNC', 'BUCKET', 'AUTO_BUCKET', 'BIN'].includes(call.name)) return undefined;
  const [column = [], width = [], ...bounds] = call.name === 'DATE_TRUNC' ? call.args.reverse() : call.args;
  const field = columnOf(column);
  if (field === undefined) return undefined;
  if (bounds.length === 0) {
    const rounding = roundingBySpan(width, parameters);
    return rounding && { field, rounding, chosenBy: [] };
  }
  const [from, to] = bounds.map((bound) => timeOf(bound, parameters));
  const buckets = width.length === 1 && width[0] && constantOf(width[0], parameters);
  if (!from || !to || bounds.length > 2 || typeof buckets !== 'number' || buckets > MAX_AUTO_BUCKETS)
    return undefined;
  const rounding = roundingByCount(buckets, parseIso(from.iso) ?? NaN, parseIso(to.iso) ?? NaN);
  // A column without a name is named by its text.
  const chosenBy = [from.token, to.token].filter(({ kind }) => name !== undefined || kind === 'parameter');
  return rounding && { field, rounding, chosenBy };
};

/** The `EVAL` that a group's column comes from, or else the group itself. */
const definitionOf = (group: Item, { rowCommands }: Chart): Item => {
  const column = columnOf(group.value);
  const last = column === undefined ? undefined : rowCommands.filter((each) => changes(each, column)).at(-1);
  const items = last?.name === 'EVAL' ? itemsIn(last.rest) : [];
  return items.filter(({ name }) => name === column).at(-1) ?? group;
};

/** The groups that are buckets of a field, with a width that can be told. */
export const timeBucketsIn = (chart: Chart, parameters: Parameters): TimeBucket[] =>
  chart.groups.flatMap((item, group) => {
    const bucket = bucketOf(definitionOf(item, chart), parameters);
    return bucket ? { ...bucket, group } : [];
  });
