import * as v from 'valibot';
import { parseDuration, toMillis } from './duration';
import { splitList } from './pattern';
import type { Problem } from './schema';
import {
  duration,
  flag,
  InvalidInput,
  oneOf,
  parseWith,
  positiveDuration,
  problemAt,
  section,
  text,
  textThat,
} from './schema';

export const MAX_RULES = 1000;
const MAX_MODIFIERS = 50;
const MAX_PATTERNS = 100;
const MAX_PATTERN_LENGTH = 512;

export const CACHE_MODES = ['auto', 'always', 'never'] as const;
export const SEARCH_KINDS = ['aggregations', 'documents'] as const;
export const MODIFIER_ACTIONS = ['round', 'ignore', 'remove', 'set', 'sort'] as const;
export const MODIFIER_SCOPES = ['key', 'query'] as const;

export type CacheMode = (typeof CACHE_MODES)[number];
export type SearchKind = (typeof SEARCH_KINDS)[number];

/** One pattern or a list of them, in which `*` is any text. A leading `-` excludes. */
export type Patterns = string | string[];

/** Every condition that is given must hold. */
export interface RuleMatch {
  index?: Patterns;
  strategy?: Patterns;
  /** `aggregations` is any search with `size: 0`. */
  kind?: SearchKind;
  app?: Patterns;
  /** By id or title. */
  dashboard?: Patterns;
  /** A Kibana space, or an OSD tenant: the two names are the same condition. */
  space?: Patterns;
  tenant?: Patterns;
  user?: Patterns;
  role?: Patterns;
  /** Length of the time window, bounds included. */
  window?: { min?: string; max?: string };
  /** Proxy only. A request that is not a search matches only rules that give a `path`. */
  method?: Patterns;
  path?: Patterns;
}

export interface Modifier {
  /** A pattern over the dotted path in the body, such as `query.*.range.*.gte`; `?name` is a URL parameter. */
  key: string;
  /** One of `MODIFIER_ACTIONS`, or a name that another plugin registered. */
  action: string;
  /** `key` (the default) changes only the cache key; `query` also changes what the cluster is sent. */
  scope?: (typeof MODIFIER_SCOPES)[number];
  /** For `round`. */
  step?: string;
  /** For `set`, and as the argument of a registered modifier. */
  value?: unknown;
}

/** A rule as it was written. Defaults are applied where it is used, so that it reads back unchanged. */
export interface Rule {
  id: string;
  description?: string;
  enabled?: boolean;
  match?: RuleMatch;
  cache?: CacheMode;
  /** `auto` (the default), `exact` or a duration. */
  ttl?: string;
  staleWhileRevalidate?: string;
  staleIfError?: string;
  slices?: CacheMode;
  modifiers?: Modifier[];
}

const isPattern = (value: unknown): value is string =>
  typeof value === 'string' && value.trim() !== '' && value.length <= MAX_PATTERN_LENGTH;

const patterns = v.optional(
  v.custom<Patterns>(
    (value) =>
      Array.isArray(value)
        ? value.length > 0 && value.length <= MAX_PATTERNS && value.every(isPattern)
        : isPattern(value),
    `must be a pattern such as "logs-*", or a list of 1 to ${MAX_PATTERNS} patterns of at most ${MAX_PATTERN_LENGTH} characters`,
  ),
);

const ruleSchema = section({
  id: text(100),
  description: v.optional(
    textThat((value) => value.length <= 1000, 'must be text of at most 1000 characters'),
  ),
  enabled: v.optional(flag),
  match: v.optional(
    section({
      index: patterns,
      strategy: patterns,
      kind: v.optional(oneOf(SEARCH_KINDS)),
      app: patterns,
      dashboard: patterns,
      space: patterns,
      tenant: patterns,
      user: patterns,
      role: patterns,
      window: v.optional(section({ min: v.optional(duration), max: v.optional(duration) })),
      method: patterns,
      path: patterns,
    }),
  ),
  cache: v.optional(oneOf(CACHE_MODES)),
  ttl: v.optional(
    textThat(
      (value) => value === 'auto' || value === 'exact' || (parseDuration(value) ?? 0) > 0,
      'must be auto, exact or a duration above zero, such as 30s, 5m, 2h or 7d',
    ),
  ),
  staleWhileRevalidate: v.optional(duration),
  staleIfError: v.optional(duration),
  slices: v.optional(oneOf(CACHE_MODES)),
  modifiers: v.optional(
    v.pipe(
      v.array(
        section({
          key: text(MAX_PATTERN_LENGTH),
          action: text(100),
          scope: v.optional(oneOf(MODIFIER_SCOPES)),
          step: v.optional(positiveDuration),
          value: v.optional(v.unknown()),
        }),
        'must be a list of modifiers',
      ),
      v.maxLength(MAX_MODIFIERS, `must hold at most ${MAX_MODIFIERS} modifiers`),
    ),
  ),
});

const rulesSchema = v.pipe(
  v.array(ruleSchema, 'must be a list of rules'),
  v.maxLength(MAX_RULES, `must hold at most ${MAX_RULES} rules`),
);

type Fault = [path: Problem['path'], message: string];

function* modifierFaults(modifier: Modifier, registered: readonly string[] | undefined): Generator<Fault> {
  const { action, scope, step, value } = modifier;
  const builtIn = (MODIFIER_ACTIONS as readonly string[]).includes(action);
  if (!builtIn && registered && !registered.includes(action)) {
    yield [['action'], `must be one of: ${[...MODIFIER_ACTIONS, ...registered].join(', ')}`];
  }
  if (action === 'round' && step === undefined) yield [['step'], 'is required by round'];
  if (action === 'set' && value === undefined) yield [['value'], 'is required by set'];
  if (builtIn && action !== 'round' && step !== undefined) yield [['step'], 'applies only to round'];
  if (builtIn && action !== 'set' && value !== undefined) yield [['value'], 'applies only to set'];
  if (action === 'ignore' && scope === 'query') {
    yield [['scope'], 'ignore changes only the key; use remove to change the query too'];
  }
}

function* ruleFaults(rule: Rule, registered: readonly string[] | undefined): Generator<Fault> {
  for (const option of ['staleWhileRevalidate', 'staleIfError'] as const) {
    if (rule.ttl === 'exact' && toMillis(rule[option] ?? '0s') > 0) {
      yield [[option], 'cannot be used with ttl: exact, which never serves an expired answer'];
    }
  }
  const { min, max } = rule.match?.window ?? {};
  if (min !== undefined && max !== undefined && toMillis(min) > toMillis(max)) {
    yield [['match', 'window', 'min'], 'must not be longer than max'];
  }
  if (rule.match?.index !== undefined && splitList(rule.match.index).length === 0) {
    yield [['match', 'index'], 'must name at least one index'];
  }
  for (const [position, modifier] of (rule.modifiers ?? []).entries()) {
    for (const [path, message] of modifierFaults(modifier, registered)) {
      yield [['modifiers', position, ...path], message];
    }
  }
}

/**
 * Checks a list of rules, and throws `InvalidInput` naming each field at fault.
 *
 * @param registered The modifiers that other plugins added. Leave it out where they are not known yet: any
 * action is then accepted, and a search that meets an unknown one is not cached.
 */
export const parseRules = (input: unknown, registered?: readonly string[]): Rule[] => {
  const rules: Rule[] = parseWith(rulesSchema, input, ['rules']);
  const problems: Problem[] = [];
  const ids = new Set<string>();
  rules.forEach((rule, position) => {
    if (ids.has(rule.id))
      problems.push(problemAt(['rules', position, 'id'], 'is already used by an earlier rule'));
    ids.add(rule.id);
    for (const [path, message] of ruleFaults(rule, registered)) {
      problems.push(problemAt(['rules', position, ...path], message));
    }
  });
  if (problems.length > 0) throw new InvalidInput(problems);
  return rules;
};
