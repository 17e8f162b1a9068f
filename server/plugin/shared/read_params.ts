import type { JsonObject } from '../../json/json';
import { isObject } from '../../json/json';
import type { Language, Query } from '../../query/query';
import type { Fields } from './host_types';

/** How one strategy turns the `params` of its request into a call to the cluster. */
export interface ParamsForm {
  language: Language;
  /** Whether the client moves this top-level key into the body. It makes URL parameters of the rest. */
  inBody(key: string): boolean;
  /** URL parameters that the strategy adds and that change the answer. */
  defaults: JsonObject;
}

export interface ReadParams {
  query: Query;
  /** The `params` that make the strategy send `query`, laid out as the caller's were. */
  write(query: Query): Fields;
}

/** Names that every host reads as we do. `querystring` is a way around the named parameters. */
const isPlainName = (key: string): boolean =>
  key !== 'querystring' && /^(_source_)?[a-z][a-zA-Z]*(_[a-z]+)*$|^_source$/.test(key);

const snakeCase = (key: string): string => key.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

const indexOf = (index: unknown): unknown =>
  Array.isArray(index) && index.every((name) => typeof name === 'string') ? index.join(',') : index;

/** Undefined if it is not certain what the cluster would be sent. `params` is never changed. */
export const readParams = (params: Fields, form: ParamsForm): ReadParams | undefined => {
  const { index: given, body: givenBody, ...rest } = params;
  const index = indexOf(given ?? undefined);
  if (index !== undefined && (typeof index !== 'string' || index === '')) return undefined;
  if (givenBody !== undefined && !isObject(givenBody)) return undefined;

  const body: JsonObject = { ...givenBody };
  const urlParams: JsonObject = { ...form.defaults };
  const lifted = new Set<string>();
  const spellings = new Map<string, string>();
  for (const [key, value] of Object.entries(rest as JsonObject)) {
    const name = snakeCase(key);
    // An undefined value switches a default off in the host's own merge.
    if (value === undefined && name in form.defaults) return undefined;
    if (value === undefined) continue;
    if (!isPlainName(key) || spellings.has(name)) return undefined;
    if (form.inBody(key)) {
      if (body[key] !== undefined) return undefined;
      body[key] = value;
      lifted.add(key);
    } else {
      urlParams[name] = value;
      spellings.set(name, key);
    }
  }

  const isFlat = givenBody === undefined && lifted.size > 0;
  const write = (query: Query): Fields => {
    const members = Object.entries(query.body);
    return {
      ...Object.fromEntries(
        Object.entries(query.params).map(([name, value]) => [spellings.get(name) ?? name, value]),
      ),
      ...Object.fromEntries(members.filter(([key]) => isFlat || lifted.has(key))),
      ...(query.index !== undefined && { index: query.index }),
      ...(!isFlat && { body: Object.fromEntries(members.filter(([key]) => !lifted.has(key))) }),
    };
  };
  return { query: { language: form.language, index, body, params: urlParams }, write };
};
