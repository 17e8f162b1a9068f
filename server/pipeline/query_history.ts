import { BoundedMap } from '../../common/bounded_map';
import type { Stamp } from './stamp';

/** What this node last fetched for one query, under whichever keys its window led to. */
interface QueryRecord {
  /** Rises with each fetch. */
  version: number;
  /** Newest first. */
  stored: Array<{ key: string; stamp: Stamp }>;
  /** The cluster's time for the last whole search. */
  costMs: number;
}

const MAX_QUERIES = 10_000;
/** A dashboard rarely asks one query for more windows at once than a live one and a few shifted twins. */
const MAX_WINDOWS = 4;
const MAX_POINTS = 32;

/**
 * A key guesses from one request which of its times will move. When the guess is wrong, as for a zoomed range
 * that then stands still, this finds the entry all the same.
 */
export class QueryHistory {
  private readonly all = new BoundedMap<string, QueryRecord>(MAX_QUERIES);
  private versions = 0;

  get(queryKey: string): QueryRecord | undefined {
    return this.all.get(queryKey);
  }

  record(queryKey: string, costMs: number, stored?: QueryRecord['stored'][number]): void {
    const others = (this.all.get(queryKey)?.stored ?? []).filter(({ key }) => key !== stored?.key);
    const fits = stored && stored.stamp.points.length <= MAX_POINTS;
    this.all.set(queryKey, {
      version: ++this.versions,
      costMs,
      stored: fits ? [stored, ...others].slice(0, MAX_WINDOWS) : others,
    });
  }
}
