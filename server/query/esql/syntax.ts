/** As much of ES|QL's syntax as all its commands share: tokens, brackets and pipes. */

export interface Token {
  /** A `name` is in backticks. A `group` is a pair of round brackets with all that is between them. */
  kind: 'word' | 'name' | 'string' | 'number' | 'parameter' | 'symbol' | 'group';
  /** As written. */
  text: string;
  /** Where it starts in the statement. */
  at: number;
  /** Empty except in a group. */
  inner: Token[];
}

const MAX_DEPTH = 100;

/** In the order in which they are tried. */
const FORMS: ReadonlyArray<[Token['kind'] | 'blank', RegExp]> = [
  ['blank', /[ \t\r\n]+|\/\/[^\r\n]*/y],
  ['word', /[a-z_@]\w*/iy],
  ['number', /\d+(?:\.\d*)?(?:e[+-]?\d+)?/iy],
  // Single quotes are PromQL's. Only those that hide no syntax are read, as the engine may not take them for quotes.
  ['string', /"""[^\r\n]*?"{3,5}|"(?!"")[^"\\\r\n]*(?:\\.[^"\\\r\n]*)*"|'[\w .*+:-]*'/y],
  ['name', /(?:`[^`]*`)+/y],
  ['parameter', /\?\??\w*/y],
  ['symbol', /::|[=!<>]=|=~|[^"`'#]/uy],
];

/** Comments nest. Undefined for one that is left open: where the engine ends that depends on the rest of the text. */
const endOfComment = (text: string, start: number): number | undefined => {
  const marks = /\/\*|\*\//g;
  marks.lastIndex = start;
  let depth = 0;
  for (let mark = marks.exec(text); mark; mark = marks.exec(text)) {
    depth += mark[0] === '/*' ? 1 : -1;
    if (depth === 0) return marks.lastIndex;
  }
  return undefined;
};

const formAt = (text: string, at: number): [Token['kind'] | 'blank', end: number] | undefined => {
  if (text.startsWith('/*', at)) {
    const end = endOfComment(text, at);
    return end === undefined ? undefined : ['blank', end];
  }
  for (const [kind, form] of FORMS) {
    form.lastIndex = at;
    if (form.test(text)) return [kind, form.lastIndex];
  }
  return undefined;
};

/** Without blanks and comments. Undefined if a quote, a comment or a bracket is left open. */
export const tokensOf = (text: string): Token[] | undefined => {
  const outer: Array<{ tokens: Token[]; at: number }> = [];
  let tokens: Token[] = [];
  for (let at = 0; at < text.length;) {
    const [kind, end = 0] = formAt(text, at) ?? [];
    if (!kind || outer.length > MAX_DEPTH) return undefined;
    if (text[at] === '(') {
      outer.push({ tokens, at });
      tokens = [];
    } else if (text[at] === ')') {
      const opened = outer.pop();
      if (!opened) return undefined;
      opened.tokens.push({ kind: 'group', text: text.slice(opened.at, end), at: opened.at, inner: tokens });
      tokens = opened.tokens;
    } else if (kind !== 'blank') {
      tokens.push({ kind, text: text.slice(at, end), at, inner: [] });
    }
    at = end;
  }
  return outer.length === 0 ? tokens : undefined;
};

export const endOf = ({ at, text }: Token): number => at + text.length;

/** A word in capitals or a symbol, as keywords and operators are compared. Empty for any other token. */
export const keywordOf = (token: Token | undefined): string =>
  token?.kind === 'word' || token?.kind === 'symbol' ? token.text.toUpperCase() : '';

/** What a word or a name in backticks stands for. */
export const identifierOf = (token: Token | undefined): string | undefined => {
  if (token?.kind === 'name') return token.text.slice(1, -1).replace(/``/g, '`');
  return token?.kind === 'word' ? token.text : undefined;
};

/** The runs between each `keyword`. A word after or before a dot is part of a field's name. */
export const splitAt = (tokens: readonly Token[], keyword: string): Token[][] => {
  const runs: Token[][] = [[]];
  for (const [i, token] of tokens.entries()) {
    const isDotted = token.kind === 'word' && [tokens[i - 1]?.text, tokens[i + 1]?.text].includes('.');
    if (keywordOf(token) === keyword && !isDotted) runs.push([]);
    else runs.at(-1)?.push(token);
  }
  return runs;
};

/** Every token, at any depth, in the order written. A group comes before its contents. */
export const allTokens = (tokens: readonly Token[], all: Token[] = []): Token[] => {
  for (const token of tokens) {
    all.push(token);
    allTokens(token.inner, all);
  }
  return all;
};

/** The functions called at any depth, in capitals. `?` stands for one that a parameter names. */
export const functionsIn = (tokens: readonly Token[]): string[] =>
  allTokens(tokens).flatMap((token, i, all) => {
    if (all[i + 1]?.kind !== 'group') return [];
    return token.kind === 'parameter' ? '?' : (identifierOf(token)?.toUpperCase() ?? []);
  });
