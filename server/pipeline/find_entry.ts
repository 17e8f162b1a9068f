import type { Fingerprint } from '../changes/change_detector';
import type { Found } from '../store/store';
import type { Plan } from './planning/planner';
import { keyAt } from './planning/planner';
import type { AgedEntry, Dependencies, Miss, PlannedCall } from './stage';
import type { AnswerHeader, Moment } from './stamp';
import { ENTRY_FORMAT, fitOf } from './stamp';

/** The data's state for one request. It is read at most once, and only if something needs it. */
export type Probe = () => Promise<{ fingerprint: Fingerprint | undefined; before: Moment }>;

function* keysOf(plan: Plan, { history, time }: Dependencies): Generator<string> {
  yield plan.key;
  const others = (history.get(plan.queryKey)?.stored ?? [])
    .filter(({ stamp }) => fitOf(stamp, plan, time).usable)
    .map(({ key }) => key);
  if (plan.position.neighbour !== undefined) others.push(keyAt(plan.queryKey, plan.position.neighbour));
  yield* new Set(others.filter((key) => key !== plan.key));
}

/**
 * Finds an entry that is within its TTL, or whose bounds and data have not changed. After a refresh, the TTL counts
 * only if the data has not changed either.
 */
export const findEntry = async (
  { plan, mark }: PlannedCall,
  probe: Probe,
  dependencies: Dependencies,
): Promise<AgedEntry | Miss> => {
  const { store, time } = dependencies;
  const miss: Miss = { cause: 'absent' };

  const judge = async (found: Found<AnswerHeader> | undefined): Promise<AgedEntry | undefined> => {
    if (found?.entry.header.format !== ENTRY_FORMAT) return undefined;
    const { entry } = found;
    const fit = fitOf(entry.header, plan, time);
    if (!fit.usable) {
      if (miss.cause === 'absent') Object.assign(miss, { cause: fit.cause, ageMs: fit.ageMs });
      return undefined;
    }
    const aged = { ...found, ageMs: fit.ageMs };
    const isYoung = plan.ttl !== 'exact' && fit.ageMs <= plan.ttl;
    if (isYoung && !found.needsCheck) return aged;

    const isWorthProbing = fit.checkable || (isYoung && entry.header.fingerprint !== undefined);
    const checked = isWorthProbing ? await probe() : undefined;
    if (checked && checked.fingerprint?.digest === entry.header.fingerprint) {
      if (store.purgedSince(mark, entry)) return undefined;
      // Its window has slid, so it is no younger for the check.
      if (!fit.checkable) {
        store.set(entry, mark);
        return aged;
      }
      if (plan.ttl !== 'exact') {
        const fetchedBeforeMs = entry.header.fetchedBeforeMs + time.since(entry.header.asOf);
        store.set({ ...entry, header: { ...entry.header, asOf: checked.before, fetchedBeforeMs } }, mark);
      }
      return { ...found, ageMs: 0 };
    }
    if (miss.expired && miss.expired.ageMs <= fit.ageMs) return undefined;
    miss.ageMs = fit.ageMs;
    if (plan.ttl === 'exact') miss.cause = fit.checkable ? 'changed' : 'moved';
    else Object.assign(miss, { cause: isYoung ? 'changed' : 'expired', expired: aged });
    return undefined;
  };

  for (const key of keysOf(plan, dependencies)) {
    const found = await store.get<AnswerHeader>(key);
    let hit = await judge(found);
    // Another node may have renewed what this one still holds.
    if (!hit && found?.tier === 'memory') hit = await judge(await store.getShared<AnswerHeader>(key));
    if (hit) return hit;
  }
  return miss;
};
