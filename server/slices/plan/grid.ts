import { DAY, HOUR, MINUTE, SECOND } from '../../../common/duration';
import type { Span } from '../span';
import { hullOf, lengthOf, overlap } from '../span';
import type { Rounding } from './rounding';
import type { TimeRange } from './time_ranges';
import { signatureOf } from './time_ranges';

/** A stretch of the window that is fetched as one. */
export interface Piece extends Span {
  /** See `signatureOf`. Without one it is an edge, which is fetched every time and never kept. */
  signature?: string;
}

export interface Slice extends Piece {
  signature: string;
}

export const isSlice = (piece: Piece): piece is Slice => piece.signature !== undefined;

export interface Timeline {
  spans: Span[];
  ranges: TimeRange[];
  /** The histograms whose buckets no seam may cut. */
  roundings: Rounding[];
}

const WIDTHS = [
  ...[1, 10, 50, 250],
  ...[1, 2, 5, 15, 30].map((count) => count * SECOND),
  ...[1, 2, 5, 15, 30].map((count) => count * MINUTE),
  ...[1, 3, 6, 12].map((count) => count * HOUR),
  ...[1, 2, 4, 8, 16, 32, 64, 128, 256, 512].map((count) => count * DAY),
];

/** The two edges together are about one slice long, so a top-up reads about 2% of the window. */
const SLICES_WANTED = 48;
/** A grid that is already stored is worth using while it cuts the window into this many slices. */
const SLICES_USABLE = { min: 6, max: 256 };
/** How many steps back a seam may go in search of a place where all histograms start a bucket. */
const MAX_STEPS = 16;

const widestWith = (count: number, lengthMs: number): number =>
  WIDTHS.filter((width) => width * count <= lengthMs).at(-1) ?? 1;

export const widthFor = ({ spans }: Timeline): number => widestWith(SLICES_WANTED, lengthOf(spans));

/** The grids that another zoom level may have left slices on. */
export const otherWidthsFor = (timeline: Timeline): number[] =>
  WIDTHS.filter((width) => {
    const count = lengthOf(timeline.spans) / width;
    return width !== widthFor(timeline) && count >= SLICES_USABLE.min && count <= SLICES_USABLE.max;
  });

/** The step at which changes are tracked. It divides the hour, or is whole hours, so most seams fall on it. */
export const cellFor = (width: number): number =>
  WIDTHS.filter((each) => each < width && width % each === 0).at(-1) ?? 1;

const seamBefore = (point: number, roundings: readonly Rounding[]): number | undefined => {
  let seam = point;
  for (let step = 0; step < MAX_STEPS; step++) {
    const earliest = Math.min(seam, ...roundings.map((rounding) => rounding.floor(seam) ?? NaN));
    if (Number.isNaN(earliest)) return undefined;
    if (earliest === seam) return seam;
    seam = earliest;
  }
  return undefined;
};

/**
 * Cuts the window at the last bucket start before each multiple of `width`. Those seams do not depend on the
 * window, so that windows which overlap share slices. The slice that holds `now` is still filling, so is an edge.
 */
export const piecesOf = ({ spans, ranges, roundings }: Timeline, width: number, now: number): Piece[] => {
  const seams = new Set<number>();
  for (const { from, to } of spans) {
    for (let point = Math.floor(from / width) * width; point <= to + width; point += width) {
      const seam = seamBefore(point, roundings);
      if (seam !== undefined) seams.add(seam);
    }
  }
  const hull = hullOf(spans);
  const inner = [...seams].filter((seam) => seam > hull.from && seam < hull.to).sort((a, b) => a - b);
  const cuts = [hull.from, ...inner, hull.to];
  return cuts.slice(1).flatMap((to, i) => {
    const piece = { from: cuts[i] ?? to, to };
    if (!spans.some((span) => overlap(span, piece))) return [];
    const isWhole = seams.has(piece.from) && seams.has(to) && !(piece.from <= now && now < to);
    return { ...piece, signature: isWhole ? signatureOf(ranges, piece) : undefined };
  });
};
