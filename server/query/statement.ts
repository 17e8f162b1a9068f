import { splitList } from '../../common/pattern';
import { readEsql } from './esql/reading';
import { allTokens, tokensOf } from './esql/syntax';
import type { Query, Statement } from './query';

const SQL_CLOSERS: ReadonlyArray<[open: string, close: string]> = [
  ["'", "'"],
  ['"', '"'],
  ['--', '\n'],
  ['/*', '*/'],
];

const sqlCodeOf = (text: string): string => {
  let code = '';
  for (let at = 0; at < text.length;) {
    const [open, close] = SQL_CLOSERS.find(([each]) => text.startsWith(each, at)) ?? [];
    if (open === undefined || close === undefined) {
      code += text[at++];
      continue;
    }
    const closedAt = text.indexOf(close, at + open.length);
    const end = closedAt < 0 ? text.length : closedAt + close.length;
    code += (open === close ? '"' : ' ').repeat(end - at);
    at = end;
  }
  return code;
};

const esqlCodeOf = (text: string): string => {
  const tokens = tokensOf(text);
  if (!tokens) return text;
  const code = Array<string>(text.length).fill(' ');
  for (const { kind, text: written, at } of allTokens(tokens)) {
    if (kind === 'group') [code[at], code[at + written.length - 1]] = ['(', ')'];
    else if (kind === 'string' || kind === 'name') code.fill('"', at, at + written.length);
    else code.fill('', at, at + written.length)[at] = written;
  }
  return code.join('');
};

/** The text with each quoted part filled with quotes and each comment with blanks, so that offsets still match. */
export const codeOf = (text: string, language: 'esql' | 'sql'): string =>
  language === 'esql' ? esqlCodeOf(text) : sqlCodeOf(text);

const PLAIN_NAME = /^[\w.*:+@-]+$/;

const indexListOf = (text: string): string | undefined => {
  const names = splitList(text.replace(/"/g, ''));
  return names.length > 0 && names.every((name) => PLAIN_NAME.test(name)) ? names.join() : undefined;
};

const readSql = (text: string): Statement => {
  const code = sqlCodeOf(text);
  const sources = [...code.matchAll(/\bFROM\s+("+|[\w.*-]+)(?![\w.*:"-]|\s*,)/gi)];
  const [source] = sources;
  const end = source ? source.index + source[0].length : 0;
  const single =
    code.match(/\bFROM\b/gi)?.length === 1 &&
    /^\s*SELECT\b/i.test(code) &&
    !/\b(?:JOIN|FROZEN)\b/i.test(code);
  const index = single ? indexListOf(text.slice(end - (source?.[1]?.length ?? 0), end)) : undefined;
  return {
    index,
    anyIndex: index === undefined,
    aggregates: /\bGROUP\s+BY\b|\b(?:COUNT|SUM|AVG|MIN|MAX)\s*\(/i.test(code),
    random: /\bRAND(?:OM)?\s*\(\s*\)/i.test(code),
    relativeTime: /\b(?:now|today|curdate|curtime|current_\w+)\b/i.test(text),
    // USER() names the caller.
    otherData: index === undefined || /\bUSER\s*\(/i.test(code),
  };
};

/** Undefined for a language whose query is not text that names its own indices. */
export const readStatement = ({
  language,
  body,
}: Pick<Query, 'language' | 'body'>): Statement | undefined => {
  const text = typeof body.query === 'string' ? body.query : '';
  if (language === 'esql') return readEsql(text, body.params);
  return language === 'sql' ? readSql(text) : undefined;
};
