import type { LocalStore } from './local_store';
import { UNCHECKED } from './local_store';
import type { MemoryTier } from './memory/memory_tier';
import type { Found, SharedTier, Store } from './store';

/** Puts the shared tier behind a node's own store. Memory is asked first, and keeps what that tier supplies. */
export const tieredStore = (local: LocalStore, memory: MemoryTier, shared: SharedTier): Store => {
  /** Concurrent readers of a key share a read. A write to the key voids it, since it may bring an older entry. */
  const reads = new Map<string, Promise<Found | undefined>>();

  const startRead = (key: string): Promise<Found | undefined> => {
    const read: Promise<Found | undefined> = shared
      .get(key, ({ entry, needsCheck }): Found | undefined => {
        if (reads.get(key) !== read || memory.lifetimeOf(entry) <= 0) return undefined;
        if (!memory.holds(entry)) memory.set(entry, needsCheck ? UNCHECKED : local.mark());
        else if (!needsCheck) memory.setMark(key, local.mark());
        // A reader that stores it again is renewing it, which needs no admission.
        return { entry: { ...entry, use: undefined }, tier: 'memcached', needsCheck };
      })
      .finally(() => reads.get(key) === read && reads.delete(key));
    reads.set(key, read);
    return read;
  };

  const getShared = <Header>(key: string): Promise<Found<Header> | undefined> =>
    (reads.get(key) ?? startRead(key)) as Promise<Found<Header> | undefined>;

  return {
    ...local,
    getShared,
    get: async <Header>(key: string) =>
      (await local.get<Header>(key)) ?? (await getShared<Header>(key)) ?? local.get<Header>(key),
    set(entry, mark) {
      const result = local.set(entry, mark);
      if (result === 'purged') return result;
      reads.delete(entry.key);
      // Admission guards this node's memory. memcached has room of its own, and the next use may be on another node.
      if (result === 'stored' || result === 'not_admitted') {
        shared.set(entry, memory.lifetimeOf(entry), () => local.effectSince(mark, entry));
      } else {
        shared.delete(entry.key);
      }
      return result;
    },
    delete(key) {
      reads.delete(key);
      local.delete(key);
      shared.delete(key);
    },
    purgeTransport: shared.purgeTransport,
    health: () => shared.health(),
    async close() {
      await shared.close();
      await local.close();
    },
  };
};
