export const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);

export const mean = (values: readonly number[]): number => sum(values) / values.length;

/** The smallest value that at least `share` of the values do not exceed. */
export const percentile = (values: readonly number[], share: number): number =>
  [...values].sort((a, b) => a - b)[Math.max(0, Math.ceil(share * values.length) - 1)] ?? NaN;

export const median = (values: readonly number[]): number => percentile(values, 0.5);

export const formatMillis = (millis: number): string => {
  if (millis >= 1000) return `${(millis / 1000).toFixed(millis >= 100_000 ? 0 : 1)} s`;
  return `${millis.toFixed(millis >= 10 ? 0 : 1)} ms`;
};

/** A Markdown table that also reads well in a terminal. Columns after the first are right-aligned. */
export const formatTable = (header: string[], rows: string[][]): string => {
  const widths = header.map((title, column) =>
    Math.max(3, title.length, ...rows.map((row) => row[column]?.length ?? 0)),
  );
  const line = (cells: string[]): string =>
    `| ${widths.map((width, column) => (cells[column] ?? '')[column === 0 ? 'padEnd' : 'padStart'](width)).join(' | ')} |`;
  const rule = widths.map((width, column) => '-'.repeat(width - 1) + (column === 0 ? '-' : ':'));
  return [header, rule, ...rows].map(line).join('\n');
};
