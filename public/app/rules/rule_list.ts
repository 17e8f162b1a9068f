import type { Rule } from '../../../common/rules';
import { sameJson } from '../json_text';

export const without = (rules: readonly Rule[], id: string | undefined): Rule[] =>
  rules.filter((rule) => rule.id !== id);

export const insertAt = (rules: readonly Rule[], position: number, rule: Rule): Rule[] => [
  ...rules.slice(0, position),
  rule,
  ...rules.slice(position),
];

const MAX_ID_STEM = 90;

export const idForCopy = (id: string, rules: readonly Rule[]): string => {
  const stem = `${id.slice(0, MAX_ID_STEM)}-copy`;
  for (let count = 1; ; count++) {
    const candidate = count === 1 ? stem : `${stem}-${count}`;
    if (!rules.some((rule) => rule.id === candidate)) return candidate;
  }
};

/** New rules go first, where nothing hides them. One with a known id takes the place of its namesake. */
export const mergeRules = (current: readonly Rule[], added: readonly Rule[]): Rule[] => [
  ...added.filter(({ id }) => !current.some((rule) => rule.id === id)),
  ...current.map((rule) => added.find(({ id }) => id === rule.id) ?? rule),
];

export interface RuleChange {
  rule: Rule;
  change: 'added' | 'changed' | 'moved' | 'unchanged' | 'removed';
}

/** The rules of `next` in their order, and then those that it lacks. */
export const compareRules = (current: readonly Rule[], next: readonly Rule[]): RuleChange[] => {
  const nextIds = new Set(next.map(({ id }) => id));
  const kept = current.filter(({ id }) => nextIds.has(id));
  const before = new Map(kept.map((rule) => [rule.id, rule]));
  const keptOrder = next.filter(({ id }) => before.has(id));
  const changeOf = (rule: Rule): RuleChange['change'] => {
    if (!before.has(rule.id)) return 'added';
    if (!sameJson(before.get(rule.id), rule)) return 'changed';
    return kept[keptOrder.indexOf(rule)]?.id === rule.id ? 'unchanged' : 'moved';
  };
  return [
    ...next.map((rule) => ({ rule, change: changeOf(rule) })),
    ...current.filter(({ id }) => !nextIds.has(id)).map((rule) => ({ rule, change: 'removed' as const })),
  ];
};
