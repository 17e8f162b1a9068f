import type { Modifier, Rule } from '../../../common/rules';
import { MODIFIER_ACTIONS, parseRules } from '../../../common/rules';
import { InvalidInput, problemAt } from '../../../common/schema';
import { sentence } from '../format';
import { hasUnsafeNumber } from '../json_text';
import { insertAt, without } from './rule_list';

/** A modifier in the form, where its value is JSON text that may be half typed. */
export type ModifierFields = Omit<Modifier, 'value'> & { value?: string };
export type RuleFields = Omit<Rule, 'modifiers'> & { modifiers?: ModifierFields[] };

export interface RuleDraft {
  /** The saved rule as it was when editing began. Absent for a new one. */
  original?: Rule;
  fields: RuleFields;
  /** Its place among the other rules, from 0. An edited rule stays where it is unless this is set. */
  position?: number;
  touched: boolean;
}

/** What is wrong with each field, by its path in the rule, such as `modifiers[0].step`. */
export type FieldErrors = Partial<Record<string, string>>;

const isBlank = (value: unknown): boolean =>
  value === undefined || (typeof value === 'object' && value !== null && Object.keys(value).length === 0);

/** Applies `changes`, and leaves out keys that they empty, so that a rule holds only what was set. */
export const patched = <T extends object>(object: T | undefined, changes: Partial<T>): T =>
  Object.fromEntries(
    Object.entries({ ...object, ...changes }).filter(([key, value]) => !(key in changes && isBlank(value))),
  ) as T;

export const fieldsOf = ({ modifiers, ...rule }: Rule): RuleFields => ({
  ...rule,
  ...(modifiers && {
    modifiers: modifiers.map(({ value, ...modifier }) =>
      value === undefined ? modifier : { ...modifier, value: JSON.stringify(value) },
    ),
  }),
});

export const takesValue = (action: string): boolean =>
  action === 'set' || !(MODIFIER_ACTIONS as readonly string[]).includes(action);

const readValue = (text: string): { value?: unknown; error?: string } => {
  try {
    const value: unknown = JSON.parse(text);
    return hasUnsafeNumber(text)
      ? { error: 'This number is too large to keep exactly. Put it in quotes.' }
      : { value };
  } catch {
    return { error: 'Must be JSON, such as 100, true or "text" with its quotes.' };
  }
};

const errorsOf = (rule: Rule, registered: readonly string[]): FieldErrors => {
  try {
    parseRules([rule], registered);
    return {};
  } catch (error) {
    if (!(error instanceof InvalidInput)) throw error;
    return Object.fromEntries(
      error.problems.map(({ path, message }) => [problemAt(path.slice(2), '').field, sentence(message)]),
    );
  }
};

/** The rule that the fields describe, which may be saved only if there are no errors. */
export const checkFields = (
  { modifiers, ...fields }: RuleFields,
  others: readonly Rule[],
  registered: readonly string[],
): { rule: Rule; errors: FieldErrors } => {
  const own: FieldErrors = {};
  const parsed = modifiers?.map(({ value: text, ...modifier }, i): Modifier => {
    if (text === undefined) return modifier;
    const { value = null, error } = readValue(text);
    if (error) own[`modifiers[${i}].value`] = error;
    return { ...modifier, value };
  });
  const rule: Rule = { ...fields, ...(parsed && { modifiers: parsed }) };
  if (rule.id.trim() === '') own.id = 'Give the rule a name.';
  else if (others.some(({ id }) => id === rule.id)) own.id = 'Another rule has this name.';
  // Checks across fields run only once each field is sound, and should not wait for a name.
  return { rule, errors: { ...errorsOf({ ...rule, id: rule.id || 'unnamed' }, registered), ...own } };
};

export const positionOf = ({ original, position }: RuleDraft, rules: readonly Rule[]): number => {
  const wanted = position ?? rules.findIndex(({ id }) => id === original?.id);
  return Math.max(0, Math.min(wanted, without(rules, original?.id).length));
};

export const withDraft = (rules: readonly Rule[], draft: RuleDraft, rule: Rule): Rule[] =>
  insertAt(without(rules, draft.original?.id), positionOf(draft, rules), rule);
