import type { Json, JsonObject } from '../../json/json';
import { objectOf } from '../../json/json';
import { decline } from '../../query/decline';
import { double } from '../spelling';
import type { SortKey } from './chart';
import type { ChartPlan } from './plan';
import type { Row, RowsPart } from './rows';
import { numberOf, rankOf } from './rows';

export interface Column {
  name: string;
  type: string;
}

/** The merged result of `STATS` in order, before it is cut. */
export interface Table {
  /** The caller's aggregates and then the groups. */
  rows: Row[];
  types: string[];
  /** Which of those columns the answer has, in its order. */
  shown: number[];
  sortedBy: number[];
}

export const columnsOf = ({ columns }: JsonObject): Column[] =>
  (Array.isArray(columns) ? columns : decline('search_failed'))
    .map(objectOf)
    .map(({ name, type }) => ({ name: String(name), type: String(type) }));

export const rowsOf = ({ values }: JsonObject): Row[] =>
  Array.isArray(values) && values.every((row) => Array.isArray(row)) ? values : decline('search_failed');

/** Computes each mean, and leaves the helpers out. */
const withMeans = ({ chart, helpers, merging }: ChartPlan, [, types, rows]: RowsPart): Row[] => {
  if (helpers.length === 0) return rows;
  const first = chart.aggregates.length;
  return rows.map((row) => {
    let helper = first;
    const aggregates = row.slice(0, first).map((value, i): Json => {
      if (merging?.[i] !== 'mean') return value;
      const [type = '', sum = null, count = null] = [types[helper], row[helper], row[helper + 1]];
      helper += 2;
      return sum === null ? null : double(numberOf(sum, type) / numberOf(count, 'long'));
    });
    return [...aggregates, ...row.slice(helper)];
  });
};

type Order = Omit<SortKey, 'column'> & { at: number };

const sorted = (rows: Row[], types: string[], orders: Order[]): Row[] =>
  rows
    .map((row) => ({
      row,
      ranks: orders.map(({ at }) => (row[at] === null ? null : rankOf(row[at] ?? null, types[at] ?? ''))),
    }))
    .sort((a, b) => {
      for (const [i, { isDescending, hasNullsFirst }] of orders.entries()) {
        const [left = null, right = null] = [a.ranks[i], b.ranks[i]];
        if (left === right) continue;
        if (left === null || right === null) return (left === null) === hasNullsFirst ? -1 : 1;
        return left > right === isDescending ? -1 : 1;
      }
      return 0;
    })
    .map(({ row }) => row);

/** @param columns Those of the caller's `STATS`. */
export const tableOf = (plan: ChartPlan, part: RowsPart, columns: Column[]): Table => {
  const { chart, bucket, helpers } = plan;
  const first = chart.aggregates.length;
  const types = columns.map(({ type }) => type);
  const stored = part[1].filter((_, i) => i < first || i >= first + helpers.length);
  if (part[0] > 0 && stored.join() !== types.join()) decline('field_type');

  let shown = columns.map(({ name }, at) => ({ name, at }));
  const find = (column: string): (typeof shown)[number] =>
    shown.find(({ name }) => name === column) ?? decline('esql_command', column);
  let orders: Order[] = [];
  for (const step of chart.steps) {
    if (step.kind === 'sort') orders = step.keys.map((key) => ({ ...key, at: find(key.column).at }));
    else if (step.kind === 'rename') find(step.from).name = step.to;
    else if (step.kind === 'keep') shown = step.columns.map(find);
    else shown = shown.filter(({ name }) => !step.columns.includes(name));
    if (new Set(shown.map(({ name }) => name)).size < shown.length)
      decline('esql_command', step.kind.toUpperCase());
  }
  // Where `SORT` leaves it open, rows go by time, so that they do not move with each top-up.
  const byTime = bucket ? [{ at: first + bucket.group, isDescending: false, hasNullsFirst: false }] : [];
  return {
    rows: sorted(withMeans(plan, part), types, [...orders, ...byTime]),
    types,
    shown: shown.map(({ at }) => at),
    sortedBy: orders.map(({ at }) => at),
  };
};

/** The members that `drop_null_columns` changes. */
export const withoutNullColumns = (columns: Json[], rows: Row[]): JsonObject => {
  const isFilled = columns.map((_, i) => rows.some((row) => row[i] !== null));
  return {
    all_columns: columns,
    columns: columns.filter((_, i) => isFilled[i]),
    values: rows.map((row) => row.filter((_, i) => isFilled[i])),
  };
};
