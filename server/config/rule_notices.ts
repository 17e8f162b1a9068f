import { isDeepStrictEqual } from 'util';
import type { HealthNotice } from '../../common/health';
import { describeHiding, hidingOf } from '../../common/hidden_rules';
import { describeMistypedPattern } from '../../common/mistyped_patterns';
import { splitList } from '../../common/pattern';
import type { Rule } from '../../common/rules';

const MAX_NAMED = 5;
/** The search for hidden rules compares pairs of patterns, on the thread that serves searches. */
const MAX_PAIRS = 100_000;

const isEnabled = ({ enabled }: Rule): boolean => enabled !== false;

/** Quoted as JSON, since notices also go to the log. */
const namesOf = (rules: readonly Rule[]): string => {
  const names = rules.slice(0, MAX_NAMED).map(({ id }) => JSON.stringify(id));
  return `${names.join(', ')}${rules.length > MAX_NAMED ? ` and ${rules.length - MAX_NAMED} more` : ''}`;
};

const mistyped = (rules: readonly Rule[]): HealthNotice | undefined => {
  const [first, ...others] = rules.filter((rule) => isEnabled(rule) && describeMistypedPattern(rule));
  return (
    first && {
      id: 'mistyped_rule',
      level: 'warning',
      title: `The rule ${namesOf([first])} has a mistyped pattern`,
      detail: `${describeMistypedPattern(first)}${others.length > 0 ? ` Also check ${namesOf(others)}.` : ''}`,
    }
  );
};

const patternCountOf = ({ match = {} }: Rule): number =>
  1 + splitList(Object.values(match).map(String)).length;

const hiddenNever = (rules: readonly Rule[]): HealthNotice | undefined => {
  const nevers = new Set(rules.filter(({ cache }) => cache === 'never').map(({ id }) => id));
  let [patternsSoFar, pairs] = [0, 0];
  for (const [position, rule] of rules.entries()) {
    const patterns = patternCountOf(rule);
    patternsSoFar += patterns;
    if (!nevers.has(rule.id)) continue;
    pairs += patterns * (patternsSoFar - patterns);
    if (pairs > MAX_PAIRS) break;
    const hiding = hidingOf(rule, rules.slice(0, position));
    if (!hiding || hiding.by.every((id) => nevers.has(id))) continue;
    return {
      id: 'hidden_never_rule',
      level: 'warning',
      title: `Searches that the rule ${namesOf([rule])} should keep out are cached`,
      detail: describeHiding(hiding).replace(/\p{Cc}/gu, ' '),
    };
  }
  return undefined;
};

/** To change a rule of the file in the app is ordinary. To lose one, or what a `never` rule covers, is not. */
const ignoredFile = (rules: readonly Rule[], inFile: readonly Rule[]): HealthNotice | undefined => {
  const inForce = new Map(rules.map((rule) => [rule.id, rule]));
  const differing = inFile.filter(
    (rule) => isEnabled(rule) && !isDeepStrictEqual(rule, inForce.get(rule.id)),
  );
  if (differing.length === 0) return undefined;
  const lost = differing.filter(({ id, cache, match }) => {
    const saved = inForce.get(id);
    if (!saved || cache !== 'never') return !saved;
    return !isEnabled(saved) || saved.cache !== 'never' || !isDeepStrictEqual(saved.match ?? {}, match ?? {});
  });
  return {
    id: 'file_rules_ignored',
    level: lost.length > 0 ? 'warning' : 'ok',
    title: 'The rules in the settings file are ignored, because others were saved',
    detail:
      `Not in force as the file has them: ${namesOf(lost.length > 0 ? lost : differing)}. ` +
      'In the app, import them or reset the rules. If the saved rules are right, take these out of the file.',
  };
};

const known = new WeakMap<readonly Rule[], { inFile?: readonly Rule[]; notices: HealthNotice[] }>();

/** The ways in which rules that are valid can still fail to do what was written. */
export const ruleNotices = (rules: readonly Rule[], inFile: readonly Rule[] | undefined): HealthNotice[] => {
  const earlier = known.get(rules);
  if (earlier && earlier.inFile === inFile) return earlier.notices;
  const notices = [ignoredFile(rules, inFile ?? []), mistyped(rules), hiddenNever(rules)].flatMap(
    (notice) => notice ?? [],
  );
  known.set(rules, { inFile, notices });
  return notices;
};
