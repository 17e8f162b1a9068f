import { toMillis } from '../../common/duration';
import type { MissCause } from '../../common/outcome';
import type { Fingerprint } from '../changes/change_detector';
import type { Found, PurgeMark, Store } from '../store/store';
import type { Plan } from './planning/planner';
import { keyAt } from './planning/planner';
import type { QueryHistory } from './query_history';
import type { AnswerHeader, Moment, Timekeeper } from './stamp';
import { ENTRY_FORMAT, fitOf } from './stamp';

export type Aged = Found<AnswerHeader> & { ageMs: number };

export type LookupResult =
  | { hit: Aged }
  | {
      hit?: undefined;
      cause: MissCause;
      ageMs?: number;
      /** The youngest answer to this window that is past its TTL, or whose data changed with a refresh. */
      expired?: Aged;
    };

/** The data's state for one request. It is read at most once, and only if something needs it. */
export type Probe = () => Promise<{ fingerprint: Fingerprint | undefined; before: Moment }>;

export interface LookupDependencies {
  store: Store;
  history: QueryHistory;
  time: Timekeeper;
}

const aged = (found: Found<AnswerHeader>, ageMs: number): Aged => ({ ...found, ageMs });

function* keysOf(plan: Plan, { history, time }: LookupDependencies): Generator<string> {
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
export const lookUp = async (
  plan: Plan,
  probe: Probe,
  mark: PurgeMark,
  dependencies: LookupDependencies,
): Promise<LookupResult> => {
  const { store, time } = dependencies;
  const miss: Exclude<LookupResult, { hit: Aged }> = { cause: 'absent' };

  const judge = async (found: Found<AnswerHeader> | undefined): Promise<Aged | undefined> => {
    if (found?.entry.header.format !== ENTRY_FORMAT) return undefined;
    const { entry } = found;
    const fit = fitOf(entry.header, plan, time);
    if (!fit.usable) {
      if (miss.cause === 'absent') Object.assign(miss, { cause: fit.cause, ageMs: fit.ageMs });
      return undefined;
    }
    const isYoung = plan.ttlMs !== undefined && fit.ageMs <= plan.ttlMs;
    if (isYoung && !found.needsCheck) return aged(found, fit.ageMs);

    const isWorthProbing = fit.checkable || (isYoung && entry.header.fingerprint !== undefined);
    const checked = isWorthProbing ? await probe() : undefined;
    if (checked && checked.fingerprint?.digest === entry.header.fingerprint) {
      if (store.purgedSince(mark, entry)) return undefined;
      // Its window has slid, so it is no younger for the check.
      if (!fit.checkable) {
        store.set(entry, { mark });
        return aged(found, fit.ageMs);
      }
      if (plan.ttlMs !== undefined) {
        const fetchedBeforeMs = entry.header.fetchedBeforeMs + time.since(entry.header.asOf);
        store.set({ ...entry, header: { ...entry.header, asOf: checked.before, fetchedBeforeMs } }, { mark });
      }
      return aged(found, 0);
    }
    if (miss.expired && miss.expired.ageMs <= fit.ageMs) return undefined;
    miss.ageMs = fit.ageMs;
    if (plan.ttlMs === undefined) miss.cause = fit.checkable ? 'changed' : 'moved';
    else Object.assign(miss, { cause: isYoung ? 'changed' : 'expired', expired: aged(found, fit.ageMs) });
    return undefined;
  };

  for (const key of keysOf(plan, dependencies)) {
    const found = await store.get<AnswerHeader>(key);
    let hit = await judge(found);
    // Another node may have renewed what this one still holds.
    if (!hit && found?.tier === 'memory') hit = await judge(await store.getShared<AnswerHeader>(key));
    if (hit) return { hit };
  }
  return miss;
};

/** The expired answer, if the rule's `option` still allows it. */
export const allowedStale = (
  expired: Aged | undefined,
  plan: Plan,
  option: 'staleWhileRevalidate' | 'staleIfError',
  time: Timekeeper,
): Aged | undefined => {
  const allowance = plan.rule[option];
  if (!expired || allowance === undefined || plan.ttlMs === undefined) return undefined;
  // Whoever asked for a refresh would rather wait than see the data from before it.
  if (expired.needsCheck && option === 'staleWhileRevalidate') return undefined;
  // A search that fails may take long to do so.
  const fit = fitOf(expired.entry.header, plan, time);
  return fit.usable && fit.ageMs <= plan.ttlMs + toMillis(allowance) ? aged(expired, fit.ageMs) : undefined;
};
