import type { Json } from '../json/json';
import { isObject, objectOf, stringifyJson } from '../json/json';
import { isSelfContained } from './filters';

/** A user's effective rights, in a form that is equal when they are. */
export interface Rights {
  /** Changes with any edit to the user's roles. */
  all: string;
  /** False if what the user may see can change without `all` changing. */
  isComplete: boolean;
  /** The index, document and field rights. Absent unless equal text proves that two users see the same. */
  provable?: string;
  mayMask: boolean;
}

/** The engine lists privileges from hash sets, in an order that differs between nodes. */
export const unordered = (value: Json | undefined): string => {
  if (Array.isArray(value)) return `[${[...new Set(value.map(unordered))].sort().join()}]`;
  if (!isObject(value)) return stringifyJson(value ?? null);
  const members = Object.entries(value).map(([key, member]) => `${JSON.stringify(key)}:${unordered(member)}`);
  return `{${members.sort().join()}}`;
};

const listOf = (value: Json | undefined): Json[] =>
  Array.isArray(value) ? value : value === undefined ? [] : [value];

/** Role queries are JSON in a string, and an escape could spell any key. */
const textOf = (query: Json): string => {
  try {
    return typeof query === 'string' ? JSON.stringify(JSON.parse(query)) : stringifyJson(query);
  } catch {
    return `"template":${String(query)}`;
  }
};

/** Reads Elasticsearch's reply to `_security/user/_privileges`. Undefined if it is not one. */
export const readRights = (privileges: Json, isApiKey: boolean): Rights | undefined => {
  if (!isObject(privileges) || !Array.isArray(privileges.indices)) return undefined;
  const grants = privileges.indices.map(objectOf);
  const queries = grants.flatMap(({ query }) => listOf(query)).map(textOf);
  // A template can be stored, or hold a script as text.
  const hidesScript = (query: string): boolean =>
    query.includes('"template":') && /"id":|script\\+"/.test(query);
  const isComplete = queries.every((query) => isSelfContained(query) && !hidesScript(query));

  // Templates come back unrendered, so the same text can be another filter for each user.
  const templated = queries.some((query) => query.includes('"template":') || query.includes('{{'));
  const byName = grants.flatMap(({ names, ...grant }) => listOf(names).map((name) => ({ ...grant, name })));
  const provable = isApiKey || templated || !isComplete ? undefined : unordered(byName);
  return { all: unordered(privileges), isComplete, provable, mayMask: false };
};
