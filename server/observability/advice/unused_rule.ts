import { BoundedMap } from '../../../common/bounded_map';
import { MINUTE } from '../../../common/duration';
import { MAX_RULES } from '../../../common/rules';
import type { Store } from '../../store/store';
import type { RuleAdvice, Observer } from './observer';
import { noSaving } from './observer';
import { ruleChange } from './rule_change';

const MIN_STORED = 20;
/** Long enough for a dashboard to have been refreshed. */
const MIN_WATCH_MS = 15 * MINUTE;

/** Finds rules that fill memory with answers that nobody asks for again. */
export const unusedRule = (store: Pick<Store, 'entries'>): Observer => {
  const uses = new BoundedMap<string, { since: number; stored: number; reused: boolean }>(MAX_RULES);

  const bytesByRule = (): Map<string, number> => {
    const sums = new Map<string, number>();
    for (const { labels, bytes } of store.entries())
      sums.set(labels.rule, (sums.get(labels.rule) ?? 0) + bytes);
    return sums;
  };

  return {
    record({ at, rule, status, write }) {
      if (rule === undefined) return;
      const use = uses.get(rule) ?? { since: at, stored: 0, reused: false };
      if (!uses.has(rule)) uses.set(rule, use);
      if (write === 'stored') use.stored += 1;
      use.reused ||= status !== 'miss';
    },
    findings(situation) {
      const unused = [...uses].filter(
        ([, use]) => !use.reused && use.stored >= MIN_STORED && situation.now - use.since >= MIN_WATCH_MS,
      );
      const held = unused.length > 0 ? bytesByRule() : undefined;
      return unused.map(([rule, { stored }]): RuleAdvice => {
        const namesIndices = situation.rules.some(
          ({ id, match }) => id === rule && match?.index !== undefined,
        );
        return {
          id: `unused_rule:${rule}`,
          kind: 'unused_rule',
          rule,
          title: `The entries of the rule "${rule}" are never reused`,
          detail:
            `It stored ${stored} answers, and none was used again. Not caching them leaves the memory to other rules.` +
            (namesIndices
              ? ' A never rule also stops caching for wider patterns that could reach its indices.'
              : ''),
          saving: { ...noSaving(), bytes: held?.get(rule) ?? 0 },
          change: ruleChange(
            'Stop caching them',
            { rule, dashboard: undefined },
            () => ({ cache: 'never' }),
            situation,
          ),
        };
      });
    },
  };
};
