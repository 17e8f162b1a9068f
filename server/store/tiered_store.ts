import { BoundedMap } from '../../common/bounded_map';
import type { Clock } from '../../common/clock';
import type { Effect } from '../purge/history';
import { effectOn, PurgeHistory } from '../purge/history';
import type { Selectable } from '../purge/selector';
import type { MemoryTier } from './memory/memory_tier';
import type { Entry, Found, PurgeMark, SharedTier, Store } from './store';

/** The mark of an entry that a refresh has selected before it came into this node's memory. */
const UNCHECKED = -1;
/** A page that is not among so many is only written again sooner. */
const MAX_RENEWALS = 20_000;

/** Memory is asked first, and keeps what the shared tier supplies, if there is one. */
export const tieredStore = (memory: MemoryTier, shared: SharedTier | undefined, clock: Clock): Store => {
  const history = new PurgeHistory();
  /** Concurrent readers of a key share a read. A write to the key voids it, since it may bring an older entry. */
  const reads = new Map<string, Promise<Found | undefined>>();
  /** When pages of slices are due to be written to the shared tier again, by the monotonic clock. */
  const renewals = new BoundedMap<string, number>(MAX_RENEWALS);

  const effectSince = (mark: PurgeMark, entry: Selectable): Effect | undefined =>
    typeof mark === 'number' ? effectOn(entry, history.since(mark)) : 'purged';

  /** A refresh visits no entry, since it may come with every write. Each is looked at when it is next read. */
  const isRefreshed = (entry: Entry): boolean => {
    const mark = memory.markOf(entry.key) ?? UNCHECKED;
    if (mark === history.count || mark === UNCHECKED) return mark === UNCHECKED;
    const refreshes = history.since(mark).filter(({ cause }) => cause === 'refresh');
    const isSelected = effectOn(entry, refreshes) !== undefined;
    memory.setMark(entry.key, isSelected ? UNCHECKED : history.count);
    return isSelected;
  };

  const share = (entry: Entry, effect: () => Effect | undefined): void => {
    if (!shared) return;
    const idleMs = entry.kind === 'slices' ? memory.idleLimitMs : undefined;
    if (idleMs !== undefined) renewals.set(entry.key, clock.monotonic() + idleMs / 2);
    shared.set(entry, Math.min(memory.lifetimeOf(entry), idleMs ?? Infinity), effect);
  };

  /** The shared tier does not see reads from memory, so slices that it would end as idle are written again. */
  const renewed = <Header>(found: Found<Header>): Found<Header> => {
    const { entry, needsCheck } = found;
    if (entry.kind !== 'slices' || memory.idleLimitMs === undefined) return found;
    const mark = history.count;
    if (clock.monotonic() >= (renewals.get(entry.key) ?? -Infinity))
      share(entry, () => effectSince(mark, entry) ?? (needsCheck ? 'refreshed' : undefined));
    return found;
  };

  const getLocal = <Header>(key: string): Found<Header> | undefined => {
    const entry = memory.get(key) as Entry<Header> | undefined;
    return entry && renewed({ entry, tier: 'memory', needsCheck: isRefreshed(entry) });
  };

  const startRead = (tier: SharedTier, key: string): Promise<Found | undefined> => {
    const read: Promise<Found | undefined> = tier
      .get(key, ({ entry, needsCheck }): Found | undefined => {
        if (reads.get(key) !== read || memory.lifetimeOf(entry) <= 0) return undefined;
        if (!memory.holds(entry)) memory.set(entry, needsCheck ? UNCHECKED : history.count);
        else if (!needsCheck) memory.setMark(key, history.count);
        // A reader that stores it again is renewing it, which needs no admission.
        return renewed({ entry: { ...entry, use: undefined }, tier: 'memcached', needsCheck });
      })
      .finally(() => reads.get(key) === read && reads.delete(key));
    reads.set(key, read);
    return read;
  };

  const getShared = async <Header>(key: string): Promise<Found<Header> | undefined> =>
    shared && ((await (reads.get(key) ?? startRead(shared, key))) as Found<Header> | undefined);

  return {
    get: async <Header>(key: string) =>
      getLocal<Header>(key) ?? (shared && ((await getShared<Header>(key)) ?? getLocal<Header>(key))),
    getShared,
    set(entry, mark) {
      const effect = effectSince(mark, entry);
      if (effect === 'purged') return effect;
      const result = memory.set(entry, effect ? UNCHECKED : history.count);
      reads.delete(entry.key);
      // Admission guards this node's memory. The shared tier has its own room, and the next use may be on another node.
      if (result !== 'stored' && result !== 'not_admitted') shared?.delete(entry.key);
      else share(entry, () => effectSince(mark, entry));
      return result;
    },
    recordHit: (key) => memory.recordHit(key),
    mark: () => history.count,
    purgedSince: (mark, entry) => effectSince(mark, entry) !== undefined,
    purge(selector, cause) {
      history.add({ selector, cause });
      return cause === 'refresh' ? 0 : memory.purge(selector, cause);
    },
    purgeTransport: shared?.purgeTransport,
    entries: () => memory.entries(),
    usage: () => memory.usage(),
    onRemoval: (listener) => memory.onRemoval(listener),
    configure: (settings) => memory.configure(settings),
    health: () => shared?.health() ?? [],
    async close() {
      await shared?.close();
      memory.close();
    },
  };
};
