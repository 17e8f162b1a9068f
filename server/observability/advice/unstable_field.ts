import { BoundedMap } from '../../../common/bounded_map';
import type { Clock } from '../../../common/clock';
import { formatDuration, SECOND } from '../../../common/duration';
import { matchesPattern } from '../../../common/pattern';
import type { Modifier } from '../../../common/rules';
import { digest } from '../../json/digest';
import type { SearchEvent } from '../../pipeline/search_event';
import { clip, isLong, isShort, keep, keepTitled } from '../statistics/kept_text';
import { Sampler } from '../statistics/sampler';
import { isTime, leavesOf, pathsOf } from './leaves';
import type { RuleAdvice, Observer, Saving, Situation } from './observer';
import { isWorthwhile, noSaving, spare, wasFetched } from './observer';
import type { AdviceTarget } from './rule_change';
import { nameOf, ruleChange } from './rule_change';

const SAMPLES_A_SECOND = 50;
const MAX_SEEN = 5000;
const MAX_FAMILIES = 200;
const MAX_CANDIDATES = 100;
const MAX_LEAVES = 1000;
/** Queries that differ in more places than this are different queries. */
const MAX_CHANGED = 4;
/** A time follows the clock if it moved by the time that passed, give or take this. */
const CLOCK_SLACK_MS = 5 * SECOND;
/** A value that may matter is mentioned only after more changes than a person trying filters would make. */
const MIN_UNEXPLAINED = 20;
/** These never change a complete answer. */
const HARMLESS = /^\??(?:stats(?:\.\d+)?|timeout)$/;

type FieldFix = 'round' | 'ignore' | undefined;

interface UnstableCandidate extends AdviceTarget {
  fields: Array<{ path: string; fix: FieldFix }>;
  ttlMs: number;
  saving: Saving;
}

/** The last of one caller's queries that have the same layout. */
interface Family {
  leaves: number[];
  at: number;
  /** When it would last have been fetched if they all shared a key. */
  fetchedAt: number;
}

const findingOf = (id: string, candidate: UnstableCandidate, situation: Situation): RuleAdvice[] => {
  const { fields, saving, ttlMs, rule } = candidate;
  const isSafe = fields.every(({ fix }) => fix !== undefined);
  if (!isWorthwhile(saving) || (!isSafe && saving.searches < MIN_UNEXPLAINED)) return [];
  const step = formatDuration(Math.max(SECOND, ttlMs - (ttlMs % SECOND)));
  const modifiers = fields.map(({ path: key, fix }): Modifier =>
    fix === 'round' ? { key, action: fix, step } : { key, action: 'ignore' },
  );
  const existing = situation.rules.find((each) => each.id === rule)?.modifiers ?? [];
  // Only the first modifier for a key applies, and a path with a star would be a pattern.
  const isClear = fields.every(
    ({ path }) => !/[*…]/.test(path) && !existing.some(({ key }) => matchesPattern(key, path)),
  );
  const rounds = fields.some(({ fix }) => fix === 'round');
  const what = situation.canManage ? fields.map(({ path }) => path).join(' and ') : 'one part of the query';
  const suggestion = rounds
    ? `It follows the clock: rounded to ${step} in the key, it would let them share an answer. The cluster still gets the exact value.`
    : 'It has no effect on the answer, so the key can ignore it.';
  const caution =
    'If it has no effect on the answer, ignore it with a modifier. If it has, that would give wrong answers.';
  return [
    {
      id: `unstable_field:${id}`,
      kind: 'unstable_field',
      rule,
      title: `A changing value keeps breaking the key for ${nameOf(candidate)}`,
      detail: `${saving.searches} searches differed from the one before only in ${what}. ${isSafe ? suggestion : caution}`,
      saving: { ...saving },
      change:
        isSafe && isClear && situation.canManage
          ? ruleChange(
              rounds ? `Round it to ${step}` : 'Ignore it',
              candidate,
              () => ({ modifiers: [...existing, ...modifiers] }),
              situation,
            )
          : undefined,
    },
  ];
};

/**
 * Finds values that make each refresh a new query, such as the time in a script's parameters. A change is
 * offered only where it cannot make an answer wrong by more than the TTL.
 */
export const unstableField = (clock: Clock, onFault: (error: unknown) => void): Observer => {
  const seen = new BoundedMap<string, true>(MAX_SEEN);
  const families = new BoundedMap<string, Family>(MAX_FAMILIES);
  const candidates = new BoundedMap<string, UnstableCandidate>(MAX_CANDIDATES);

  const compare = (event: SearchEvent): void => {
    const { at, rule, ttl: ttlMs, normalised: query, search, caller, index = '' } = event;
    if (!query || rule === undefined || typeof ttlMs !== 'number' || !isShort([query.body, query.params]))
      return;
    const { layout, leaves } = leavesOf(query);
    if (leaves.length > MAX_LEAVES) return;
    const name = JSON.stringify([
      layout,
      leaves.length,
      rule,
      caller?.scope,
      clip(index),
      clip(search?.origin?.panel?.id ?? ''),
    ]);
    const last = families.get(name);
    const family: Family = { leaves, at, fetchedAt: at };
    families.set(name, family);
    if (!last || at - last.fetchedAt > ttlMs) return;
    const changed = leaves.flatMap((leaf, position) => (leaf === last.leaves[position] ? [] : [position]));
    if (changed.length === 0 || changed.length > MAX_CHANGED) return;

    family.fetchedAt = last.fetchedAt;
    const followsClock = (position = 0): boolean => {
      const [before = 0, after = 0] = [last.leaves[position], leaves[position]];
      return isTime(before) && after > before && Math.abs(after - before - (at - last.at)) <= CLOCK_SLACK_MS;
    };
    const fields = pathsOf(query, changed).map((path, nth): UnstableCandidate['fields'][number] => ({
      path: keep(path),
      fix: HARMLESS.test(path) ? 'ignore' : followsClock(changed[nth]) ? 'round' : undefined,
    }));
    const dashboard = keepTitled(search?.origin?.dashboard);
    const id = digest(JSON.stringify([rule, dashboard?.id, fields]));
    const candidate = candidates.get(id) ?? { rule, dashboard, fields, ttlMs, saving: noSaving() };
    candidate.ttlMs = Math.min(candidate.ttlMs, ttlMs);
    spare(candidate.saving, event);
    candidates.set(id, candidate);
  };

  const sampler = new Sampler(clock, SAMPLES_A_SECOND, compare, onFault);

  return {
    record(event) {
      const { queryId, normalised } = event;
      if (!wasFetched(event) || queryId === undefined || normalised?.language === 'opaque') return;
      if (!seen.has(queryId) && !isLong(event.search)) sampler.offer(queryId, event);
      seen.set(queryId, true);
    },
    findings(situation) {
      sampler.drain();
      return [...candidates].flatMap(([id, candidate]) => findingOf(id, candidate, situation));
    },
    close: () => sampler.clear(),
  };
};
