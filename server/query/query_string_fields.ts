/** Lucene knows fewer kinds of space than `\s` does. */
const SPACE = String.raw` \t\n\r\u3000`;
const SPECIAL = String.raw`${SPACE}!():^\[\]"{}~\\/`;
const WORD = String.raw`(?:\\[^u]|[^${SPECIAL}+\-])(?:\\[^u]|[^${SPECIAL}])*`;
const BOUND = String.raw`(?:"[^"\\\]}]*"|[^${SPACE}"\\\]}]+)`;

/** The part of Lucene's syntax that is read. Before a space, `+`, `-` and `!` are words, and so are left out. */
const TOKEN = new RegExp(
  [
    String.raw`(?<gap>[${SPACE}]+|[\^~][\d.]*)`,
    String.raw`(?<sign>[+\-!](?![${SPACE}]))`,
    String.raw`(?<word>${WORD})(?<colon>[${SPACE}]*:)?`,
    String.raw`(?<bracket>[()])`,
    String.raw`(?<phrase>"(?:\\.|[^"\\])*")`,
    String.raw`[\[{] *${BOUND} +TO +${BOUND} *[\]}]`,
    String.raw`/[^/\\]*/`,
  ].join('|'),
  'y',
);
const OPERATOR = /^(?:AND|OR|NOT|&&|\|\|)$/;
const EXISTS = '_exists_';

const unescape = (word: string): string => word.replace(/\\(.)/gs, '$1');

/**
 * The fields, or patterns of them, that a Lucene query string searches. Undefined for syntax that is not read here.
 *
 * @param defaults The fields for a value that names none.
 */
export const fieldsInQueryString = (text: string, defaults: readonly string[]): string[] | undefined => {
  const fields = new Set<string>();
  /** For each open bracket, the field of the values in it. */
  const groups: Array<string | undefined> = [];
  let named: string | undefined;
  for (TOKEN.lastIndex = 0; TOKEN.lastIndex < text.length;) {
    const token = TOKEN.exec(text)?.groups;
    if (!token) return undefined;
    const { gap, sign, word, colon, bracket } = token;
    if (gap) continue;
    const field = named ?? groups[groups.length - 1];
    const isValue = !sign && !colon && !bracket && !OPERATOR.test(word ?? '');
    if (bracket === '(') groups.push(field);
    else if (named !== undefined && !isValue) return undefined;
    else if (bracket) groups.pop();

    if (isValue && field === EXISTS) {
      if (word === undefined || named === undefined) return undefined;
      fields.add(unescape(word));
    } else if (isValue) {
      for (const each of field === undefined ? defaults : [field]) fields.add(each);
    }
    named = colon && unescape(word ?? '');
  }
  return [...fields];
};

/** A Lucene query string with what `change` makes of each quoted phrase. Undefined for syntax that is not read here. */
export const mapPhrases = (text: string, change: (phrase: string) => string): string | undefined => {
  let result = '';
  for (TOKEN.lastIndex = 0; TOKEN.lastIndex < text.length;) {
    const token = TOKEN.exec(text);
    if (!token) return undefined;
    result += token.groups?.phrase ? change(token[0]) : token[0];
  }
  return result;
};
