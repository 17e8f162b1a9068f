import type { Json } from '../json/json';
import { isObject, objectOf, stringifyJson } from '../json/json';

/** A user's effective rights on Elasticsearch, in a form that is equal when they are. */
export interface Rights {
  /** Changes with any edit to the user's roles. */
  all: string;
  /** The index, document and field rights. Absent unless equal text proves that two users see the same. */
  provable?: string;
}

/** The engine lists privileges from hash sets, in an order that differs between nodes. */
const unordered = (value: Json | undefined): string => {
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

/** Reads the reply of `_security/user/_privileges`. Undefined if the rights can change without it changing. */
export const readRights = (privileges: Json, isApiKey: boolean): Rights | undefined => {
  if (!isObject(privileges) || !Array.isArray(privileges.indices)) return undefined;
  const grants = privileges.indices.map(objectOf);
  const queries = grants.flatMap(({ query }) => listOf(query)).map(textOf);
  const usesStoredScript = queries.some(
    (query) => /"(?:template|script)":/.test(query) && query.includes('"id":'),
  );
  if (usesStoredScript) return undefined;

  // Templates come back unrendered, so the same text can be another filter for each user.
  const templated = queries.some((query) => query.includes('"template":') || query.includes('{{'));
  const byName = grants.flatMap(({ names, ...grant }) => listOf(names).map((name) => ({ ...grant, name })));
  return { all: unordered(privileges), provable: isApiKey || templated ? undefined : unordered(byName) };
};
