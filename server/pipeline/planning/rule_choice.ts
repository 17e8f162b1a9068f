import { toMillis } from '../../../common/duration';
import type { PatternCondition } from '../../../common/mistyped_patterns';
import { patternsAsMeant, plainForm } from '../../../common/mistyped_patterns';
import type { Ttl } from '../../../common/outcome';
import { matchesPattern, patternsOverlap, splitList } from '../../../common/pattern';
import type { Patterns, Rule } from '../../../common/rules';
import type { Caller } from '../../identity/caller';
import type { Traits } from '../../query/traits';
import type { TimeWindow } from '../../query/window';
import type { Search } from '../call';

/** What rules are matched against. */
export interface RuleSubject {
  search: Search;
  caller: Caller;
  traits: Traits;
  window: TimeWindow | undefined;
  /** The indices, aliases and data streams behind the search's targets, where they are known. */
  resolved?: readonly string[];
}

type Condition = (subject: RuleSubject) => boolean;

/** The form in which a search's values are compared with patterns. */
type Spelling = (value: string) => string;

interface PatternList {
  included: string[];
  excluded: string[];
}

/** A list of nothing but exclusions includes everything else. */
const patternListOf = (patterns: string[]): PatternList => {
  const included = patterns.filter((pattern) => !pattern.startsWith('-'));
  const excluded = patterns.filter((pattern) => pattern.startsWith('-')).map((pattern) => pattern.slice(1));
  return { included: included.length > 0 ? included : ['*'], excluded };
};

const anyMatches = (patterns: string[], text: string): boolean =>
  patterns.some((pattern) => matchesPattern(pattern, text));

const textCondition = (
  patterns: Patterns,
  valuesOf: (subject: RuleSubject) => ReadonlyArray<string | undefined>,
  spell: Spelling,
): Condition => {
  const { included, excluded } = patternListOf([patterns].flat());
  return (subject) => {
    const known = valuesOf(subject)
      .filter((value) => value !== undefined)
      .map(spell);
    // What a search does not have is excluded by nothing, and included only by a list without inclusions.
    if (known.length === 0) return [patterns].flat().every((pattern) => pattern.startsWith('-'));
    return (
      known.some((value) => anyMatches(included, value)) &&
      !known.some((value) => anyMatches(excluded, value))
    );
  };
};

/**
 * The stricter a rule, the less of a search has to fall under it: a rule that permits reuse must cover every
 * target, `exact` any one of them, and `never` only has to be within reach.
 */
const indexCondition = (patterns: Patterns, { cache, ttl }: Rule, spell: Spelling): Condition => {
  const { included, excluded } = patternListOf(splitList(patterns));
  if (cache === 'never') {
    const reaches = (given: string): boolean => {
      const name = spell(given);
      return !anyMatches(excluded, name) && included.some((pattern) => patternsOverlap(pattern, name));
    };
    const reachesAnywhere = (name: string): boolean =>
      reaches(name) || reaches(name.slice(name.indexOf(':') + 1));
    return ({ traits, resolved }) => traits.reach.some(reachesAnywhere) || (resolved?.some(reaches) ?? false);
  }
  if (ttl === 'exact') {
    return ({ traits }) =>
      traits.targets.some((name) => anyMatches(included, name) && !anyMatches(excluded, name));
  }
  return ({ traits }) =>
    traits.targets.every(
      (name) => anyMatches(included, name) && !excluded.some((pattern) => patternsOverlap(pattern, name)),
    );
};

/** The two ends of a window may be read from the clock a moment apart, and `lte` ends a millisecond short. */
const LENGTH_SLACK_MS = 999;

const windowCondition = ({ min, max }: { min?: string; max?: string }): Condition => {
  const shortest = min === undefined ? -Infinity : toMillis(min) - LENGTH_SLACK_MS;
  const longest = max === undefined ? Infinity : toMillis(max) + LENGTH_SLACK_MS;
  return ({ window }) =>
    window !== undefined && window.to - window.from >= shortest && window.to - window.from <= longest;
};

const TEXT_VALUES = {
  strategy: ({ search }) => [search.strategy],
  app: ({ search }) => [search.origin?.app],
  dashboard: ({ search }) => [search.origin?.dashboard?.id, search.origin?.dashboard?.title],
  space: ({ caller }) => [caller.space],
  tenant: ({ caller }) => [caller.space],
  user: ({ caller }) => [caller.user],
  role: ({ caller }) => caller.roles,
  method: ({ search }) => [search.http?.method, search.http?.method.toLowerCase()],
  path: ({ search }) => [search.http?.path],
} satisfies Record<string, (subject: RuleSubject) => ReadonlyArray<string | undefined>>;

/**
 * A `never` rule that matches nothing gives no sign of it, so it also matches in any letter case and as its patterns
 * were most likely meant. That only ever adds to what it matches as written.
 */
const patternCondition = (
  { cache }: Rule,
  name: PatternCondition,
  patterns: Patterns,
  compile: (patterns: Patterns, spell: Spelling) => Condition,
): Condition => {
  const asWritten = compile(patterns, (value) => value);
  const meant = cache === 'never' ? patternsAsMeant(name, patterns) : [];
  if (meant.length === 0) return asWritten;
  const asMeant = compile(meant, plainForm);
  return (subject) => asWritten(subject) || asMeant(subject);
};

const conditionsOf = (rule: Rule): Condition[] => {
  const { match = {} } = rule;
  const conditions: Condition[] = [];
  if (match.path === undefined && rule.cache !== 'never')
    conditions.push(({ traits }) => traits.kind !== undefined);
  if (match.kind !== undefined) conditions.push(({ traits }) => traits.kind === match.kind);
  for (const name of Object.keys(TEXT_VALUES) as Array<keyof typeof TEXT_VALUES>) {
    const patterns = match[name];
    if (patterns === undefined) continue;
    conditions.push(
      patternCondition(rule, name, patterns, (each, spell) => textCondition(each, TEXT_VALUES[name], spell)),
    );
  }
  if (match.window !== undefined) conditions.push(windowCondition(match.window));
  return conditions;
};

const indexConditionOf = (rule: Rule): Condition =>
  rule.match?.index === undefined
    ? () => true
    : patternCondition(rule, 'index', rule.match.index, (each, spell) => indexCondition(each, rule, spell));

/** @param ttlUnder How long a rule would let this search's answer be reused. */
export type RuleChoice = (subject: RuleSubject, ttlUnder: (rule: Rule) => Ttl) => Rule | undefined;

/**
 * The first enabled rule that matches decides. A search that may read any index gets the strictest of the rules that
 * would decide for some index, and none if there is an index for which none would.
 */
export const compileRules = (rules: readonly Rule[]): RuleChoice => {
  const compiled = rules
    .filter(({ enabled }) => enabled !== false)
    .map((rule) => ({ rule, conditions: conditionsOf(rule), hasIndex: indexConditionOf(rule) }));
  return (subject, ttlUnder) => {
    const applies = ({ conditions }: (typeof compiled)[number]): boolean =>
      conditions.every((holds) => holds(subject));
    const first = compiled.find((each) => applies(each) && each.hasIndex(subject));
    if (!first || first.rule.cache === 'never' || !subject.traits.anyIndex) return first?.rule;
    const millisUnder = (rule: Rule): number => {
      const ttl = ttlUnder(rule);
      return ttl === 'exact' ? -1 : ttl;
    };
    return compiled
      .slice(0, compiled.indexOf(first))
      .filter((each) => each.rule.cache !== 'never' && applies(each))
      .reduce(
        (strictest, { rule }) => (millisUnder(rule) < millisUnder(strictest) ? rule : strictest),
        first.rule,
      );
  };
};
