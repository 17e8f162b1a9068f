import type { TimelinePoint, TimelineRange, TimelineResponse } from '../../../common/api';
import { MINUTE } from '../../../common/duration';
import type { SearchEvent } from '../../pipeline/search_event';
import type { Costs } from './counts';
import { addTo, netSavingOf, outcomeOf } from './counts';

const GRIDS: Record<TimelineRange, { stepMs: number; steps: number }> = {
  hour: { stepMs: MINUTE, steps: 60 },
  day: { stepMs: 15 * MINUTE, steps: 96 },
};

const quietPoint = (time: number): TimelinePoint => ({
  time,
  hit: 0,
  partial: 0,
  miss: 0,
  bypass: 0,
  saved_ms: 0,
});

/** A ring of steps on an absolute grid, so that those of different nodes line up. */
export class TimelineRing {
  private readonly ring: Array<TimelinePoint | undefined> = [];

  constructor(private readonly range: TimelineRange) {}

  record(event: SearchEvent): void {
    this.pointAt(event.at)[outcomeOf(event)] += 1;
    this.recordCosts(event.at, event);
  }

  recordCosts(at: number, costs: Costs): void {
    this.pointAt(at).saved_ms += netSavingOf(costs);
  }

  /** The steps that had any work, in no order. */
  points(): TimelinePoint[] {
    return this.ring.flatMap((point) => (point ? [{ ...point }] : []));
  }

  private pointAt(time: number): TimelinePoint {
    const { stepMs, steps } = GRIDS[this.range];
    const step = Math.floor(time / stepMs);
    let point = this.ring[step % steps];
    if (point?.time !== step * stepMs) point = this.ring[step % steps] = quietPoint(step * stepMs);
    return point;
  }
}

/** Every step of the range that ends `now`, with the sum of the `points` that fall on it. */
export const timelineOf = (
  range: TimelineRange,
  points: readonly TimelinePoint[],
  now: number,
): TimelineResponse => {
  const { stepMs, steps } = GRIDS[range];
  const start = (Math.floor(now / stepMs) - steps + 1) * stepMs;
  const all = Array.from({ length: steps }, (_, step) => quietPoint(start + step * stepMs));
  for (const { time, ...counts } of points) {
    const point = all[(time - start) / stepMs];
    if (point) addTo(point, counts);
  }
  return { step_ms: stepMs, points: all };
};
