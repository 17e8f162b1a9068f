import type { Clock } from '../../../common/clock';
import { HOUR } from '../../../common/duration';
import { digest } from '../../json/digest';
import type { JsonObject } from '../../json/json';
import { decline } from '../../query/decline';
import type { Query } from '../../query/query';
import type { Span } from '../../query/span';
import { widen } from '../../query/span';
import type { Fingerprint } from '../change_detector';
import { SliceChangeTracker } from './tracker';

const MAX_TRACKERS = 512;
/** Over all trackers. A row takes about 200 bytes. */
const MAX_ROWS = 150_000;
/** The gap between a window and its time shift counts too. */
const MAX_CELLS = 8192;
const MAX_IDLE_MS = 2 * HOUR;
/** A tracker reaches this share of a window beyond it, so that the window can slide and others can share it. */
const MARGINS = { before: 1 / 8, after: 1 / 2 };

interface TrackedSearch {
  /** Stands for the cluster and the caller's rights. */
  scope: string;
  query: Query;
  fingerprint: Fingerprint;
  /** No tracker older than this may be used. */
  maxAgeMs: number;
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

/** This node's trackers, least recently used first. */
export class SliceChangeTrackers {
  private readonly all = new Set<HeldTracker>();

  constructor(private readonly clock: Clock) {}

  /** One that covers `span`, for callers with the rights of this one. */
  for(
    { scope, query, fingerprint, maxAgeMs }: TrackedSearch,
    field: string,
    span: Span,
    cellMs: number,
  ): SliceChangeTracker {
    const resolution = resolutionOf(query.params);
    const key = digest(JSON.stringify([scope, query.index, resolution, fingerprint.metadata, field, cellMs]));
    const now = this.clock.monotonic();
    const length = span.to - span.from;
    const fits = ({ tracker, key: other, madeAt }: HeldTracker): boolean => {
      const { from, to } = tracker.watch.coverage;
      return other === key && from <= span.from && span.to <= to && now - madeAt <= maxAgeMs;
    };
    let held = [...this.all].find(fits);
    if (!held) {
      const coverage = widen(
        { from: span.from - length * MARGINS.before, to: span.to + length * MARGINS.after },
        cellMs,
      );
      if ((coverage.to - coverage.from) / cellMs > MAX_CELLS) decline('too_large');
      const tracker = new SliceChangeTracker(
        { index: query.index, resolution, field, coverage, cellMs },
        fingerprint.metadata,
        this.clock,
      );
      held = { key, tracker, madeAt: now, usedAt: now };
    }
    held.usedAt = now;
    this.all.delete(held);
    this.trim(now);
    this.all.add(held);
    return held.tracker;
  }

  clear(): void {
    this.all.clear();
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
