import { BoundedMap } from '../../../common/bounded_map';
import { MINUTE } from '../../../common/duration';
import type { Ttl } from '../../../common/outcome';
import type { Store } from '../../store/store';
import type { RuleAdvice, Observer } from './observer';
import { modestChoice, noSaving, spare, wasFetched } from './observer';

const FACTORS = [2, 4, 8, 16];
const MAX_DROPPED_KEYS = 10_000;
/** Under `exact` an entry lasts until its data changes, which is not known once it has gone. */
const EXACT_LIFE_MS = MINUTE;
const NEARLY_FULL = 0.95;

const sizeText = (bytes: number): string =>
  bytes >= 2 ** 22 ? `${Math.ceil(bytes / 2 ** 20)}mb` : `${Math.ceil(bytes / 2 ** 10)}kb`;

/** Remembers the keys that found no room, and counts the fetches that larger caches would have spared. */
export const moreMemory = (
  store: Pick<Store, 'usage'>,
  canSetAtRunTime: (size: string) => boolean,
): Observer => {
  const dropped = new BoundedMap<string, { validUntil: number; dropsBefore: number }>(MAX_DROPPED_KEYS);
  const candidates = FACTORS.map((factor) => ({ factor, saving: noSaving() }));
  /** Entries evicted or refused. A cache with room for n more would still hold the last n of them. */
  let drops = 0;

  const recordDrop = (key: string, storedAt: number, ttl: Ttl = 'exact'): void => {
    dropped.set(key, {
      validUntil: storedAt + (ttl === 'exact' ? EXACT_LIFE_MS : ttl),
      dropsBefore: drops,
    });
    drops += 1;
  };

  const heldCount = (): number => {
    const { answers, slices } = store.usage();
    return answers + slices;
  };

  return {
    evicted: ({ key, storedAt, ttl }) => recordDrop(key, storedAt, ttl),
    record(event) {
      const { at, key } = event;
      if (!wasFetched(event) || key === undefined) return;
      const earlier = dropped.get(key);
      const wasValid = earlier !== undefined && at <= earlier.validUntil;
      if (wasValid && event.missCause === 'absent') {
        // A key that was dropped twice needs room only once.
        const roomNeeded = Math.min(drops - earlier.dropsBefore, dropped.size);
        for (const { factor, saving } of candidates)
          if (roomNeeded <= (factor - 1) * heldCount()) spare(saving, event);
      }
      if (event.write !== 'not_admitted') dropped.delete(key);
      else if (!wasValid) recordDrop(key, at, event.ttl);
    },
    findings({ settings, settingsPrefix }) {
      const chosen = modestChoice(candidates);
      if (!chosen) return [];
      const { factor, saving } = chosen;
      const { maxEntries } = settings.memory;
      const size = sizeText(factor * store.usage().maxBytes);
      const finding = (title: string, fix: Pick<RuleAdvice, 'change' | 'remedy'>): RuleAdvice[] => [
        {
          id: 'more_memory',
          kind: 'more_memory',
          title,
          detail:
            `${saving.searches} searches asked again for a valid answer that had found no room. ` +
            `A cache of ${factor} times the size would still have held it.`,
          saving: { ...saving },
          ...fix,
        },
      ];
      if (heldCount() >= maxEntries * NEARLY_FULL) {
        return finding('Let the cache hold more entries', {
          remedy: `${settingsPrefix}memory:\n  maxEntries: ${factor * maxEntries}`,
        });
      }
      return finding(
        `Give the cache ${size} of memory`,
        canSetAtRunTime(size)
          ? { change: { label: `Set the memory to ${size}`, path: 'settings', body: { memory: { size } } } }
          : { remedy: `${settingsPrefix}memory:\n  size: ${size}` },
      );
    },
  };
};
