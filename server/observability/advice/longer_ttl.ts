import { BoundedMap } from '../../../common/bounded_map';
import { formatDuration, HOUR, MINUTE, SECOND } from '../../../common/duration';
import { clip, keepTitled } from '../statistics/kept_text';
import type { RuleAdvice, Observer, Saving, Situation } from './observer';
import { modestChoice, noSaving, spare, wasFetched } from './observer';
import type { AdviceTarget } from './rule_change';
import { nameOf, ruleChange } from './rule_change';

const CANDIDATES_MS = [10 * SECOND, 30 * SECOND, MINUTE, 5 * MINUTE, 15 * MINUTE, HOUR, 6 * HOUR];
/** Beyond a minute, no TTL is advised that is more than this many times the present one. */
const MAX_STRETCH = 12;
const MAX_KEYS = 5000;
const MAX_SUBJECTS = 200;

interface Trial extends AdviceTarget {
  /** The longest TTL seen, which under `auto` differs from window to window. */
  ttlMs: number;
  expired: number;
  candidates: Array<{ ttlMs: number; saving: Saving }>;
}

const findingOf = (id: string, trial: Trial, situation: Situation): RuleAdvice[] => {
  const limitMs = Math.max(MINUTE, trial.ttlMs * MAX_STRETCH);
  const chosen = modestChoice(
    trial.candidates.filter(({ ttlMs }) => ttlMs > trial.ttlMs && ttlMs <= limitMs),
  );
  if (!chosen) return [];
  const ttl = formatDuration(chosen.ttlMs);
  return [
    {
      id: `longer_ttl:${id}`,
      kind: 'longer_ttl',
      rule: trial.rule,
      title: `Give ${nameOf(trial)} a TTL of ${ttl}`,
      detail:
        `${trial.expired} of its searches found an answer that had expired. With a TTL of ${ttl}, ` +
        `${chosen.saving.searches} of them would have been hits. Answers could then be ${ttl} old, whatever the time range.`,
      saving: { ...chosen.saving },
      change: ruleChange(`Set the TTL to ${ttl}`, trial, () => ({ ttl }), situation),
    },
  ];
};

/** Replays the fetches of expired answers under longer TTLs. It never advises leaving `exact`. */
export const longerTtl = (): Observer => {
  /** For each key, when it would last have been fetched under each candidate. */
  const fetchedAt = new BoundedMap<string, number[]>(MAX_KEYS);
  const trials = new BoundedMap<string, Trial>(MAX_SUBJECTS);

  return {
    record(event) {
      const { at, key, rule, ttl: ttlMs, ageMs = 0 } = event;
      if (!wasFetched(event) || key === undefined || rule === undefined || typeof ttlMs !== 'number') return;
      if (event.missCause !== 'expired') {
        fetchedAt.delete(key);
        return;
      }
      const dashboard = event.search?.origin?.dashboard;
      const id = JSON.stringify([rule, dashboard && clip(dashboard.id)]);
      const trial = trials.get(id) ?? {
        rule,
        dashboard: keepTitled(dashboard),
        ttlMs,
        expired: 0,
        candidates: CANDIDATES_MS.map((each) => ({ ttlMs: each, saving: noSaving() })),
      };
      trial.ttlMs = Math.max(trial.ttlMs, ttlMs);
      trial.expired += 1;
      trials.set(id, trial);

      const before = fetchedAt.get(key);
      const after = trial.candidates.map((candidate, position) => {
        const last = before?.[position] ?? at - ageMs;
        if (at - last > candidate.ttlMs) return at;
        spare(candidate.saving, event);
        return last;
      });
      fetchedAt.set(key, after);
    },
    findings: (situation) => [...trials].flatMap(([id, trial]) => findingOf(id, trial, situation)),
  };
};
