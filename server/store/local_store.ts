import type { MemoryTier } from './memory/memory_tier';
import { PurgeJournal } from './purge_journal';
import type { Entry, Found, Store } from './store';

/** The store of a node that shares nothing. */
export const localStore = (memory: MemoryTier): Store => {
  const journal = new PurgeJournal();
  return {
    async get<Header>(key: string): Promise<Found<Header> | undefined> {
      const entry = memory.get(key) as Entry<Header> | undefined;
      return entry && { entry, tier: 'memory' };
    },
    getShared: async () => undefined,
    set: (entry, { mark, use }) => (journal.purgedSince(mark, entry) ? 'purged' : memory.set(entry, use)),
    delete: (key) => memory.delete(key),
    recordUse: (use) => memory.recordUse(use),
    recordHit: (key) => memory.recordHit(key),
    mark: () => journal.mark(),
    purgedSince: (mark, entry) => journal.purgedSince(mark, entry),
    async purge(selector) {
      journal.record(selector);
      return memory.purge(selector);
    },
    entries: () => memory.entries(),
    usage: () => memory.usage(),
    onRemoval: (listener) => memory.onRemoval(listener),
    configure: (settings) => memory.configure(settings),
    publish: async () => {},
    exchange: async () => ({}),
    health: () => [],
    close: async () => memory.close(),
  };
};
