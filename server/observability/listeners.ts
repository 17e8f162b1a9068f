import type { Status, Tier } from '../../common/outcome';
import type { SearchEvent } from '../pipeline/search_event';
import type { PurgeSelector } from '../purge/selector';
import type { EntrySummary, RemovalCause } from '../store/store';
import { outcomeOf } from './statistics/counts';

/** Listeners belong to other plugins, so they are told nothing of a query, an answer or who searched. */
export interface SearchNotice {
  status: Status;
  key?: string;
  rule?: string;
  index?: string;
  tier?: Tier;
  durationMs: number;
  /** The cluster's own time spent on the search, and spared by the cache. */
  costMs: number;
  savedMs: number;
}

export interface CacheEvents {
  hit: SearchNotice;
  /** Top-ups from time slices too. */
  miss: SearchNotice;
  store: SearchNotice;
  /** An entry left this node's memory to make room, or because it was too old or unused. */
  eviction: { key: string; rule: string; bytes: number; cause: 'size' | 'expired' | 'idle' };
  /** A purge, made here or on another node, with the number of entries that it removed from this node's memory. */
  clear: { selector: PurgeSelector; removed: number };
}

export type CacheListener<Name extends keyof CacheEvents> = (event: CacheEvents[Name]) => unknown;

/** Tells other plugins what the cache does. One that throws or rejects is reported, and harms nothing. */
export class Listeners {
  private readonly all: { [Name in keyof CacheEvents]: Set<CacheListener<Name>> } = {
    hit: new Set(),
    miss: new Set(),
    store: new Set(),
    eviction: new Set(),
    clear: new Set(),
  };

  constructor(private readonly onFault: (name: string, error: unknown) => void) {}

  on<Name extends keyof CacheEvents>(name: Name, listener: CacheListener<Name>): () => void {
    const names = Object.keys(this.all);
    if (!names.includes(name)) throw new Error(`There is no event "${name}" (known: ${names.join(', ')})`);
    this.all[name].add(listener);
    return () => void this.all[name].delete(listener);
  }

  searched(event: SearchEvent): void {
    const outcome = outcomeOf(event);
    if (outcome === 'bypass' || event.failure) return;
    const { status, key, rule, index, tier, durationMs, costMs, savedMs } = event;
    const notice = (): SearchNotice => ({ status, key, rule, index, tier, durationMs, costMs, savedMs });
    this.tell(outcome === 'hit' ? 'hit' : 'miss', notice);
    if (event.write === 'stored') this.tell('store', notice);
  }

  removed({ key, labels, bytes }: EntrySummary, cause: RemovalCause): void {
    if (cause === 'size' || cause === 'expired' || cause === 'idle') {
      this.tell('eviction', () => ({ key, rule: labels.rule, bytes, cause }));
    }
  }

  purged(selector: PurgeSelector, removed: number): void {
    this.tell('clear', () => ({ selector: JSON.parse(JSON.stringify(selector)) as PurgeSelector, removed }));
  }

  /** Each gets its own copy, in a microtask, so that one which calls the cache never finds it in mid-change. */
  private tell<Name extends keyof CacheEvents>(name: Name, event: () => CacheEvents[Name]): void {
    for (const listener of this.all[name]) {
      Promise.resolve(event())
        .then(listener)
        .catch((error: unknown) => this.onFault(name, error));
    }
  }
}
