import { decline } from '../../query/decline';
import { subqueriesIn } from '../../query/esql/sources';
import type { Token } from '../../query/esql/syntax';
import { allTokens, functionsIn, identifierOf, splitAt } from '../../query/esql/syntax';

/** `name = value`, or a value alone. */
export interface Item {
  name?: string;
  value: Token[];
}

/** Each gives a result from one row alone, or from the rows of one group alone. */
const LOCAL_FUNCTION = new RegExp(
  `^(?:${`(?:TO|MV|ST|DATE)_\\w+ AND OR NOT IN LIKE RLIKE BY WHERE
  ABS A?(?:COS|SIN|TAN)H? ATAN2 CBRT CEIL CLAMP(?:_MIN|_MAX)? COPY_SIGN E EXP FLOOR HYPOT LOG(?:10)? PI POW ROUND(?:_TO)? SCALB
  SIGNUM SQRT TAU CASE COALESCE GREATEST LEAST CIDR_MATCH IP_PREFIX DAY_NAME MONTH_NAME BUCKET AUTO_BUCKET BIN
  (?:BIT_|BYTE_)?LENGTH CONCAT CONTAINS (?:STARTS|ENDS)_WITH FROM_BASE64 HASH MD5 SHA1 SHA256 LEFT RIGHT LOCATE [LR]?TRIM
  REPEAT REPLACE REVERSE SPACE SPLIT SUBSTRING URL_(?:DE|EN)CODE
  AVG COUNT COUNT_DISTINCT MAX MIN SUM MEDIAN MEDIAN_ABSOLUTE_DEVIATION PERCENTILE STD_DEV VARIANCE TOP VALUES
  WEIGHTED_AVG PRESENT ABSENT`
    .split(/\s+/)
    .join('|')})$`,
);

/** Declines what may depend on other rows, such as a full-text match or `CATEGORIZE`, and names that parameters give. */
export const requireLocalExpressions = (tokens: Token[]): void => {
  const other = functionsIn(tokens).find((name) => !LOCAL_FUNCTION.test(name));
  if (other !== undefined) decline('esql_command', other);
  for (const { kind, text } of allTokens(tokens)) {
    const isPositional = kind === 'parameter' && !/^\?[a-z_]/i.test(text);
    if (isPositional || text === ':') decline('esql_command', text);
  }
  if (subqueriesIn(tokens).length > 0) decline('esql_command', 'subquery');
};

/** The runs between commas. Those in a list such as `[1, 2]` or in a map do not count. */
export const listIn = (tokens: Token[]): Token[][] => {
  const runs: Token[][] = [[]];
  let depth = 0;
  for (const token of tokens) {
    depth +=
      Number(token.text === '[' || token.text === '{') - Number(token.text === ']' || token.text === '}');
    if (token.text === ',' && depth === 0) runs.push([]);
    else runs.at(-1)?.push(token);
  }
  return tokens.length > 0 ? runs : [];
};

/** The column that these tokens name, if they do nothing else. */
export const columnOf = (tokens: Token[]): string | undefined => {
  const parts = splitAt(tokens, '.').map((part) => (part.length === 1 ? identifierOf(part[0]) : undefined));
  return parts.includes(undefined) ? undefined : parts.join('.');
};

export const itemsIn = (tokens: Token[]): Item[] =>
  listIn(tokens).map((item) => {
    const at = item.findIndex(({ text }) => text === '=');
    if (at < 0) return { value: item };
    return { name: columnOf(item.slice(0, at)) ?? decline('esql_command', '='), value: item.slice(at + 1) };
  });

/** The function in capitals and its arguments, if these tokens are one call and nothing else. */
export const callOf = ([name, group, ...rest]: Token[]): { name: string; args: Token[][] } | undefined =>
  name?.kind === 'word' && group?.kind === 'group' && rest.length === 0
    ? { name: name.text.toUpperCase(), args: listIn(group.inner) }
    : undefined;

/** The old and the new name of each column in a `RENAME`. */
export const renamesIn = (tokens: Token[]): Array<[from: string, to: string]> =>
  listIn(tokens).map((item) => {
    const sides = item.some(({ text }) => text === '=') ? splitAt(item, '=').reverse() : splitAt(item, 'AS');
    const [from, to] = sides.map(columnOf);
    return from !== undefined && to !== undefined && sides.length === 2
      ? [from, to]
      : decline('esql_command', 'RENAME');
  });
