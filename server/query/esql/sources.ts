import { splitList } from '../../../common/pattern';
import type { Token } from './syntax';
import { endOf, keywordOf, splitAt } from './syntax';

/** A name, a pattern, or a name with date math. */
const INDEX_NAME = /^(?:[\p{L}\p{N}_.*:+@-]+|<[\w.*:+@{}/|-]+>)$/u;

const touch = (before: Token | undefined, token: Token | undefined): boolean =>
  before !== undefined && token !== undefined && endOf(before) === token.at;

/** One item of a list of indices, which in quotes may be a list itself. */
const namesIn = (item: Token[]): string[] | undefined => {
  const isOneRun = item.every((token, i) => i === 0 || touch(item[i - 1], token));
  const text = item.map((token) =>
    token.kind === 'string' ? token.text.replace(/^"+|"+$/g, '') : token.text,
  );
  const names = splitList(text.join(''));
  return isOneRun && names.length > 0 && names.every((name) => INDEX_NAME.test(name)) ? names : undefined;
};

/** Undefined unless each item is plainly a name. */
export const namesOf = (items: Token[][]): string[] | undefined => {
  const names = items.map(namesIn);
  return names.every((each) => each !== undefined) ? names.flat() : undefined;
};

/** Up to a keyword that stands between blanks, and so is no part of a name such as `logs-on-call`. */
export const upTo = (tokens: Token[], keyword: string): Token[] => {
  const end = tokens.findIndex(
    (token, i) =>
      i > 0 && keywordOf(token) === keyword && !touch(tokens[i - 1], token) && !touch(token, tokens[i + 1]),
  );
  return end < 0 ? tokens : tokens.slice(0, end);
};

/** The items after `FROM` or `TS`. Before 8.13, `METADATA` was written in square brackets. */
export const sourceItemsOf = (tokens: Token[]): Token[][] => {
  const bracket = tokens.findIndex(({ text }, i) => text === '[' && keywordOf(tokens[i + 1]) === 'METADATA');
  return splitAt(bracket < 0 ? upTo(tokens, 'METADATA') : tokens.slice(0, bracket), ',');
};

/** The items of the `index` among the `name=value` options that follow `PROMQL`. */
export const promqlItemsOf = (tokens: Token[]): Token[][] | undefined => {
  for (let at = 0; tokens[at]?.kind === 'word' && tokens[at + 1]?.text === '=';) {
    let end = at + 3;
    while (touch(tokens[end - 1], tokens[end]) || [tokens[end - 1]?.text, tokens[end]?.text].includes(','))
      end++;
    if (tokens[at]?.text === 'index') return splitAt(tokens.slice(at + 2, end), ',');
    at = end;
  }
  return undefined;
};

const SOURCE_COMMANDS = new Set(['FROM', 'PROMQL', 'TS']);
const OPERATOR_WORDS = new Set(['AND', 'IN', 'IS', 'LIKE', 'NOT', 'OR', 'RLIKE']);

/** `ts` and `from` are also common names of fields. */
const isSubquery = ({ inner }: Token, before: Token | undefined): boolean => {
  const [first, second] = inner;
  if (inner.some(({ text }) => text === '|')) return true;
  if (!second || !SOURCE_COMMANDS.has(keywordOf(first))) return false;
  if (keywordOf(before) === 'IN') return second.text !== ',';
  return second.kind === 'string' || (second.kind === 'word' && !OPERATOR_WORDS.has(keywordOf(second)));
};

/** Those within the expressions of one command, without their brackets. */
export const subqueriesIn = (tokens: Token[]): Token[][] =>
  tokens.flatMap((token, i) =>
    isSubquery(token, tokens[i - 1]) ? [token.inner] : subqueriesIn(token.inner),
  );
