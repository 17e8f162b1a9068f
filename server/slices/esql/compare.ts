import type { Json, JsonObject } from '../../json/json';
import { stringifyJson } from '../../json/json';
import { functionsIn } from '../../query/esql/syntax';
import type { ChartPlan } from './plan';
import type { Row } from './rows';
import type { Column, Table } from './table';
import { columnsOf, rowsOf } from './table';

/** Two runs of these can differ on the same documents, if only in the order of their values. */
const ESTIMATES = new Set(['PERCENTILE', 'MEDIAN', 'MEDIAN_ABSOLUTE_DEVIATION', 'ST_CENTROID_AGG', 'VALUES']);

/** Sums of doubles depend on the order of adding, here as in the engine. */
const isClose = (a: number, b: number): boolean =>
  Math.abs(a - b) <= 1e-9 * Math.max(1, Math.abs(a), Math.abs(b));

/**
 * The first place where a direct result is not one that the table allows. Rows that `SORT` does not tell apart may come
 * in any order, and the limit may keep any of them. Estimates were carried over whole, and only have to be there.
 *
 * @param columns Those of the answer.
 */
export const differenceInRows = (
  { chart }: ChartPlan,
  { rows, types, shown, sortedBy }: Table,
  { columns, limit }: { columns: Column[]; limit: number },
  direct: JsonObject,
): string | undefined => {
  if (JSON.stringify(columnsOf(direct)) !== JSON.stringify(columns)) return 'columns';
  const theirs = rowsOf(direct);
  if (theirs.length !== Math.min(rows.length, limit)) return 'the number of rows';

  const isEstimate = chart.aggregates.map(({ value }) =>
    functionsIn(value).some((name) => ESTIMATES.has(name)),
  );
  const isLoose = (at: number): boolean => isEstimate[at] === true || types[at] === 'double';
  const agree = (at: number, a: Json = null, b: Json = null): boolean => {
    if (a === null || b === null) return a === b;
    if (isEstimate[at]) return true;
    const isDouble = types[at] === 'double' && !Array.isArray(a);
    return stringifyJson(a) === stringifyJson(b) || (isDouble && isClose(Number(a), Number(b)));
  };
  const keyOf = (cells: Array<Json | undefined>): string =>
    stringifyJson(shown.map((at, i) => (isLoose(at) ? null : (cells[i] ?? null))));
  const unmatched = new Map<string, Row[]>();
  for (const row of rows) {
    const key = keyOf(shown.map((at) => row[at]));
    const alike = unmatched.get(key);
    if (alike) alike.push(row);
    else unmatched.set(key, [row]);
  }
  const estimateAt = sortedBy.findIndex((at) => isEstimate[at]);
  const fixedBy = estimateAt < 0 ? sortedBy : sortedBy.slice(0, estimateAt);
  /** A rounding error decides between doubles that are close, and the keys after them then do not. */
  const mayStandFor = (row: Row, ours: Row): boolean => {
    const loose = fixedBy.findIndex((at) => at < chart.aggregates.length && isLoose(at));
    return fixedBy.slice(0, loose < 0 ? undefined : loose + 1).every((at) => agree(at, row[at], ours[at]));
  };

  for (const [position, cells] of theirs.entries()) {
    const candidates = unmatched.get(keyOf(cells)) ?? [];
    const found = candidates.findIndex(
      (row) => mayStandFor(row, rows[position] ?? []) && shown.every((at, i) => agree(at, row[at], cells[i])),
    );
    if (found < 0) return `row ${position + 1}`;
    candidates.splice(found, 1);
  }
  return undefined;
};
