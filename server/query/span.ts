import type { JsonObject } from '../json/json';

/** Half-open, in epoch milliseconds. */
export interface Span {
  from: number;
  to: number;
}

export const lengthOf = (spans: readonly Span[]): number =>
  spans.reduce((sum, { from, to }) => sum + to - from, 0);

export const overlap = (a: Span, b: Span): boolean => a.from < b.to && b.from < a.to;

export const contains = (outer: Span, inner: Span): boolean =>
  outer.from <= inner.from && inner.to <= outer.to;

export const hullOf = (spans: readonly Span[]): Span => ({
  from: Math.min(...spans.map(({ from }) => from)),
  to: Math.max(...spans.map(({ to }) => to)),
});

/** The same time in the fewest spans, in order. */
export const unionOf = (spans: readonly Span[]): Span[] => {
  const union: Span[] = [];
  for (const { from, to } of [...spans].sort((a, b) => a.from - b.from)) {
    const last = union.at(-1);
    if (last && from <= last.to) last.to = Math.max(last.to, to);
    else union.push({ from, to });
  }
  return union;
};

/** Out to the next multiples of `step`. */
export const widen = ({ from, to }: Span, step: number): Span => ({
  from: Math.floor(from / step) * step,
  to: Math.ceil(to / step) * step,
});

export const anyOf = (queries: JsonObject[]): JsonObject =>
  queries.length > 1
    ? { bool: { should: queries, minimum_should_match: 1 } }
    : (queries[0] ?? { match_none: {} });

export const allOf = (...queries: JsonObject[]): JsonObject => ({ bool: { filter: queries } });

/** `gte` and `lt` are never rounded, so a seam lies at the same nanosecond for both of its sides. */
export const within = (field: string, spans: readonly Span[]): JsonObject =>
  anyOf(
    unionOf(spans).map(({ from, to }) => ({
      range: { [field]: { gte: from, lt: to, format: 'epoch_millis' } },
    })),
  );
