import type { Purge } from './purge';
import type { Selectable } from './selector';
import { selects } from './selector';

/** What purges have done to an entry: ended it, or left it to be checked against the cluster. */
export type Effect = 'purged' | 'refreshed';

/** Each effect has its own room, so that no number of refreshes pushes out a purge. */
export const HISTORY_LIMITS = {
  purged: { purges: 500, length: 256 * 1024 },
  refreshed: { purges: 200, length: 64 * 1024 },
} as const;

const CONDITIONS = ['index', 'field', 'rule', 'user', 'key', 'query', 'cluster'];

export interface NumberedPurge extends Purge {
  id?: string;
  /** Its place in the history, from 1. */
  count: number;
  /** The place of the last equal purge, which it stands for too. */
  replaced?: number;
}

export interface HistoryData {
  count: number;
  /** For each effect, the place of the last purge for which there was no more room. */
  forgotten: Record<Effect, number>;
  /** Oldest first. */
  purges: NumberedPurge[];
}

const effectOf = ({ cause }: Purge): Effect => (cause === 'refresh' ? 'refreshed' : 'purged');

/** The strongest effect that any of `purges` has on an entry. */
export const effectOn = (entry: Selectable, purges: readonly Purge[]): Effect | undefined => {
  const effects = purges.filter(({ selector, cause }) => selects(selector, entry, cause)).map(effectOf);
  return effects.includes('purged') ? 'purged' : effects[0];
};

/**
 * Purges in the order in which they were made. A place in that order is a count, never a time. Of equal purges
 * only the last is kept, since it selects all that the others did: so repeats take no room, however many.
 */
export class PurgeHistory {
  count: number;
  private readonly forgotten: Record<Effect, number>;
  /** By their selectors as text, oldest first. */
  private readonly kept = {
    purged: new Map<string, NumberedPurge>(),
    refreshed: new Map<string, NumberedPurge>(),
  };
  private readonly lengths = { purged: 0, refreshed: 0 };

  constructor(data?: HistoryData) {
    this.count = data?.count ?? 0;
    this.forgotten = { purged: 0, refreshed: 0, ...data?.forgotten };
    for (const purge of data?.purges ?? []) this.keep(purge);
  }

  add(purge: Purge & { id?: string }): void {
    this.keep({ ...purge, count: (this.count += 1) });
  }

  /** Whether a purge after `count` has been forgotten, other than a refresh. */
  hasGapSince(count: number): boolean {
    return count < this.forgotten.purged;
  }

  /** The purges after `count`. One that selects everything stands in for those that have been forgotten. */
  since(count: number): NumberedPurge[] {
    if (count >= this.count) return [];
    const { purged, refreshed } = this.forgotten;
    const all: NumberedPurge[] = [
      { selector: {}, count: purged },
      { selector: {}, cause: 'refresh', count: refreshed },
      ...this.kept.purged.values(),
      ...this.kept.refreshed.values(),
    ];
    return all.filter((purge) => purge.count > count);
  }

  toJSON(): HistoryData {
    const purges = [...this.kept.purged.values(), ...this.kept.refreshed.values()];
    return { count: this.count, forgotten: this.forgotten, purges: purges.sort((a, b) => a.count - b.count) };
  }

  private keep(purge: NumberedPurge): void {
    const effect = effectOf(purge);
    const [kept, limits] = [this.kept[effect], HISTORY_LIMITS[effect]];
    // With the same selector, `gone` selects other entries than the rest do, so neither stands for the other.
    const key = (purge.cause === 'gone' ? 'gone ' : '') + JSON.stringify(purge.selector, CONDITIONS);
    const replaced = kept.get(key)?.count ?? purge.replaced;
    if (!kept.delete(key)) this.lengths[effect] += key.length;
    kept.set(key, { ...purge, replaced });
    for (const [oldest, { count }] of kept) {
      if (kept.size <= limits.purges && this.lengths[effect] <= limits.length) break;
      kept.delete(oldest);
      this.lengths[effect] -= oldest.length;
      this.forgotten[effect] = Math.max(this.forgotten[effect], count);
    }
  }
}
