import type { Json, JsonObject } from '../../json/json';
import { isObject, objectOf } from '../../json/json';
import { isNumeric, numberIn } from '../../query/aggregation_results';
import { decline } from '../../query/decline';
import { listOf } from '../plan/time_ranges';
import type { Definition } from './definition';
import { allowOptions, numberOption } from './definition';
import type { Key } from './keyed_buckets';
import { compare, sortKeyOf } from './keyed_buckets';
import type { FieldKind, Merger, Planning } from './merger';
import { signOf } from './terms_order';
import { HIT_OPTIONS } from './whole_contents';

interface SortField {
  field: string;
  sign: number;
  /** Where a hit without a keyword goes. One without a number is given an extreme number by the engine. */
  absentSign: number;
}

const DEFAULT_HITS = 3;
/** The engines' default `index.max_inner_result_window`. */
const MAX_HITS = 100;

const clausesOf = (sort: Json | undefined): Array<[field: string, options: Json | undefined]> =>
  (Array.isArray(sort) ? sort : [sort]).flatMap((clause): Array<[string, Json | undefined]> =>
    typeof clause === 'string' ? [[clause, {}]] : Object.entries(objectOf(clause)),
  );

/** The fields whose values a `top_metrics` writes in the format of their mapping. */
export const fieldsWrittenBy = ({ options }: Definition): JsonObject[] => [
  ...listOf(options.metrics).map(objectOf),
  ...clausesOf(options.sort).map(([field]) => ({ field })),
];

const sortFieldsOf = ({ kind, options }: Definition, planning: Planning, kinds: FieldKind[]): SortField[] => {
  const fields = clausesOf(options.sort).map(([field, given]) => {
    const clause = isObject(given) ? given : { order: given };
    // Scores and positions in a shard are not kept from one search to the next.
    if (field.startsWith('_')) decline('aggregation_option', `${kind}.sort`);
    allowOptions({ kind: `${kind}.sort`, options: clause }, ['order', 'missing', 'mode', 'unmapped_type']);
    planning.requireField(field, kinds);
    return { field, sign: signOf(clause.order ?? 'asc'), absentSign: clause.missing === '_first' ? -1 : 1 };
  });
  return fields.length > 0 ? fields : decline('aggregation_option', `${kind}.sort`);
};

/** Engines stand in for a missing number with the ends of a `long`, which no host blurs into anything else. */
const isBlurred = (value: Json | undefined): boolean =>
  typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER && Math.abs(value) < 2 ** 63;

/** A number, or text, of which the infinities of a double are a case. */
const compareValues = (a: Json | undefined, b: Json | undefined): number => {
  if (typeof a === 'string' && typeof b === 'string')
    return compare(sortKeyOf(a, 'text'), sortKeyOf(b, 'text'));
  const [left, right] = [a, b].map((value): Key => {
    if (typeof value === 'bigint') return value;
    return isNumeric(value) || /^-?Infinity$/.test(String(value))
      ? Number(value)
      : decline('field_type', 'sort');
  }) as [Key, Key];
  const order = compare(left, right);
  return order === 0 && isBlurred(a) ? decline('inexact_number') : order;
};

/** The best of lists that are each in order. Hits that tie within one list keep the engine's order. */
const bestOf = (
  lists: JsonObject[][],
  fields: SortField[],
  count: number,
  comparable: (value: Json) => Json = (value) => value,
): JsonObject[] => {
  const precedes = (a: JsonObject, b: JsonObject): boolean => {
    for (const [i, { sign, absentSign }] of fields.entries()) {
      const [left = null, right = null] = [listOf(a.sort)[i], listOf(b.sort)[i]];
      const order =
        left === null || right === null
          ? absentSign * (Number(left === null) - Number(right === null))
          : sign * compareValues(comparable(left), comparable(right));
      if (order !== 0) return order < 0;
    }
    return false;
  };
  return lists.reduce((best, list) => {
    const merged: JsonObject[] = [];
    for (let [i, j] = [0, 0]; merged.length < count && i + j < best.length + list.length;) {
      const [old, next] = [best[i], list[j]];
      merged.push((!old || (next && precedes(next, old)) ? list[j++] : best[i++]) as JsonObject);
    }
    return merged;
  });
};

interface TopHits {
  total: number;
  /** As under `rest_total_hits_as_int`. */
  isPlainTotal?: true;
  hits: JsonObject[];
}

/** A sorted `top_hits`: the best of each piece's best. */
export const topHits = (definition: Definition, planning: Planning): Merger<TopHits> => {
  allowOptions(definition, HIT_OPTIONS);
  const { options } = definition;
  // OpenSearch sorts a segment by the raw values of a masked field, and shows the masked ones.
  const text: FieldKind[] = planning.mayBeMasked ? [] : ['text'];
  const fields = sortFieldsOf(definition, planning, [...text, 'integer', 'float', 'boolean', 'date']);
  const from = numberOption(options.from, 0);
  const count = from + numberOption(options.size, DEFAULT_HITS);
  if (count > MAX_HITS) decline('aggregation_option', 'top_hits.size');
  return {
    ask: { top_hits: { ...options, from: undefined, size: count } },
    read(result) {
      const { total, hits } = objectOf(result.hits);
      const found = listOf(hits).map(objectOf);
      return isObject(total)
        ? { total: numberIn(total.value), hits: found }
        : { total: numberIn(total), isPlainTotal: true, hits: found };
    },
    combine: (parts) => ({
      ...parts[0],
      total: parts.reduce((sum, { total }) => sum + total, 0),
      hits: bestOf(
        parts.map(({ hits }) => hits),
        fields,
        count,
      ),
    }),
    finish: ({ total, isPlainTotal, hits }) => ({
      hits: {
        total: isPlainTotal ? total : { value: total, relation: 'eq' },
        max_score: null,
        hits: hits.slice(from),
      },
    }),
  };
};

const ISO_TIME = /^([+-]?\d{4,9})(-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3,9})Z$/;
const YEARS = 1e9;

/** `top_metrics` writes a date in the format of its mapping. Only one that keeps every digit can be put in order. */
const comparableDate = (value: Json): Json => {
  if (typeof value !== 'string' || /^-?Infinity$/.test(value)) return value;
  if (/^-?(?:\d{13}|922337203685477580[78])$/.test(value)) return Number(value);
  const [, year, rest = ''] = ISO_TIME.exec(value) ?? decline('formatted_value', 'top_metrics.sort');
  return `${2 * YEARS + Number(year)}${rest.padEnd(25, '0')}`;
};

export const topMetrics = (definition: Definition, planning: Planning): Merger<JsonObject[]> => {
  allowOptions(definition, ['metrics', 'sort', 'size']);
  const fields = sortFieldsOf(definition, planning, ['integer', 'float', 'date']);
  const count = numberOption(definition.options.size, 1);
  return {
    ask: { top_metrics: definition.options },
    read: (result) => listOf(result.top).map(objectOf),
    combine: (parts) => bestOf(parts, fields, count, comparableDate),
    finish: (top) => ({ top }),
  };
};
