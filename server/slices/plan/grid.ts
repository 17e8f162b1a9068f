import { DAY, HOUR, MINUTE, SECOND } from '../../../common/duration';
import type { Ttl } from '../../../common/outcome';
import type { Span } from '../../query/span';
import { hullOf, lengthOf, overlap } from '../../query/span';
import type { Rounding } from './rounding';
import type { TimeRange } from './time_ranges';
import { signatureOf } from './time_ranges';

/** A stretch of the window that is fetched as one. */
export interface Piece extends Span {
  /** See `signatureOf`. Without one it is an edge, which is fetched every time and never kept. */
  signature?: string;
  /** Whether it is one of the short pieces that an edge was cut into. */
  isEdgeSlice?: boolean;
}

export interface Slice extends Piece {
  signature: string;
}

export const isSlice = (piece: Piece): piece is Slice => piece.signature !== undefined;

export const isWideSlice = (piece: Piece): piece is Slice => isSlice(piece) && !piece.isEdgeSlice;

export interface TimeLayout {
  spans: Span[];
  ranges: TimeRange[];
  /** The histograms whose buckets no seam may cut. */
  roundings: Rounding[];
  /** Those whose buckets only edge slices may cut. Slices that follow them hold half as many buckets. */
  guides: Rounding[];
}

const WIDTHS = [
  ...[1, 10, 50, 250],
  ...[1, 2, 5, 15, 30].map((count) => count * SECOND),
  ...[1, 2, 5, 15, 30].map((count) => count * MINUTE),
  ...[1, 3, 6, 12].map((count) => count * HOUR),
  ...[1, 2, 4, 8, 16, 32, 64, 128, 256, 512].map((count) => count * DAY),
];

/** Without edge slices the two edges together are about one slice long, so a top-up reads about 2% of the window. */
const SLICES_WANTED = 48;
/** A grid that is already stored is worth using while it cuts the window into this many slices. */
const SLICES_USABLE = { min: 2, max: 256 };
/** How many steps back a seam may go in search of a place where all histograms start a bucket. */
const MAX_STEPS = 16;
/** Shorter edge slices would save little more, and a tracker holds statistics for each such part of each shard. */
const EDGE_PARTS = 3;
/** An edge slice costs a search that reads sequence numbers, so it has to serve about this many top-ups, a minute or a TTL apart. */
const EDGE_SLICE_USES = 4;
/** Shippers deliver most documents within this time. An edge slice that is any younger would keep changing. */
const SETTLING_MS = 2 * MINUTE;

const widestWith = (count: number, lengthMs: number): number =>
  WIDTHS.filter((width) => width * count <= lengthMs).at(-1) ?? 1;

export const widthFor = ({ spans }: TimeLayout): number => widestWith(SLICES_WANTED, lengthOf(spans));

/** The grids that another zoom level may have left slices on. */
export const otherWidthsFor = (layout: TimeLayout): number[] =>
  WIDTHS.filter((width) => {
    const count = lengthOf(layout.spans) / width;
    return width !== widthFor(layout) && count >= SLICES_USABLE.min && count <= SLICES_USABLE.max;
  });

const isEdgeSliceUseful = (edgeSliceMs: number, ttl: Ttl): boolean =>
  edgeSliceMs >= EDGE_SLICE_USES * Math.max(MINUTE, ttl === 'exact' ? 0 : ttl);

/** The step at which changes are tracked, which is also the width of an edge slice. Most seams fall on it. */
export const cellFor = (width: number): number =>
  isEdgeSliceUseful(width / EDGE_PARTS, 'exact')
    ? width / EDGE_PARTS
    : (WIDTHS.filter((each) => each < width && width % each === 0).at(-1) ?? 1);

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

/** The last bucket start before each multiple of `step`, in and around `spans`. They do not depend on the window. */
const seamsOf = (spans: readonly Span[], step: number, roundings: readonly Rounding[]): Set<number> => {
  const seams = new Set<number>();
  for (const { from, to } of spans) {
    for (let point = Math.floor(from / step) * step; point <= to + step; point += step) {
      const seam = seamBefore(point, roundings);
      if (seam !== undefined) seams.add(seam);
    }
  }
  return seams;
};

/** Only a piece that lies between two seams, and outside the time that is still `filling`, is a slice. */
const cut = (whole: Span, seams: Set<number>, filling: Span, { spans, ranges }: TimeLayout): Piece[] => {
  const inner = [...seams].filter((seam) => seam > whole.from && seam < whole.to).sort((a, b) => a - b);
  const cuts = [whole.from, ...inner, whole.to];
  const pieces: Piece[] = cuts.slice(1).map((to, i) => ({ from: cuts[i] ?? to, to, signature: undefined }));
  for (const piece of pieces) {
    const isWhole = seams.has(piece.from) && seams.has(piece.to) && !overlap(piece, filling);
    if (isWhole) piece.signature = signatureOf(ranges, piece);
  }
  return pieces.filter((piece) => spans.some((span) => overlap(span, piece)));
};

/**
 * Cuts the window on an absolute grid, so that windows which overlap share slices. Where it pays, what is left at
 * the edges is cut again into short edge slices, and a top-up reads a third as much.
 */
export const piecesOf = (layout: TimeLayout, width: number, now: number, ttl: Ttl): Piece[] => {
  const { spans, roundings, guides } = layout;
  const seams = seamsOf(spans, width, [...roundings, ...guides]);
  const pieces = cut(hullOf(spans), seams, { from: now, to: now + 1 }, layout);
  const cellMs = cellFor(width);
  const hasEdgeSlices =
    isEdgeSliceUseful(width / EDGE_PARTS, ttl) && roundings.every(({ intervalMs }) => intervalMs < width);
  if (!hasEdgeSlices) return pieces;
  const filling = { from: now - SETTLING_MS, to: now + 1 };
  return pieces.flatMap((piece): Piece[] => {
    if (piece.signature !== undefined) return [piece];
    const edgeSeams = new Set([...seams, ...seamsOf([piece], cellMs, roundings)]);
    return cut(piece, edgeSeams, filling, layout).map((each) => ({ ...each, isEdgeSlice: true }));
  });
};
