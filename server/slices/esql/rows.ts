import type { Json } from '../../json/json';
import { RawNumber, stringifyJson } from '../../json/json';
import { decline } from '../../query/decline';
import { sumOf } from '../mergers/statistics';
import { double } from '../spelling';

export type Row = Json[];

/** The rows of some stretch of time, and the type of each of their columns. */
export type RowsPart = [count: number, types: string[], rows: Row[]];

/** How a column's values combine. A `mean` is computed at the end, from two other columns. */
export type Merging = 'key' | 'sum' | 'min' | 'max' | 'mean';

const WHOLE_TYPES = ['integer', 'long'];

/** Declines what a JavaScript number cannot hold. The engine writes an infinity as text. */
export const numberOf = (value: Json, type: string): number => {
  const number = typeof value === 'number' || value instanceof RawNumber ? Number(value) : NaN;
  const isExact = type === 'double' ? Number.isFinite(number) : Number.isSafeInteger(number);
  return isExact ? number : decline('inexact_number');
};

/** Something that `<` orders as the engine orders the value. Text goes by its bytes in UTF-8. */
export const rankOf = (value: Json, type: string): number | string => {
  if (Array.isArray(value)) return decline('field_type', 'several values');
  if (type === 'double' || WHOLE_TYPES.includes(type)) {
    const number = numberOf(value, type);
    return Object.is(number, -0) ? -Number.MIN_VALUE : number;
  }
  if (type === 'boolean') return Number(value);
  if (type === 'keyword' || type === 'text') return Buffer.from(String(value)).toString('latin1');
  const at = type === 'date' ? Date.parse(String(value)) : NaN;
  return Number.isNaN(at) ? decline('field_type', type) : at;
};

const sum = (values: Json[], type: string): Json => {
  const numbers = values.map((value) => numberOf(value, type));
  if (type === 'double') return double(sumOf(numbers)) ?? decline('inexact_number');
  // Each step has to be exact.
  return numbers.reduce((total, number) => numberOf(total + number, type));
};

const extreme = (values: Json[], type: string, isMax: boolean): Json =>
  values
    .map((value) => ({ value, rank: rankOf(value, type) }))
    .reduce((best, each) => (each.rank > best.rank === isMax ? each : best)).value;

const mergeColumn = (merging: Merging, all: Json[], type: string): Json => {
  const values = all.filter((value) => value !== null);
  if (values.length === 0 || merging === 'mean') return null;
  if (merging === 'key') return values[0] ?? null;
  return merging === 'sum' ? sum(values, type) : extreme(values, type, merging === 'max');
};

/** Without `merging` no group lies in two parts. */
export const combineRows = (parts: RowsPart[], merging: readonly Merging[] | undefined): RowsPart => {
  const filled = parts.filter(([count]) => count > 0);
  const types = filled[0]?.[1] ?? [];
  if (filled.some(([, each]) => each.join() !== types.join())) decline('field_type');
  const rows = filled.flatMap(([, , each]) => each);
  if (!merging) return [rows.length, types, rows];

  const groups = new Map<string, Row[]>();
  for (const row of rows) {
    const key = stringifyJson(row.filter((_, i) => merging[i] === 'key'));
    const group = groups.get(key);
    if (group) group.push(row);
    else groups.set(key, [row]);
  }
  const merged = [...groups.values()].map((group) =>
    group.length === 1
      ? (group[0] as Row)
      : merging.map((each, i) =>
          mergeColumn(
            each,
            group.map((row) => row[i] ?? null),
            types[i] ?? '',
          ),
        ),
  );
  return [merged.length, types, merged];
};
