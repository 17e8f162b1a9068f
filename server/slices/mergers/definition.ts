import type { Json, JsonObject } from '../../json/json';
import { isObject, objectOf, RawNumber } from '../../json/json';
import { Decline, decline } from '../../query/decline';

/** One aggregation of a request. */
export interface Definition {
  name: string;
  kind: string;
  options: JsonObject;
  meta?: Json;
  /** The kinds of the aggregations that it lies beneath. */
  parents: string[];
  /** Their names, and then its own. */
  path: string[];
  children: Definition[];
  /** As the caller wrote it. */
  source: JsonObject;
  /** Set by a plan: it is not merged, but asked of the cluster with each top-up. */
  isDirect?: boolean;
  /** Set by a plan: its list is too long to be fetched whole. */
  keepsTopTerms?: boolean;
}

/** No name may have this separator. */
export const idOf = ({ path }: Pick<Definition, 'path'>): string => path.join('>');

/** In an answer these would be mistaken for the bucket's own members. The engine refuses the last. */
const RESERVED_NAME = /^(?:key|key_as_string|doc_count|meta|(?:from|to)(?:_as_string)?|__proto__)$|>/;
const NOT_KINDS = new Set(['aggs', 'aggregations', 'meta']);

/** The aggregations directly beneath a search body or another aggregation. */
export const definitionsIn = (
  parent: JsonObject,
  parents: string[] = [],
  above: string[] = [],
): Definition[] => {
  if (parent.aggs !== undefined && parent.aggregations !== undefined)
    decline('search_option', 'aggregations');
  const members = parent.aggs ?? parent.aggregations ?? {};
  if (!isObject(members)) return decline('search_option', 'aggs');
  return Object.entries(members).flatMap(([name, member]) => {
    if (member === undefined) return [];
    const source = objectOf(member);
    const [kind, ...others] = Object.keys(source).filter(
      (key) => !NOT_KINDS.has(key) && source[key] !== undefined,
    );
    const options = source[kind ?? ''];
    if (kind === undefined || others.length > 0 || !isObject(options)) return decline('not_mergeable');
    if (RESERVED_NAME.test(name)) decline('aggregation_option', `the name ${name}`);
    const path = [...above, name];
    const children = definitionsIn(source, [...parents, kind], path);
    return { name, kind, options, meta: source.meta, parents, path, children, source };
  });
};

export const sourcesOf = (definitions: readonly Definition[]): JsonObject =>
  Object.fromEntries(definitions.map(({ name, source }) => [name, source]));

export const flatten = (definitions: readonly Definition[]): Definition[] =>
  definitions.flatMap((definition) => [definition, ...flatten(definition.children)]);

/** Those that are not asked directly, at any depth. */
export const flattenMerged = (definitions: readonly Definition[]): Definition[] =>
  definitions.flatMap((each) => (each.isDirect ? [] : [each, ...flattenMerged(each.children)]));

/** A decline within `work` is put down to `definition`, unless one beneath it is at fault. */
export const onBehalfOf = <T>(definition: Definition | undefined, work: () => T): T => {
  try {
    return work();
  } catch (error) {
    if (error instanceof Decline && definition) error.aggregation ??= idOf(definition);
    throw error;
  }
};

/** The options that say which values an aggregation reads. */
export const VALUE_SOURCE = ['field', 'script', 'missing', 'value_type'];

export const valueSourceOf = ({ options }: Definition): JsonObject =>
  Object.fromEntries(
    VALUE_SOURCE.flatMap((key) => (options[key] === undefined ? [] : [[key, options[key]]])),
  );

/** Whether the data decides how many buckets an aggregation of this kind has. */
export const isList = (kind: string): boolean => /terms$|histogram$|_grid$|^composite$/.test(kind);

/** Declines any option that is not listed, so that one which a later engine adds is never ignored. */
export const allowOptions = (
  { kind, options }: Pick<Definition, 'kind' | 'options'>,
  allowed: string[],
): void => {
  const other = Object.keys(options).find((key) => options[key] !== undefined && !allowed.includes(key));
  if (other === 'format') decline('formatted_value', kind);
  if (other !== undefined) decline('aggregation_option', `${kind}.${other}`);
};

/** A numeric option, however the JSON spells it. */
export const numberOption = (value: Json | undefined, fallback?: number): number => {
  const given = value instanceof RawNumber ? value.text : (value ?? fallback);
  const number = typeof given === 'number' || typeof given === 'string' ? Number(given) : NaN;
  return Number.isFinite(number) ? number : decline('aggregation_option');
};
