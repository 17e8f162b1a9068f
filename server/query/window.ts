import { MINUTE, SECOND } from '../../common/duration';
import { estimateInstant } from './instant';
import type { Range, Shape, TimePoint } from './shape';

export interface TimeWindow {
  from: number;
  to: number;
}

const boundOf = ({ bounds, instants }: Range, keys: string[], now: number): number | undefined => {
  const key = keys.find((each) => bounds[each] !== undefined && bounds[each] !== null);
  if (key === undefined) return undefined;
  return instants.get(key) ?? estimateInstant(bounds[key], now, key === 'lte' || key === 'gt', bounds.format);
};

/**
 * The range that the time picker most likely set: of those in the query proper, the one that ends nearest the
 * present, and then the shortest. A range without an end runs to the present.
 */
export const windowOf = ({ ranges }: Pick<Shape, 'ranges'>, now: number): TimeWindow | undefined => {
  let best: (TimeWindow & { rank: number[] }) | undefined;
  for (const range of ranges) {
    const from = boundOf(range, ['gte', 'gt', 'from'], now);
    if (from === undefined) continue;
    const end = boundOf(range, ['lte', 'lt', 'to'], now);
    const to = end ?? Math.max(from, now);
    const rank = [
      Number(range.inAggregation),
      Number(end === undefined),
      Math.round(Math.abs(now - to) / MINUTE),
      to - from,
    ];
    const difference =
      rank.map((each, i) => each - (best?.rank[i] ?? Infinity)).find((each) => each !== 0) ?? 0;
    if (difference < 0) best = { from, to, rank };
  }
  return best && { from: best.from, to: best.to };
};

export type WindowKind = 'sliding' | 'fixed_start' | 'fixed';

/** Where a query's time points lie, in the terms that stay the same from one refresh to the next. */
export interface Position {
  kind: WindowKind;
  points: TimePoint[];
  /** For each point that moves, the seconds by which it lies before the end, which lies `lag` minutes ago. */
  offsets: Array<number | undefined>;
  lag: number;
  /** The points as the key sees them. */
  text: string;
  /** The same with the next nearest lag, for a window whose lag falls between two. */
  neighbour?: string;
  /** How far the window's slide may differ from the time that has passed, and how far it may seem to step back. */
  slack: { eitherWayMs: number; backMs: number };
}

export const LIVE_WITHIN_MS = 2 * MINUTE;
/** Requests are delayed, and near the present, browsers' clocks disagree with ours and with each other. */
const SLACK_MS = 5 * SECOND;
const LIVE_SLACK_MS = MINUTE;
/** A window that is off by more than this share of its length is another window, as when a script steps through them. */
const MAX_SLACK_SHARE = 0.1;

const slackOf = (window: TimeWindow | undefined, live: boolean): Position['slack'] => {
  const most = window ? (window.to - window.from) * MAX_SLACK_SHARE : Infinity;
  return {
    eitherWayMs: Math.min(most, live ? LIVE_SLACK_MS : SLACK_MS),
    backMs: Math.min(most, live ? SLACK_MS : 0),
  };
};

/** People and date pickers choose whole minutes, or their last millisecond. Clocks almost never land on one. */
export const isRound = (at: number): boolean => at % MINUTE === 0 || at % MINUTE === MINUTE - 1;

/** The two ends of "last 7 days" may be read from the clock a few milliseconds apart. */
export const isWholeMinutes = (span: number): boolean =>
  Math.abs(span - Math.round(span / MINUTE) * MINUTE) < 50;

export const fixedPosition = (points: TimePoint[]): Position => ({
  kind: 'fixed',
  points,
  offsets: [],
  lag: 0,
  text: points.map(({ text }) => text).join(),
  slack: { eitherWayMs: 0, backMs: 0 },
});

/**
 * A moving window is keyed by its length and by its lag behind the present, to the minute, so that a
 * time-shifted panel neither misses nor meets its live twin.
 */
export const positionOf = (points: TimePoint[], window: TimeWindow | undefined, now: number): Position => {
  const end =
    points.find(({ at }) => at === window?.to)?.at ??
    points.reduce((max, { at }) => Math.max(max, at), -Infinity);
  const live = Math.abs(now - end) <= LIVE_WITHIN_MS;
  const endsToday = end % MINUTE === MINUTE - 1 && end > now;
  if (points.every(({ at }) => isRound(at)) && (!live || endsToday)) return fixedPosition(points);

  const stays = (at: number): boolean => isRound(at) && !isWholeMinutes(end - at);
  const offsets = points.map(({ at }) => (stays(at) ? undefined : Math.round((end - at) / SECOND)));
  const spelt = points.map(({ text }, i) => (offsets[i] === undefined ? `=${text}` : offsets[i])).join();
  const lag = (now - end) / MINUTE;
  const nearest = Math.round(lag);
  return {
    kind: window && stays(window.from) ? 'fixed_start' : 'sliding',
    points,
    offsets,
    lag: nearest,
    text: `${spelt}@${nearest}`,
    ...(Math.abs(lag - nearest) > 0.25 && { neighbour: `${spelt}@${nearest + Math.sign(lag - nearest)}` }),
    slack: slackOf(window, live),
  };
};

export const samePoints = (a: readonly TimePoint[], b: readonly TimePoint[]): boolean =>
  a.length === b.length && a.every((point, i) => point.text === b[i]?.text);

/**
 * How far the window has slid since `earlier` was asked, `elapsedMs` ago. Undefined if it did not slide with
 * the clock, as when someone pans or zooms: that range has an answer of its own.
 */
export const slideSince = (
  earlier: readonly TimePoint[],
  position: Position,
  elapsedMs: number,
): number | undefined => {
  if (samePoints(earlier, position.points)) return 0;
  if (position.kind === 'fixed' || earlier.length !== position.points.length) return undefined;
  const end = position.offsets.indexOf(0);
  if (earlier[end]?.at === position.points[end]?.at) return undefined;
  const moves = position.points.map(({ at }, i) => at - (earlier[i]?.at ?? NaN)).filter((move) => move !== 0);
  const slide = moves[0];
  if (slide === undefined || !moves.every((move) => Math.abs(move - slide) < SECOND)) return undefined;
  const { backMs, eitherWayMs } = position.slack;
  if (slide < -backMs || Math.abs(slide - elapsedMs) > eitherWayMs) return undefined;
  return moves.reduce((max, move) => Math.max(max, Math.abs(move)), 0);
};
