import type { Clock } from '../../common/clock';
import type { Logger } from '../../common/logger';
import type { Settings } from '../../common/settings';
import { localStore } from './local_store';
import { MemcachedTier } from './memcached/memcached_tier';
import { MemoryTier } from './memory/memory_tier';
import type { Store } from './store';
import { tieredStore } from './tiered_store';

export interface StoreOptions {
  settings: Pick<Settings, 'memory' | 'admission' | 'memcached'>;
  clock: Clock;
  logger: Logger;
}

/** Opens no connection until its first use. Throws `InvalidInput` if memcached's TLS files cannot be used. */
export const createStore = ({ settings, clock, logger }: StoreOptions): Store => {
  const memory = new MemoryTier(settings, clock, logger);
  const local = localStore(memory);
  if (!settings.memcached) return local;
  const shared = new MemcachedTier(
    settings.memcached,
    (selector) => void local.purge(selector),
    clock,
    logger,
  );
  return tieredStore(local, memory, shared);
};
