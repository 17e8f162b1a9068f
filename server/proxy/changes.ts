import type { CancelTimer, Clock } from '../../common/clock';
import { SECOND } from '../../common/duration';
import { splitList } from '../../common/pattern';
import type { QueryCache } from '../core/contract';
import type { Endpoint } from './endpoints';
import { isHousekeeping } from './senders';

export type Change = Extract<Endpoint, { kind: 'clear_cache' | 'delete_index' | 'write' | 'change' }> & {
  /** The indices in which its caller now expects to find what was written. */
  refreshed?(): Promise<string[]>;
};

/** How soon proxies that share a memcached hear of a change. */
const ANNOUNCE_MS = SECOND;

/** A purge may take too much, never too little: exclusions are dropped, and date math stands for any index. */
const patternsOf = (all: string[]): string[] | undefined => {
  const names = all.filter((name) => !name.startsWith('-'));
  return names.length === 0 || names.some((name) => name.includes('<')) ? undefined : names.sort();
};

/**
 * Clears what changes to one cluster make out of date. Any write can add an index or a field, and aliases hide
 * under which names that shows, so each write ends all cached answers that are not searches. The purge waits
 * until one of those is asked for, which makes a stream of writes cost nothing. Searches follow their rules, unless
 * the writer asks for a refresh.
 */
export class Changes {
  /** Answers that are not searches are kept as if from a cluster of this name, so that one purge finds them all. */
  readonly metadataSpace: string;
  private isPurgeDue = false;
  private purged: Promise<unknown> = Promise.resolve();
  private cancelAnnouncement?: CancelTimer;

  constructor(
    private readonly cache: QueryCache,
    private readonly cluster: string,
    private readonly clock: Clock,
  ) {
    this.metadataSpace = `${cluster} metadata`;
  }

  /** @param status Undefined if no answer came, in which case the change may still have been made. */
  async passed({ kind, index, refreshed }: Change, status: number | undefined): Promise<void> {
    const { cache, cluster } = this;
    if (status === 401 || status === 403) return;
    const succeeded = status !== undefined && status < 300;
    if (kind === 'clear_cache' && !succeeded) return;

    if (kind !== 'write' || !isHousekeeping(index)) this.schedulePurge();
    if (kind !== 'write') cache.metadataChanged(cluster);
    // A conflict can end an update by query after some of its work. With no answer, its caller expects nothing.
    if (refreshed && status !== undefined && status < 500) await this.refresh(await refreshed());
    if (kind === 'write' || kind === 'change' || !succeeded) return;
    const selector = { cluster, index: patternsOf(splitList(index ?? '')) };
    await Promise.all([
      cache.purges.submit(selector, kind === 'clear_cache' ? undefined : 'gone'),
      this.settle(),
    ]);
  }

  /** Resolves once no answer from before the last change can be served. */
  settle(): Promise<unknown> {
    this.cancelAnnouncement?.();
    this.cancelAnnouncement = undefined;
    if (this.isPurgeDue) this.purged = this.cache.purges.submit({ cluster: this.metadataSpace }, 'change');
    this.isPurgeDue = false;
    return this.purged;
  }

  private schedulePurge(): void {
    this.isPurgeDue = true;
    if (this.cache.settings().memcached)
      this.cancelAnnouncement ??= this.clock.setTimer('background', ANNOUNCE_MS, () => void this.settle());
  }

  /** Other proxies are told before the caller is answered, since the caller's next search may go to any of them. */
  private async refresh(indices: string[]): Promise<void> {
    const names = indices.filter((name) => !isHousekeeping(name));
    if (names.length > 0)
      await this.cache.purges.submit({ cluster: this.cluster, index: patternsOf(names) }, 'refresh');
  }
}
