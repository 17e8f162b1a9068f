import { effectOn, PurgeHistory } from '../purge/history';
import type { Effect } from '../purge/history';
import type { Selectable } from '../purge/selector';
import type { MemoryTier } from './memory/memory_tier';
import type { Entry, Found, PurgeMark, Store } from './store';

/** The mark of an entry that a refresh has selected before it came into this node's memory. */
export const UNCHECKED = -1;

export interface LocalStore extends Store {
  mark(): number;
  effectSince(mark: PurgeMark, entry: Selectable): Effect | undefined;
}

/** The store of a node that shares nothing. */
export const localStore = (memory: MemoryTier): LocalStore => {
  const history = new PurgeHistory();
  const effectSince: LocalStore['effectSince'] = (mark, entry) =>
    typeof mark === 'number' ? effectOn(entry, history.since(mark)) : 'purged';

  /** A refresh visits no entry, since it may come with every write. Each is looked at when it is next read. */
  const needsCheck = (entry: Entry): boolean => {
    const mark = memory.markOf(entry.key) ?? UNCHECKED;
    if (mark === history.count || mark === UNCHECKED) return mark === UNCHECKED;
    const refreshes = history.since(mark).filter(({ cause }) => cause === 'refresh');
    const isSelected = effectOn(entry, refreshes) !== undefined;
    memory.setMark(entry.key, isSelected ? UNCHECKED : history.count);
    return isSelected;
  };

  return {
    async get<Header>(key: string): Promise<Found<Header> | undefined> {
      const entry = memory.get(key) as Entry<Header> | undefined;
      return entry && { entry, tier: 'memory', needsCheck: needsCheck(entry) };
    },
    getShared: async () => undefined,
    set(entry, mark) {
      const effect = effectSince(mark, entry);
      return effect === 'purged' ? effect : memory.set(entry, effect ? UNCHECKED : history.count);
    },
    delete: (key) => memory.delete(key),
    recordHit: (key) => memory.recordHit(key),
    mark: () => history.count,
    effectSince,
    purgedSince: (mark, entry) => effectSince(mark, entry) !== undefined,
    purge(selector, cause) {
      history.add({ selector, cause });
      return cause === 'refresh' ? 0 : memory.purge(selector);
    },
    entries: () => memory.entries(),
    usage: () => memory.usage(),
    onRemoval: (listener) => memory.onRemoval(listener),
    configure: (settings) => memory.configure(settings),
    health: () => [],
    close: async () => memory.close(),
  };
};
