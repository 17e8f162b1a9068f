import type { Json, JsonObject } from '../../json/json';
import { isObject, stringifyJson } from '../../json/json';
import { parseRequest } from '../../json/parse';
import { UnreadableQuery } from '../../json/unreadable';
import type { Query } from '../../query/query';

/** Longer multi-searches pass through whole. */
export const MAX_ITEMS = 256;

/** One search of a multi-search. Its `params` are those of the URL, with those of its header line over them. */
export interface MultiSearchItem {
  query: Query;
  /** Its two lines as they came. */
  text: string;
}

const objectOn = (line: string | undefined): JsonObject => {
  const value = parseRequest(line ?? '');
  if (!isObject(value)) throw new UnreadableQuery('A line is not an object');
  return value;
};

const indexOf = (index: Json): string => {
  const names = [index].flat();
  // It overrides an index in the path.
  if (index === '' || names.length === 0) return '_all';
  // The engine splits a text at its commas, but not the members of a list.
  const isPlain = (name: unknown): boolean =>
    typeof name === 'string' && name !== '' && (name === index || !name.includes(','));
  if (!names.every(isPlain)) throw new UnreadableQuery('The index is not a list of names');
  return names.join();
};

/** Throws `UnreadableQuery` for all but pairs of plain JSON lines: engines differ on what a blank line means. */
export const readItems = (text: string, whole: Query): MultiSearchItem[] => {
  const lines = text.split('\n', 2 * MAX_ITEMS + 2);
  if (lines.length > 2 * MAX_ITEMS + 1) throw new UnreadableQuery('Too many searches', 'too_large');
  if (lines.pop() !== '' || lines.length === 0) throw new UnreadableQuery('The last line does not end');
  const items: MultiSearchItem[] = [];
  for (let at = 0; at < lines.length; at += 2) {
    const { index, ...params } = objectOn(lines[at]);
    if (params.indices !== undefined) throw new UnreadableQuery('The index has another name');
    items.push({
      query: {
        language: 'dsl',
        index: index === undefined ? whole.index : indexOf(index),
        body: objectOn(lines[at + 1]),
        params: { ...whole.params, ...params },
      },
      text: `${lines[at]}\n${lines[at + 1]}\n`,
    });
  }
  return items;
};

/** The two lines for a query that the cache made from an item. */
export const writeItem = ({ index, params, body }: Query, whole: Query): string => {
  const own = Object.entries(params).filter(([name, value]) => value !== whole.params[name]);
  // A cluster can be set to refuse an index anywhere but in the path.
  const header = { index: index === whole.index ? undefined : index, ...Object.fromEntries(own) };
  return `${stringifyJson(header)}\n${stringifyJson(body)}\n`;
};
