import type { Clock } from '../../common/clock';
import type { Logger } from '../../common/logger';
import type { Settings } from '../../common/settings';
import { localStore } from './local_store';
import { MemoryTier } from './memory/memory_tier';
import type { Store } from './store';

export interface StoreOptions {
  settings: Pick<Settings, 'memory' | 'admission' | 'memcached'>;
  clock: Clock;
  logger: Logger;
}

export const createStore = ({ settings, clock, logger }: StoreOptions): Store =>
  localStore(new MemoryTier(settings, clock, logger));
