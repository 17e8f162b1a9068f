import type { Clock } from '../../common/clock';
import type { Logger } from '../../common/logger';
import type { Settings } from '../../common/settings';
import { Admission } from './admission';
import { MemcachedTier } from './memcached/memcached_tier';
import { MemoryTier } from './memory/memory_tier';
import type { Entry, Gossip, Store } from './store';
import { tieredStore } from './tiered_store';

export interface StoreOptions {
  settings: Pick<Settings, 'memory' | 'admission' | 'memcached'>;
  clock: Clock;
  logger: Logger;
  /** The wall time from which `memory.expireAfterWrite` counts for an entry. Without one, it counts from the write. */
  fetchedAtOf?(entry: Entry): number | undefined;
}

/** A node's store, and the two services that come with its tiers. */
export interface NodeStore extends Store {
  /** Memory asks it about new entries. Whoever serves a request counts that here, whether it hits or not. */
  admission: Admission;
  gossip?: Gossip;
}

/** Opens no connection until its first use. Throws `InvalidInput` if memcached's TLS files cannot be used. */
export const createStore = ({ settings, clock, logger, fetchedAtOf }: StoreOptions): NodeStore => {
  const admission = new Admission(settings.admission);
  const memory = new MemoryTier(settings.memory, admission, clock, logger, fetchedAtOf);
  const shared = settings.memcached && new MemcachedTier(settings.memcached, clock, logger);
  return { ...tieredStore(memory, shared, clock), admission, gossip: shared?.gossip };
};
