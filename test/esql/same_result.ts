/** Compares two results of ES|QL as they were sent. It shares no code with the product's own comparison. */

import { stringifyJson } from '../../server/json/json';
import { parseRequest } from '../../server/json/parse';

/** Each row by the names of all columns, with those that `drop_null_columns` left out. */
const read = (text: string) => {
  const { columns, all_columns: all = columns, values } = parseRequest(text);
  const names = columns.map(({ name }) => name);
  return { all, columns, rows: values.map((row) => all.map(({ name }) => row[names.indexOf(name)] ?? null)) };
};

/** A double has to be spelt as one, and may differ by a rounding error. */
const isSameCell = (ours, direct, type: string) => {
  const [left, right] = [ours, direct].map(stringifyJson);
  if (left === right || type !== 'double' || ours === null || direct === null) return left === right;
  return left.includes('.') && Math.abs(ours - direct) <= 1e-12 * Math.abs(direct);
};

/** @param uncut The direct result without its limit. Rows that tie at the limit may be any of those. */
export const differenceOf = (oursText: string, directText: string, uncutText: string, sortedBy: string[]) => {
  const [ours, direct, uncut] = [oursText, directText, uncutText].map(read);
  if (stringifyJson(ours.all) !== stringifyJson(direct.all)) return 'all columns';
  if (ours.rows.length !== direct.rows.length) return `${ours.rows.length} rows for ${direct.rows.length}`;
  const isCut = uncut.rows.length > direct.rows.length;
  const filled = ours.all.filter((_, at) => ours.rows.some((row) => row[at] !== null));
  const columns = isCut && directText.includes('all_columns') ? filled : direct.columns;
  if (stringifyJson(ours.columns) !== stringifyJson(columns)) return 'columns';

  const isSame = (a, b, at: number) => isSameCell(a[at], b[at], ours.all[at].type);
  const sortAt = sortedBy.map((name) => ours.all.findIndex((column) => column.name === name));
  const left = [...uncut.rows];
  for (const [i, row] of ours.rows.entries()) {
    if (!sortAt.every((at) => isSame(row, direct.rows[i], at))) return `the order at ${stringifyJson(row)}`;
    const found = left.findIndex((each) => row.every((_, at) => isSame(row, each, at)));
    if (found < 0) return `the row ${stringifyJson(row)}`;
    left.splice(found, 1);
  }
  return undefined;
};
