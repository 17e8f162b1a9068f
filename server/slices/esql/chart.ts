import { matchesPattern } from '../../../common/pattern';
import { decline } from '../../query/decline';
import type { Token } from '../../query/esql/syntax';
import { endOf, identifierOf, keywordOf, splitAt, tokensOf } from '../../query/esql/syntax';
import type { Item } from './expressions';
import { columnOf, itemsIn, listIn, renamesIn, requireLocalExpressions } from './expressions';

export interface Command {
  name: string;
  rest: Token[];
}

export interface SortKey {
  column: string;
  isDescending: boolean;
  hasNullsFirst: boolean;
}

/** What is done to the merged rows. */
export type Step =
  | { kind: 'sort'; keys: SortKey[] }
  | { kind: 'keep' | 'drop'; columns: string[] }
  | { kind: 'rename'; from: string; to: string };

/** A statement of commands that work row by row, then one `STATS`, and then only steps and limits. */
export interface Chart {
  text: string;
  /** Between `FROM` and `STATS`. */
  rowCommands: Command[];
  aggregates: Item[];
  groups: Item[];
  /** Where in `text` the `STATS` command, its aggregates and its groups lie. */
  places: { start: number; aggregatesEnd: number; end: number };
  steps: Step[];
  /** Undefined if the cluster's default applies. */
  limit?: number;
}

const ROW_COMMANDS = new Set(['WHERE', 'EVAL', 'KEEP', 'DROP', 'RENAME', 'DISSECT', 'GROK', 'MV_EXPAND']);

const patternsIn = (tokens: Token[]): string[] =>
  listIn(tokens).map((item) => item.map((token) => identifierOf(token) ?? token.text).join(''));

/** Whether a column may be gone after a row-by-row command, or hold something else. */
export const changes = ({ name, rest }: Command, column: string): boolean => {
  const isListed = (): boolean => patternsIn(rest).some((pattern) => matchesPattern(pattern, column));
  if (name === 'EVAL') return itemsIn(rest).some((item) => item.name === column);
  if (name === 'RENAME') return renamesIn(rest).flat().includes(column);
  if (name === 'KEEP') return !isListed();
  if (name === 'DROP' || name === 'MV_EXPAND') return isListed();
  return name !== 'WHERE' && rest.some(({ kind, text }) => kind === 'string' && text.includes(column));
};

const sortKeyOf = (tokens: Token[]): SortKey => {
  const rest = [...tokens];
  const take = (...words: string[]): boolean => {
    const at = rest.length - words.length;
    const isThere = at > 0 && words.every((word, i) => keywordOf(rest[at + i]) === word);
    if (isThere) rest.length = at;
    return isThere;
  };
  const [first, last, isDescending] = [take('NULLS', 'FIRST'), take('NULLS', 'LAST'), take('DESC')];
  take('ASC');
  const column = columnOf(rest) ?? decline('esql_command', 'SORT');
  return { column, isDescending, hasNullsFirst: first || (isDescending && !last) };
};

const stepsOf = ({ name, rest }: Command): Step[] => {
  if (name === 'SORT') return [{ kind: 'sort', keys: listIn(rest).map(sortKeyOf) }];
  if (name === 'RENAME') return renamesIn(rest).map(([from, to]) => ({ kind: 'rename', from, to }));
  if (name !== 'KEEP' && name !== 'DROP') return decline('esql_command', name);
  const columns = listIn(rest).map((item) => columnOf(item) ?? decline('esql_command', name));
  return [{ kind: name === 'KEEP' ? 'keep' : 'drop', columns }];
};

const readEnding = (commands: Command[]): Pick<Chart, 'steps' | 'limit'> => {
  const steps: Step[] = [];
  let limit: number | undefined;
  for (const command of commands) {
    const { name, rest } = command;
    // It would order rows that an earlier command has picked.
    if (name === 'SORT' && (limit !== undefined || steps.some(({ kind }) => kind === 'sort')))
      decline('esql_command', name);
    if (name !== 'LIMIT') steps.push(...stepsOf(command));
    else if (rest.length !== 1 || !/^\d+$/.test(rest[0]?.text ?? '')) decline('esql_command', name);
    else limit = Math.min(limit ?? Infinity, Number(rest[0]?.text));
  }
  return { steps, limit };
};

/** Declines any other statement. */
export const readChart = (text: string): Chart => {
  // The columns that are added to it have such names.
  if (text.includes('query_cache_')) decline('esql_command', 'query_cache_');
  const parts = splitAt(tokensOf(text) ?? [], ';').filter((part) => part.length > 0);
  const [source = [], ...pipeline] = splitAt(parts.pop() ?? [], '|');
  const setting = parts.map((part) => keywordOf(part[1])).find((name) => name !== 'UNMAPPED_FIELDS');
  if (setting !== undefined) decline('esql_command', `SET ${setting.toLowerCase()}`);
  if (keywordOf(source[0]) !== 'FROM') decline('esql_command', keywordOf(source[0]));
  if (source.some(({ kind }) => kind === 'group')) decline('esql_command', 'subquery');
  if (source.some((token) => keywordOf(token) === '_SCORE')) decline('esql_command', '_score');

  const commands = pipeline.map(([first, ...rest]) => ({ name: keywordOf(first), rest }));
  const at = commands.findIndex(({ name }) => !ROW_COMMANDS.has(name));
  const [keyword, ...stats] = pipeline[at] ?? [];
  if (!keyword) return decline('returns_documents');
  if (keywordOf(keyword) !== 'STATS') decline('esql_command', keywordOf(keyword));
  for (const { rest } of commands.slice(0, at + 1)) requireLocalExpressions(rest);

  const [aggregates = [], groups = []] = splitAt(stats, 'BY');
  return {
    text,
    rowCommands: commands.slice(0, at),
    aggregates: itemsIn(aggregates),
    groups: itemsIn(groups),
    places: {
      start: keyword.at,
      aggregatesEnd: endOf(aggregates.at(-1) ?? keyword),
      end: endOf(stats.at(-1) ?? keyword),
    },
    ...readEnding(commands.slice(at + 1)),
  };
};
