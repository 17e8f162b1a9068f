import type { Rule, RuleMatch } from '../../../common/rules';
import { plural } from '../format';

export type PatternCondition = Exclude<keyof RuleMatch, 'kind' | 'window'>;

export const CONDITION_LABELS: Record<PatternCondition, string> = {
  index: 'Index',
  dashboard: 'Dashboard',
  app: 'App',
  space: 'Space',
  tenant: 'Tenant',
  user: 'User',
  role: 'Role',
  strategy: 'Strategy',
  method: 'Method',
  path: 'Path',
};

export const PATTERN_CONDITIONS = Object.keys(CONDITION_LABELS) as PatternCondition[];

const patternWords = (patterns: string[]): string => {
  const included = patterns.filter((pattern) => !pattern.startsWith('-')).join(', ');
  const excluded = patterns.filter((pattern) => pattern.startsWith('-')).map((pattern) => pattern.slice(1));
  return excluded.length === 0 ? included : `${included || 'any'} except ${excluded.join(', ')}`;
};

const windowWords = ({ min, max }: NonNullable<RuleMatch['window']>): string => {
  if (min && max) return `${min} to ${max}`;
  if (min) return `${min} or longer`;
  return max ? `up to ${max}` : 'any';
};

/** Each condition of a rule, as a label and a value. */
export const conditionWords = (match: RuleMatch = {}): Array<[string, string]> => {
  const words = PATTERN_CONDITIONS.flatMap((name): Array<[string, string]> => {
    const patterns = match[name];
    return patterns === undefined ? [] : [[CONDITION_LABELS[name], patternWords([patterns].flat())]];
  });
  if (match.kind) words.push(['Returns', match.kind]);
  if (match.window) words.push(['Time window', windowWords(match.window)]);
  return words;
};

/** What a rule does: its main effect, and then whatever is not as usual. */
export const effectWords = (rule: Rule): { main: string; extras: string[] } => {
  if (rule.cache === 'never') return { main: 'Never cached', extras: [] };
  const { ttl = 'auto', slices = 'auto', modifiers = [] } = rule;
  const named: Record<string, string> = { auto: 'Automatic TTL', exact: 'Always current' };
  const extras = [
    rule.cache === 'always' && 'always stored',
    rule.staleWhileRevalidate && `${rule.staleWhileRevalidate} more while refreshing`,
    rule.staleIfError && `${rule.staleIfError} more on failure`,
    slices !== 'auto' && `${slices} sliced`,
    modifiers.length > 0 && plural(modifiers.length, 'modifier'),
  ];
  return {
    main: named[ttl] ?? `Up to ${ttl} old`,
    extras: extras.filter((words) => typeof words === 'string'),
  };
};
