/** The statement that fetches several pieces of a window at once, and how its rows are told apart. */

import type { Json, JsonObject } from '../../json/json';
import { decline } from '../../query/decline';
import type { Span } from '../../query/span';
import type { ChartPlan } from './plan';
import type { Row } from './rows';
import { numberOf } from './rows';
import type { Column } from './table';
import { columnsOf, rowsOf } from './table';

/** The engine's default for the most rows of a result. */
export const MAX_ROWS = 10_000;

const greatestCommonDivisor = (a: number, b: number): number =>
  b === 0 ? a : greatestCommonDivisor(b, a % b);

/**
 * The caller's statement up to its `STATS`, which also gives the latest time in each row. Rows that are merged are
 * grouped by cells of time too, so that none reaches across the start or end of one of `spans`.
 */
export const statementFor = (
  { chart, field, helpers, merging }: ChartPlan,
  spans: readonly Span[],
): string => {
  const { text, places, aggregates, groups } = chart;
  const time = `\`${field.replace(/`/g, '``')}\``;
  const cellMs = spans.flatMap(({ from, to }) => [from, to]).reduce(greatestCommonDivisor, 0);
  const cell = `TO_LONG(${time}) / ${cellMs || Number.MAX_SAFE_INTEGER}`;
  const added = [...helpers, 'MAX(query_cache_time)'].map((each, i) => `query_cache_${i} = ${each}`);
  return [
    text.slice(0, places.start),
    // Within `STATS`, a group can take the time field's name.
    `EVAL query_cache_time = ${time}${merging ? `, query_cache_cell = ${cell}` : ''} | `,
    text.slice(places.start, places.aggregatesEnd),
    `${aggregates.length > 0 ? ',' : ''} ${added.join(', ')}`,
    text.slice(places.aggregatesEnd, places.end),
    merging ? `${groups.length > 0 ? ',' : ' BY'} query_cache_cell` : '',
    ` | LIMIT ${MAX_ROWS}`,
  ].join('');
};

export interface TimedRows {
  /** Without the time and the cell. */
  columns: Column[];
  rows: Array<{ at: number; row: Row }>;
}

/** Reads the result of `statementFor`. */
export const timedRowsOf = ({ chart, bucket, helpers, merging }: ChartPlan, body: JsonObject): TimedRows => {
  const timeAt = chart.aggregates.length + helpers.length;
  const end = timeAt + 1 + chart.groups.length;
  const stored = <T>(cells: T[]): T[] => [...cells.slice(0, timeAt), ...cells.slice(timeAt + 1, end)];
  const all = columnsOf(body);
  // The engine leaves out a column whose name a later one takes.
  if (all.length !== end + (merging ? 1 : 0)) decline('esql_command', 'STATS');
  if (all[timeAt]?.type !== 'date') decline('field_type', all[timeAt]?.type);

  const rows = rowsOf(body).map((cells) => {
    const at = Date.parse(String(cells[timeAt]));
    const key = bucket && cells[timeAt + 1 + bucket.group];
    if (key === null || cells[end] === null || Number.isNaN(at)) decline('multi_valued_time');
    if (bucket && Date.parse(String(key)) !== bucket.rounding.floor(at)) decline('bucket_seam');
    // A host has rounded a long number already, and JSON would lose the sign of a zero. Either could join two groups.
    const isLost = (cell: Json, i: number): boolean =>
      typeof cell === 'number' && Object.is(numberOf(cell, all[i]?.type ?? ''), -0);
    if (cells.some(isLost)) decline('inexact_number');
    return { at, row: stored(cells) };
  });
  return { columns: stored(all), rows };
};
