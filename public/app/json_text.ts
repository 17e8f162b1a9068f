import { CURLY_QUOTES } from '../../common/mistyped_patterns';
import { messageOf } from './format';

// These work on the text and not on parsed values, which would round integers above 2^53.

const STRING = String.raw`"[^"\\\n]*(?:\\[^][^"\\\n]*)*"?`;
const TRIPLE_QUOTED = String.raw`"""[^]*?(?:"""|$)`;
const COMMENT = String.raw`//.*|#.*|/\*[^]*?(?:\*/|$)`;

export const curlyQuoteMessage = (quote: string): string =>
  `has a curly quote (${quote}), as word processors write them. Replace it with a straight one (").`;

export const lineAt = (text: string, offset: number): number => text.slice(0, offset).split('\n').length;

export const lineBreaksOf = (text: string): string => text.replace(/[^\n]/g, '');

export const isMapping = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/**
 * Turns what Console and editors accept into JSON: comments, triple-quoted strings, trailing commas, and the
 * no-break spaces of text copied from a web page. Every line keeps its number.
 */
export const toStrictJson = (text: string): string =>
  text
    .replace(new RegExp(`${TRIPLE_QUOTED}|${STRING}|${COMMENT}|\u00a0`, 'g'), (token) => {
      if (token.startsWith('"""')) return JSON.stringify(token.slice(3, -3)) + lineBreaksOf(token);
      return token.startsWith('"') ? token : ` ${lineBreaksOf(token)}`;
    })
    .replace(new RegExp(String.raw`${STRING}|,(?=\s*[}\]])`, 'g'), (token) => (token === ',' ? '' : token));

/** Parses strict JSON, and throws an error that names the line where it can. */
export const parseJsonText = (json: string): unknown => {
  try {
    return JSON.parse(json);
  } catch (error) {
    const outsideStrings = json.replace(new RegExp(STRING, 'g'), '""');
    const curly = new RegExp(`[${CURLY_QUOTES}]`).exec(outsideStrings);
    if (curly) throw new Error(`Line ${lineAt(outsideStrings, curly.index)} ${curlyQuoteMessage(curly[0])}`);
    const [, cause, position] = /^(.*?)(?: in JSON)? at position (\d+)/.exec(messageOf(error)) ?? [];
    throw new Error(
      position === undefined
        ? `This is not valid JSON: ${messageOf(error)}`
        : `Line ${lineAt(json, Number(position))} is not valid JSON: ${cause}.`,
    );
  }
};

const tokensOf = (json: string): string[] =>
  json.match(new RegExp(String.raw`${STRING}|[{}[\],:]|[^\s{}[\],:"]+`, 'g')) ?? [];

const opens = (token: string | undefined): boolean => token === '{' || token === '[';
const closes = (token: string | undefined): boolean => token === '}' || token === ']';

export const indentJson = (json: string): string => {
  let depth = 0;
  const lineBreak = (): string => `\n${'  '.repeat(Math.max(0, depth))}`;
  return tokensOf(json)
    .map((token, i, tokens) => {
      depth += Number(opens(token)) - Number(closes(token));
      if (opens(token)) return closes(tokens[i + 1]) ? token : token + lineBreak();
      if (closes(token)) return opens(tokens[i - 1]) ? token : lineBreak() + token;
      if (token === ',') return token + lineBreak();
      return token === ':' ? ': ' : token;
    })
    .join('');
};

/** The text of one member of a valid JSON object. */
export const memberText = (json: string, name: string): string | undefined => {
  const tokens = tokensOf(json);
  let depth = 0;
  let start: number | undefined;
  for (const [i, token] of tokens.entries()) {
    if (depth === 1 && start !== undefined && (token === ',' || token === '}'))
      return tokens.slice(start, i).join('');
    if (depth === 1 && token === ':' && tokens[i - 1] === JSON.stringify(name)) start = i + 1;
    depth += Number(opens(token)) - Number(closes(token));
  }
  return undefined;
};

/** Whether parsing would change a number in this JSON. */
export const hasUnsafeNumber = (json: string): boolean =>
  tokensOf(json).some((token) => /^-?\d/.test(token) && Math.abs(Number(token)) > Number.MAX_SAFE_INTEGER);

/** Equal for values that differ only in the order of their keys. */
export const sameJson = (a: unknown, b: unknown): boolean => {
  const sorted = (_key: string, value: unknown): unknown =>
    isMapping(value) ? Object.fromEntries(Object.entries(value).sort(([x], [y]) => (x < y ? -1 : 1))) : value;
  return JSON.stringify(a, sorted) === JSON.stringify(b, sorted);
};
