import type { Advice } from '../../../common/api';
import type { Rule } from '../../../common/rules';
import { parseRules } from '../../../common/rules';
import { InvalidInput } from '../../../common/schema';
import type { Origin } from '../../pipeline/call';
import type { Situation } from './observer';

/** What a piece of advice is about: one dashboard's searches under a rule, or else all of the rule's. */
export interface AdviceTarget {
  rule: string;
  dashboard: Origin['dashboard'];
}

export const nameOf = ({ rule, dashboard }: AdviceTarget): string =>
  dashboard ? `the dashboard "${dashboard.title ?? dashboard.id}"` : `the rule "${rule}"`;

/** Browsers supply the id. As a pattern it must stand for that dashboard alone. */
const isLiteral = (id: string): boolean => /^\w[\w.:-]{0,199}$/.test(id);

const freeId = (wanted: string, rules: readonly Rule[]): string => {
  const stem = wanted.slice(0, 90);
  let id = stem;
  for (let copy = 2; rules.some((rule) => rule.id === id); copy += 1) id = `${stem}-${copy}`;
  return id;
};

/**
 * The rules with `edit` made for the subject alone. For a dashboard, that is a narrower copy of its rule just
 * above the original, so that every other condition, and every earlier rule, still holds.
 */
export const ruleChange = (
  label: string,
  subject: AdviceTarget,
  edit: (rule: Rule) => Partial<Rule>,
  { rules, version }: Situation,
): Advice['change'] => {
  const { dashboard } = subject;
  if (dashboard && !isLiteral(dashboard.id)) return undefined;
  const changed = rules.flatMap((rule) => {
    if (rule.id !== subject.rule) return [rule];
    const edited = { ...rule, ...edit(rule) };
    if (!dashboard || rule.match?.dashboard === dashboard.id) return [edited];
    const id = freeId(`${rule.id}-${dashboard.id}`, rules);
    return [
      {
        ...edited,
        id,
        description: `For ${nameOf(subject)}.`,
        match: { ...rule.match, dashboard: dashboard.id },
      },
      rule,
    ];
  });
  try {
    return { label, path: 'rules', body: { version, rules: parseRules(changed) } };
  } catch (error) {
    if (error instanceof InvalidInput) return undefined;
    throw error;
  }
};
