import { SECOND } from '../../common/duration';
import { estimateDateMath } from './instant';
import type { Bound, TimeBounds } from './time_bounds';
import type { TimeWindow } from './window';
import { isRound, isWholeMinutes, LIVE_WITHIN_MS } from './window';

/** A span at one moment. */
interface Placed {
  from?: number;
  to?: number;
  isRelative: boolean;
}

/** A search may compare this many earlier periods with the present one. */
const MAX_SHIFTS = 16;

const isNear = (a: number, b: number): boolean => Math.abs(a - b) <= LIVE_WITHIN_MS;

/**
 * Guesses from one request whether an absolute time will have moved by the next. It does if it is the present,
 * or was counted back from the end of the search's own window or of a time-shifted copy of that.
 */
const movementTest = (
  spans: Placed[],
  window: TimeWindow | undefined,
  now: number,
): ((at: number) => boolean) => {
  if (!window || (isRound(window.to) && !isNear(window.to, now))) return (at) => isNear(at, now);
  const shiftedEnds = spans
    .flatMap(({ from = NaN, to = NaN }) =>
      Math.abs(to - from - (window.to - window.from)) < SECOND ? to : [],
    )
    .slice(0, MAX_SHIFTS);
  const ends = [now, window.to, ...shiftedEnds];
  return (at) => ends.some((end) => isNear(at, end)) || (!isRound(at) && isWholeMinutes(window.to - at));
};

/** Bounds that stand alone make windows with each other, and with the present. */
const shortestBetween = (starts: number[], ends: number[]): number => {
  const edges = [...ends.map((at) => ({ at, isEnd: true })), ...starts.map((at) => ({ at, isEnd: false }))];
  let [shortest, start] = [Infinity, -Infinity];
  // The sort is stable, so an end comes before a start at the same time, and the two make no window.
  for (const { at, isEnd } of edges.sort((a, b) => a.at - b.at)) {
    if (isEnd) shortest = Math.min(shortest, at - start);
    else start = at;
  }
  return shortest;
};

/**
 * The length of the shortest window that moves with the clock, besides the search's own `window`. Infinite if
 * there is none, and zero if it cannot be told.
 */
export const shortestMovingWindow = (
  { spans, unreadable }: TimeBounds,
  window: TimeWindow | undefined,
  now: number,
): number => {
  if (unreadable) return 0;
  const place = (bound: Bound | undefined, roundUp: boolean): number | undefined =>
    typeof bound === 'string' ? estimateDateMath(bound, now, roundUp) : bound;
  const placed = spans.map(({ from, to, includesTo = false }): Placed => ({
    from: place(from, false),
    to: place(to, includesTo),
    isRelative: typeof from === 'string' || typeof to === 'string',
  }));
  const moves = movementTest(placed, window, now);

  let shortest = Infinity;
  const starts: number[] = [];
  const ends = [now];
  for (const { from, to, isRelative } of placed) {
    if (to === undefined) {
      if (from !== undefined) starts.push(from);
    } else if (from === undefined) {
      if (isRelative || moves(to)) ends.push(to);
    } else if (from < to && (from !== window?.from || to !== window.to)) {
      const holdsNow = from < now && now < to;
      // An end in the future adds no data to a window that starts a moment ago. "Today" still counts as a day.
      const end = holdsNow && !isRound(from) ? now : to;
      if (isRelative || holdsNow || moves(to)) shortest = Math.min(shortest, end - from);
    }
  }
  return Math.min(shortest, shortestBetween(starts, ends));
};
