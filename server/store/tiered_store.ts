import type { LocalStore } from './local_store';
import { UNCHECKED } from './local_store';
import type { MemcachedTier } from './memcached/memcached_tier';
import type { MemoryTier } from './memory/memory_tier';
import type { Found, Store } from './store';

interface SharedRead {
  found: Promise<Found | undefined>;
}

/** Puts the shared tier behind a node's own store. Memory is asked first, and keeps what memcached supplies. */
export const tieredStore = (local: LocalStore, memory: MemoryTier, shared: MemcachedTier): Store => {
  /** Concurrent readers of a key share a read. A write to the key disowns it, since it may bring an older entry. */
  const reads = new Map<string, SharedRead>();

  const startRead = (key: string): SharedRead => {
    const read: SharedRead = {
      found: shared
        .get(key, ({ entry, use, needsCheck }): Found | undefined => {
          if (reads.get(key) !== read || memory.lifetimeOf(entry) <= 0) return undefined;
          if (!memory.holds(entry)) memory.set(entry, use, needsCheck ? UNCHECKED : local.mark());
          else if (!needsCheck) memory.setMark(key, local.mark());
          return { entry, tier: 'memcached', needsCheck };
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
      if (result === 'purged') return result;
      reads.delete(entry.key);
      // Admission guards this node's memory. memcached has room of its own, and the next use may be on another node.
      if (result === 'stored' || result === 'not_admitted') {
        shared.set({
          entry,
          use,
          lifetimeMs: memory.lifetimeOf(entry),
          effect: () => local.effectSince(mark, entry),
        });
      } else {
        shared.delete(entry.key);
      }
      return result;
    },
    delete(key) {
      shared.start();
      reads.delete(key);
      local.delete(key);
      shared.delete(key);
    },
    purgeTransport: shared.purgeTransport,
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
