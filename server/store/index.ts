import type { Clock } from '../../common/clock';
import type { Logger } from '../../common/logger';
import type { Settings } from '../../common/settings';
import { localStore } from './local_store';
import { MemcachedTier } from './memcached/memcached_tier';
import { MemoryTier } from './memory/memory_tier';
import type { Entry, Store } from './store';
import { tieredStore } from './tiered_store';

export interface StoreOptions {
  settings: Pick<Settings, 'memory' | 'admission' | 'memcached'>;
  clock: Clock;
  logger: Logger;
  /** The wall time from which `memory.expireAfterWrite` counts for an entry. Without one, it counts from the write. */
  fetchedAtOf?(entry: Entry): number | undefined;
}

/** Opens no connection until its first use. Throws `InvalidInput` if memcached's TLS files cannot be used. */
export const createStore = ({ settings, clock, logger, fetchedAtOf }: StoreOptions): Store => {
  const memory = new MemoryTier(settings, clock, logger, fetchedAtOf);
  const local = localStore(memory);
  if (!settings.memcached) return local;
  return tieredStore(local, memory, new MemcachedTier(settings.memcached, clock, logger));
};
