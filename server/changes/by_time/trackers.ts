import type { Clock } from '../../../common/clock';
import { DAY } from '../../../common/duration';
import { digest } from '../../json/digest';
import type { JsonObject } from '../../json/json';
import { decline } from '../../query/decline';
import type { Query } from '../../query/query';
import type { Span } from '../../query/span';
import { contains, widen } from '../../query/span';
import { SliceChangeTracker } from './tracker';

const MAX_TRACKERS = 512;
/** Over all trackers. A row takes about 200 bytes. */
const MAX_ROWS = 150_000;
/** The gap between a window and its time shift counts too. */
const MAX_CELLS = 8192;
/** As long as slices last by default. */
const MAX_IDLE_MS = 4 * DAY;
/** A tracker reaches this share of a window beyond it, so that the window can slide and others can share it. */
const MARGINS = { before: 1 / 8, after: 1 / 2 };

interface TrackedSearch {
  /** Stands for the cluster and the caller's rights. */
  scope: string;
  query: Query;
  /** No tracker older than this may be used. */
  maxAgeMs: number;
}

export interface WatchedTime {
  field: string;
  span: Span;
  cellMs: number;
}

interface HeldTracker {
  key: string;
  tracker: SliceChangeTracker;
  madeAt: number;
  usedAt: number;
}

/** The parameters that decide which indices an expression stands for. Errors are left to the search itself. */
export const resolutionOf = ({
  expand_wildcards: wildcards,
  ignore_throttled: throttled,
}: JsonObject): JsonObject => ({
  ignore_unavailable: true,
  expand_wildcards: wildcards,
  ignore_throttled: throttled,
});

const keyOf = ({ scope, query }: TrackedSearch, { field, cellMs }: WatchedTime): string =>
  digest(JSON.stringify([scope, query.index, resolutionOf(query.params), field, cellMs]));

/** This node's trackers, least recently used first. */
export class SliceChangeTrackers {
  private readonly all = new Set<HeldTracker>();

  constructor(private readonly clock: Clock) {}

  /** One that covers the time and has been read before, for callers with the rights of this one. */
  tallied(search: TrackedSearch, time: WatchedTime): SliceChangeTracker | undefined {
    const held = this.fitting(search, time).find(({ tracker }) => tracker.isTallied);
    return held && this.use(held);
  }

  /** The same, or else a new one. */
  for(search: TrackedSearch, time: WatchedTime): SliceChangeTracker {
    const known = this.fitting(search, time);
    const held = known.find(({ tracker }) => tracker.isTallied) ?? known[0];
    if (held) return this.use(held);
    const { field, span, cellMs } = time;
    const length = span.to - span.from;
    const coverage = widen(
      { from: span.from - length * MARGINS.before, to: span.to + length * MARGINS.after },
      cellMs,
    );
    if ((coverage.to - coverage.from) / cellMs > MAX_CELLS) decline('too_large');
    const { index, params } = search.query;
    const tracker = new SliceChangeTracker(
      { index, resolution: resolutionOf(params), field, coverage, cellMs },
      this.clock,
    );
    const now = this.clock.monotonic();
    return this.use({ key: keyOf(search, time), tracker, madeAt: now, usedAt: now });
  }

  clear(): void {
    this.all.clear();
  }

  private fitting(search: TrackedSearch, time: WatchedTime): HeldTracker[] {
    const [key, now] = [keyOf(search, time), this.clock.monotonic()];
    return [...this.all].filter(
      (held) =>
        held.key === key &&
        contains(held.tracker.watch.coverage, time.span) &&
        now - held.madeAt <= search.maxAgeMs,
    );
  }

  private use(held: HeldTracker): SliceChangeTracker {
    held.usedAt = this.clock.monotonic();
    this.all.delete(held);
    this.trim(held.usedAt);
    this.all.add(held);
    return held.tracker;
  }

  private trim(now: number): void {
    let rows = [...this.all].reduce((sum, { tracker }) => sum + tracker.rows, 0);
    for (const held of this.all) {
      if (this.all.size < MAX_TRACKERS && rows <= MAX_ROWS && now - held.usedAt <= MAX_IDLE_MS) return;
      rows -= held.tracker.rows;
      this.all.delete(held);
    }
  }
}
