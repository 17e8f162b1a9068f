import { splitList } from '../../common/pattern';
import type { Language } from './query';

/** What the text of an ES|QL or SQL query says. What cannot be told is read the cautious way. */
export interface Statement {
  /** Undefined if the indices cannot be told from the text. */
  index?: string;
  aggregates: boolean;
  random: boolean;
  relativeTime: boolean;
  otherData: boolean;
}

const CLOSERS: Record<'esql' | 'sql', ReadonlyArray<[open: string, close: string]>> = {
  esql: [
    ['"""', '"""'],
    ['"', '"'],
    ['`', '`'],
    ['//', '\n'],
    ['/*', '*/'],
  ],
  sql: [
    ["'", "'"],
    ['"', '"'],
    ['--', '\n'],
    ['/*', '*/'],
  ],
};

/** The text with each quoted part and comment filled with blanks, so that offsets still match. */
export const codeOf = (text: string, language: 'esql' | 'sql'): string => {
  let code = '';
  for (let at = 0; at < text.length;) {
    const [open, close] = CLOSERS[language].find(([each]) => text.startsWith(each, at)) ?? [];
    if (open === undefined || close === undefined) {
      code += text[at++];
      continue;
    }
    let end = at + open.length;
    while (end < text.length && !text.startsWith(close, end)) {
      end += language === 'esql' && open === '"' && text[end] === '\\' ? 2 : 1;
    }
    end = Math.min(text.length, end + close.length);
    code += (open === close ? '"' : ' ').repeat(end - at);
    at = end;
  }
  return code;
};

const PLAIN_NAME = /^[\w.*:+@-]+$/;

const indexListOf = (text: string): string | undefined => {
  const names = splitList(text.replace(/"/g, ''));
  return names.length > 0 && names.every((name) => PLAIN_NAME.test(name)) ? names.join() : undefined;
};

const readEsql = (text: string): Statement => {
  const code = codeOf(text, 'esql');
  const source = /^\s*(?:FROM|TS)\s([^|]*)/i.exec(code);
  const list = source?.[1] ?? '';
  const start = (source?.[0].length ?? 0) - list.length;
  const metadata = list.search(/\s\[?METADATA\b/i);
  const joins = /\|\s*(?:LOOKUP|ENRICH|COMPLETION|RERANK)\b|\bJOIN\b|\(\s*(?:FROM|TS)\s/i.test(code);
  const index = joins
    ? undefined
    : indexListOf(text.slice(start, start + (metadata < 0 ? list.length : metadata)));
  return {
    index,
    aggregates: /\|\s*STATS\b/i.test(code),
    random: /\bSAMPLE\b|\bRANDOM\s*\(/i.test(code),
    relativeTime: /\bnow\b|\bTRANGE\b/i.test(text),
    otherData: index === undefined,
  };
};

const readSql = (text: string): Statement => {
  const code = codeOf(text, 'sql');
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
    aggregates: /\bGROUP\s+BY\b|\b(?:COUNT|SUM|AVG|MIN|MAX)\s*\(/i.test(code),
    random: /\bRAND(?:OM)?\s*\(\s*\)/i.test(code),
    relativeTime: /\b(?:now|today|curdate|curtime|current_\w+)\b/i.test(text),
    // USER() names the caller.
    otherData: index === undefined || /\bUSER\s*\(/i.test(code),
  };
};

/** Undefined for a language whose query is not text that names its own indices. */
export const readStatement = (language: Language, text: unknown): Statement | undefined => {
  if (language !== 'esql' && language !== 'sql') return undefined;
  return (language === 'esql' ? readEsql : readSql)(typeof text === 'string' ? text : '');
};
