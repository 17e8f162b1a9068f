import { toMillis } from './duration';
import { matchesPattern, patternsOverlap, splitList } from './pattern';
import type { Patterns, Rule, RuleMatch } from './rules';
import { SEARCH_KINDS } from './rules';

/** The earlier rules that decide what a rule was written for. */
export interface Hiding {
  by: string[];
  /** If not, the rule is left with searches that also reach indices which it does not name. */
  entirely: boolean;
}

const TEXT_CONDITIONS = ['strategy', 'app', 'dashboard', 'user', 'role', 'method', 'path'] as const;
/** A search has several values for these, so one can be included while another is excluded. */
const MANY_VALUED: readonly string[] = ['dashboard', 'role', 'method'];

const partsOf = (patterns: Patterns): { included: string[]; excluded: string[] } => {
  const list = [patterns].flat();
  return {
    included: list.filter((pattern) => !pattern.startsWith('-')),
    excluded: list.filter((pattern) => pattern.startsWith('-')).map((pattern) => pattern.slice(1)),
  };
};

/** A pattern read as text is matched only if a `*` takes in each of its own, so only by a wider pattern. */
const within = (pattern: string, wider: string[]): boolean =>
  wider.some((each) => matchesPattern(each, pattern));

/** Whether all that `later` accepts is sure to be accepted by `earlier`. */
const patternsCover = (
  earlier: Patterns | undefined,
  later: Patterns | undefined,
  manyValued = false,
): boolean => {
  if (earlier === undefined) return true;
  if (later === undefined) return false;
  const wide = partsOf(earlier);
  const narrow = partsOf(later);
  // A list without inclusions accepts anything that it does not exclude, even a search that has no such value.
  const open = narrow.included.length === 0;
  const includes =
    wide.included.length === 0 ||
    (!open && narrow.included.every((pattern) => within(pattern, wide.included)));
  const outOfReach = (pattern: string): boolean =>
    !open && !manyValued && !narrow.included.some((each) => patternsOverlap(each, pattern));
  return (
    includes && wide.excluded.every((pattern) => within(pattern, narrow.excluded) || outOfReach(pattern))
  );
};

const windowCovers = (earlier: RuleMatch['window'], later: RuleMatch['window']): boolean => {
  if (!earlier || !later) return !earlier;
  const longest = ({ max }: { max?: string }): number => (max === undefined ? Infinity : toMillis(max));
  return toMillis(earlier.min ?? '0s') <= toMillis(later.min ?? '0s') && longest(earlier) >= longest(later);
};

const indicesOf = ({ index }: RuleMatch): string[] | undefined =>
  index === undefined ? undefined : splitList(index);

/** Every condition but the kind of search. */
const covers = ({ match: wide = {}, cache }: Rule, { match: narrow = {} }: Rule): boolean =>
  patternsCover(indicesOf(wide), indicesOf(narrow) ?? ['*']) &&
  TEXT_CONDITIONS.every((name) => patternsCover(wide[name], narrow[name], MANY_VALUED.includes(name))) &&
  [wide.space, wide.tenant].every(
    (each) => patternsCover(each, narrow.space) || patternsCover(each, narrow.tenant),
  ) &&
  windowCovers(wide.window, narrow.window) &&
  // A path also matches requests that are not searches, which only a path or `never` can take first.
  (narrow.path === undefined || (wide.kind === undefined && (wide.path !== undefined || cache === 'never')));

/** A rule that permits reuse needs every index of a search to match, `exact` one, and `never` one within reach. */
const reachOf = ({ cache, ttl }: Rule): number => (cache === 'never' ? 2 : Number(ttl === 'exact'));

const takesAllOf = (earlier: Rule, later: Rule): boolean =>
  patternsCover(indicesOf(earlier.match ?? {}), ['*']) || reachOf(earlier) >= reachOf(later);

/** What hides `rule`, given the rules before it. It may overlook a hidden rule, but never accuses a working one. */
export const hidingOf = (rule: Rule, before: readonly Rule[]): Hiding | undefined => {
  if (rule.enabled === false) return undefined;
  const covering = before.filter((earlier) => earlier.enabled !== false && covers(earlier, rule));
  // Two rules can share the work, as the default ones for documents and aggregations do.
  const hiders = new Set<Rule>();
  for (const kind of rule.match?.kind ? [rule.match.kind] : SEARCH_KINDS) {
    const hider = covering.find(({ match }) => (match?.kind ?? kind) === kind);
    if (!hider) return undefined;
    hiders.add(hider);
  }
  return {
    by: covering.filter((each) => hiders.has(each)).map(({ id }) => id),
    entirely: [...hiders].every((hider) => takesAllOf(hider, rule)),
  };
};

export const describeHiding = ({ by, entirely }: Hiding): string => {
  const hiders = `${by.map((id) => `“${id}”`).join(' and ')} ${by.length === 1 ? 'comes' : 'come'} first`;
  return entirely
    ? `Never used: ${hiders} for every search that this rule matches. Move it up.`
    : `Mostly hidden: ${hiders} for searches of only these indices. Move this rule up.`;
};
