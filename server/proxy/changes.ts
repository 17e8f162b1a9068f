import { SECOND } from '../../common/duration';
import { splitList } from '../../common/pattern';
import type { QueryCache } from '../cache';
import type { Endpoint } from './endpoints';
import { isHousekeeping } from './senders';

export type Change = Extract<Endpoint, { kind: 'clear_cache' | 'delete_index' | 'write' | 'change' }>;

/** How soon proxies that share a memcached hear of a change. */
const ANNOUNCE_MS = SECOND;

/** A purge may take too much, never too little: exclusions are dropped, and date math stands for any index. */
const patternsOf = (index = ''): string[] | undefined => {
  const names = splitList(index).filter((name) => !name.startsWith('-'));
  return names.length === 0 || index.includes('<') ? undefined : names;
};

/**
 * Clears what changes to one cluster make out of date. Any write can add an index or a field, and aliases hide
 * under which names that shows, so each write ends all cached answers that are not searches. The purge waits
 * until one of those is asked for, which makes a stream of writes cost nothing.
 */
export class Changes {
  /** Answers that are not searches are kept as if from a cluster of this name, so that one purge finds them all. */
  readonly metadataSpace: string;
  private owed = false;
  private purged: Promise<unknown> = Promise.resolve();
  private announcement?: NodeJS.Timeout;

  constructor(
    private readonly cache: QueryCache,
    private readonly cluster: string,
  ) {
    this.metadataSpace = `${cluster} metadata`;
  }

  /** @param status Undefined if no answer came, in which case the change may still have been made. */
  async passed({ kind, index }: Change, status: number | undefined): Promise<void> {
    const { cache, cluster } = this;
    if (status === 401 || status === 403 || (kind === 'write' && isHousekeeping(index))) return;
    const succeeded = status !== undefined && status < 300;
    if (kind === 'clear_cache' && !succeeded) return;

    this.owed = true;
    if (cache.settings().memcached) this.announcement ??= setTimeout(() => void this.settle(), ANNOUNCE_MS);
    if (kind === 'write') return;
    cache.metadataChanged(cluster);
    if (kind !== 'change' && succeeded)
      await Promise.all([cache.purge({ cluster, index: patternsOf(index) }), this.settle()]);
  }

  /** Resolves once no answer from before the last change can be served. */
  settle(): Promise<unknown> {
    if (this.announcement) clearTimeout(this.announcement);
    this.announcement = undefined;
    if (this.owed) this.purged = this.cache.purge({ cluster: this.metadataSpace });
    this.owed = false;
    return this.purged;
  }
}
