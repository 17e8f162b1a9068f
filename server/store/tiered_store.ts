import { toMillis } from '../../common/duration';
import type { MemorySettings } from '../../common/settings';
import type { MemcachedTier } from './memcached/memcached_tier';
import type { Found, Store } from './store';

interface SharedRead {
  found: Promise<Found | undefined>;
}

/** Puts the shared tier behind a node's own store. Memory is asked first, and keeps what memcached supplies. */
export const tieredStore = (local: Store, shared: MemcachedTier, memory: MemorySettings): Store => {
  let lifetimeMs = toMillis(memory.expireAfterWrite);
  /** Concurrent readers of a key share a read. A write to the key disowns it, since it may bring an older entry. */
  const reads = new Map<string, SharedRead>();

  const startRead = (key: string): SharedRead => {
    const read: SharedRead = {
      found: shared
        .get(key, ({ entry, use }): Found | undefined => {
          if (reads.get(key) !== read) return undefined;
          local.set(entry, { mark: local.mark(), use });
          return { entry, tier: 'memcached' };
        })
        .finally(() => reads.get(key) === read && reads.delete(key)),
    };
    reads.set(key, read);
    return read;
  };

  const getShared = <Header>(key: string): Promise<Found<Header> | undefined> => {
    shared.start();
    return (reads.get(key) ?? startRead(key)).found as Promise<Found<Header> | undefined>;
  };

  return {
    ...local,
    getShared,
    get: async <Header>(key: string) =>
      (await local.get<Header>(key)) ?? (await getShared<Header>(key)) ?? local.get<Header>(key),
    set(entry, { mark, use }) {
      shared.start();
      const result = local.set(entry, { mark, use });
      // Admission guards this node's memory. memcached has room of its own, and the next use may be on another node.
      if (result === 'stored' || result === 'not_admitted') {
        reads.delete(entry.key);
        shared.set({ entry, use, lifetimeMs, isPurged: () => local.purgedSince(mark, entry) });
      }
      return result;
    },
    delete(key) {
      shared.start();
      reads.delete(key);
      local.delete(key);
      shared.delete(key);
    },
    async purge(selector) {
      shared.start();
      const [removed] = await Promise.all([local.purge(selector), shared.purge(selector)]);
      return removed;
    },
    configure(settings) {
      lifetimeMs = toMillis(settings.memory.expireAfterWrite);
      local.configure(settings);
    },
    publish(node, note) {
      shared.start();
      return shared.publish(node, note);
    },
    exchange(node, note) {
      shared.start();
      return shared.exchange(node, note);
    },
    health() {
      shared.start();
      return shared.health();
    },
    async close() {
      await shared.close();
      await local.close();
    },
  };
};
