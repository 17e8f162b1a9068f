import { splitList } from './pattern';
import type { Patterns, Rule, RuleMatch } from './rules';

export type PatternCondition = Exclude<keyof RuleMatch, 'kind' | 'window'>;

export const CURLY_QUOTES = '“”„‟‘’‚«»';

const QUOTE = `["'\`${CURLY_QUOTES}]`;
/** Control and formatting characters other than white space, and a terminal's colour codes. */
const INVISIBLE = /\p{Cc}\[[\d;]*m|(?![\t\n\r])[\p{Cc}\p{Cf}]/gu;
const DASH = /[\u2010-\u2015\u2212]/g;
const QUOTES = new RegExp(QUOTE, 'g');
const ALREADY_PLAIN = /^[a-z\d_.*:/-]*[a-z\d*]$/;

/** The text in lower case, without quotes, a last full stop or what a word processor or a web page puts in. */
export const plainForm = (text: string): string =>
  ALREADY_PLAIN.test(text)
    ? text
    : text
        .normalize('NFKC')
        .toLowerCase()
        .replace(INVISIBLE, '')
        .replace(QUOTES, '')
        .replace(DASH, '-')
        .replace(/\s+/g, ' ')
        .replace(/\. ?$/, '')
        .trim();

/** Titles, paths and directory names such as `CN=ann,DC=example` have commas of their own. */
const isMeantAsList = (condition: PatternCondition, pattern: string): boolean =>
  pattern.includes(',') && condition !== 'dashboard' && condition !== 'path' && !pattern.includes('=');

/** The patterns as they were most likely meant, to be matched against the `plainForm` of a value. */
export const patternsAsMeant = (condition: PatternCondition, patterns: Patterns): string[] =>
  [patterns]
    .flat()
    .map(plainForm)
    .flatMap((pattern) => {
      if (condition === 'index') return pattern.split(/[\s,;|]+/);
      return isMeantAsList(condition, pattern) ? splitList(pattern) : pattern;
    })
    .filter((pattern) => pattern !== '');

interface Check {
  /** The conditions in which it is a mistake. */
  applies: 'all' | 'names' | 'index';
  sign: RegExp;
  cause: string;
}

const CHECKS: readonly Check[] = [
  {
    applies: 'all',
    sign: /\$\{\w+(?::[^}]*)?\}/,
    cause: 'names a variable, which is expanded only in the settings file. Write its value instead',
  },
  { applies: 'all', sign: /^-\*+$/, cause: 'excludes everything, so the rule matches nothing' },
  {
    applies: 'all',
    sign: new RegExp(`^-?${QUOTE}.*${QUOTE}$`),
    cause: 'has quotes that have become part of the pattern, as curly ones do. Remove them',
  },
  {
    applies: 'names',
    sign: new RegExp(`^-?${QUOTE}|${QUOTE}$`),
    cause: 'has a quote that has become part of the pattern, as a curly one does. Remove it',
  },
  {
    applies: 'names',
    sign: new RegExp(`${INVISIBLE.source}|[^\\S ]|^ | $`, 'u'),
    cause: 'has an invisible character or a stray space. Type it again',
  },
  { applies: 'names', sign: new RegExp(DASH.source), cause: 'has a long dash. Type a hyphen (-) instead' },
  {
    applies: 'index',
    sign: /[\s\\/?|#<>]/,
    cause: 'has a character that no index name can have. Commas separate names, and * is the only wildcard',
  },
  {
    applies: 'index',
    sign: /;|\.$/,
    cause: 'has a full stop or a semicolon after a name. Commas separate names',
  },
  {
    applies: 'index',
    sign: /^\^|\$$|\w[-_]\.\*$/,
    cause: 'looks like a regular expression. * is the only special character',
  },
];

const causeIn = (condition: PatternCondition, pattern: string): string | undefined =>
  CHECKS.find(
    ({ applies, sign }) =>
      (applies === 'all' || applies === condition || (applies === 'names' && condition !== 'dashboard')) &&
      sign.test(pattern),
  )?.cause ??
  (isMeantAsList(condition, pattern) ? 'has several names in one pattern. Write them as a list' : undefined);

/** A sentence on the first pattern that is valid, but cannot match what its author had in mind. */
export const describeMistypedPattern = ({
  match: { kind: _, window: __, ...conditions } = {},
}: Rule): string | undefined => {
  for (const [condition, patterns = []] of Object.entries(conditions) as Array<
    [PatternCondition, Patterns?]
  >) {
    for (const pattern of condition === 'index' ? splitList(patterns) : [patterns].flat()) {
      const cause = causeIn(condition, pattern);
      if (cause) return `Its ${condition} condition ${cause}.`;
    }
  }
  return undefined;
};

export const LIST_ITEM_MESSAGE =
  'has no space after its -, so it is an exclusion and not an item of a list. Add the space, or put it in quotes.';

/** Whether the unquoted YAML value at `offset` is `-name` on a line of its own, which matches all but that name. */
export const looksLikeListItem = (text: string, offset: number): boolean =>
  text[offset] === '-' && text.slice(text.lastIndexOf('\n', offset) + 1, offset).trim() === '';
