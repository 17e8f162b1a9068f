import type { Json, JsonObject } from '../../json/json';
import { RawNumber } from '../../json/json';
import { bucketsOf } from '../../query/aggregation_results';
import { decline } from '../../query/decline';
import type { Definition } from './definition';
import { isList } from './definition';
import type { BucketPart, Contents, FieldKind, Finishing } from './merger';

export type Key = string | number | bigint;

/** As the engine wrote it. */
type SpeltValue = Key | RawNumber;
/** `multi_terms` have one value for each field. */
type SpeltKey = SpeltValue | Array<SpeltValue | boolean>;

/** A bucket that is found by its key. `text` is the engine's `key_as_string`. */
export type Keyed<K extends SpeltKey = SpeltKey> = [key: K, contents: BucketPart, text?: string];

export const DEFAULT_LIST_SIZE = 10;
/** How many terms are asked of each slice. Of a longer list only the best are kept. */
const LIST_LIMIT = 2000;
/** Keys of several values take longer to merge. */
const MULTI_TERMS_LIMIT = 1000;
/** Where each term costs the engine a digest, a fetch or a list of values: beneath one list, two, or more. */
const COSTLY_LIST_LIMITS = [200, 30, 10];
const COSTLY = new Set(['percentiles', 'top_hits', 'cardinality']);

/** A time histogram carries these over as the engine gave them. */
const costlyIn = (definition: Definition): Definition[] => {
  const { kind, children, isDirect } = definition;
  if (isDirect || kind === 'date_histogram') return [];
  return COSTLY.has(kind) ? [definition] : children.flatMap(costlyIn);
};

export const listLimitOf = (definition: Definition): number => {
  const depths = costlyIn(definition).map(({ parents }) => parents.filter(isList).length);
  if (depths.length > 0)
    return COSTLY_LIST_LIMITS[Math.min(COSTLY_LIST_LIMITS.length, Math.max(...depths)) - 1] as number;
  return definition.kind === 'multi_terms' ? MULTI_TERMS_LIMIT : LIST_LIMIT;
};

export const plainKey = (key: SpeltKey | boolean): Key => {
  if (Array.isArray(key)) {
    return key.map((each) => (typeof each === 'string' ? `${each.length}:${each}` : plainKey(each))).join();
  }
  return key instanceof RawNumber || typeof key === 'boolean' ? Number(key) : key;
};

const exactValue = (key: Json | undefined): SpeltValue => {
  if (typeof key === 'string' || typeof key === 'bigint') return key;
  if (key instanceof RawNumber && !Object.is(Number(key), -0)) return key;
  // Keys that the engine tells apart would become one here.
  const isBlurred = typeof key !== 'number' || Math.abs(key) > Number.MAX_SAFE_INTEGER || Object.is(key, -0);
  return isBlurred ? decline('inexact_number') : key;
};

export const exactKey = ({ key }: JsonObject): SpeltKey =>
  Array.isArray(key)
    ? key.map((each) => (typeof each === 'boolean' ? each : exactValue(each)))
    : exactValue(key);

export const readKeyed = <K extends SpeltKey>(
  result: JsonObject,
  contents: Pick<Contents, 'read'>,
): Array<Keyed<K>> =>
  bucketsOf(result).map((bucket) => {
    const [key, text] = [exactKey(bucket) as K, bucket.key_as_string];
    return typeof text === 'string' ? [key, contents.read(bucket), text] : [key, contents.read(bucket)];
  });

/** Reads a `terms` result, which must have left nothing out. */
export const readTerms = (result: JsonObject, contents: Pick<Contents, 'read'>): Keyed[] =>
  result.sum_other_doc_count === 0 ? readKeyed(result, contents) : decline('long_list');

/** Where the field is unmapped, an empty list is typed as text. */
export const listTypeOf = (parts: Array<{ type: string }>): string =>
  parts.find(({ type }) => type !== 'sterms')?.type ?? 'sterms';

const TYPES: Partial<Record<FieldKind, string>> = {
  integer: 'lterms',
  date: 'lterms',
  boolean: 'lterms',
  float: 'dterms',
};

/** Our searches skip shards, among which can be all that map the field. A direct search has them, unless a list lies above. */
export const writtenTypeOf = (
  type: string,
  { options, parents }: Definition,
  { fieldKinds }: Finishing,
): string => {
  const kind = options.script === undefined && !parents.some(isList) && fieldKinds.get(String(options.field));
  return (type === 'sterms' && kind && TYPES[kind]) || type;
};

/** The result is in no particular order. */
export const combineKeyed = <K extends SpeltKey>(
  lists: Array<Array<Keyed<K>>>,
  contents: Pick<Contents, 'combine'>,
): Array<Keyed<K>> => {
  const groups = new Map<Key, { first: Keyed<K>; parts: BucketPart[] }>();
  for (const list of lists) {
    for (const bucket of list) {
      const key = plainKey(bucket[0]);
      const group = groups.get(key);
      if (!group) groups.set(key, { first: bucket, parts: [bucket[1]] });
      else if (group.first[2] === bucket[2]) group.parts.push(bucket[1]);
      else decline('formatted_value');
    }
  }
  return Array.from(groups.values(), ({ first, parts }) => {
    if (parts.length === 1) return first;
    const [key, , text] = first;
    return text === undefined ? [key, contents.combine(parts)] : [key, contents.combine(parts), text];
  });
};

export const finishKeyed = (
  [key, part, text]: Keyed,
  contents: Contents,
  finishing: Finishing,
): JsonObject => {
  finishing.spend(1);
  return Object.assign(
    text === undefined ? { key } : { key_as_string: text, key },
    contents.finish(part, finishing),
  );
};

export const compare = (a: Key, b: Key): number => (a < b ? -1 : a > b ? 1 : 0);

/** An address as the 32 hexadecimal digits by which the engine orders it. */
const addressDigits = (address: string): string => {
  if (!address.includes(':')) {
    const bytes = Buffer.from(address.split('.').map(Number));
    return `ffff${bytes.toString('hex')}`.padStart(32, '0');
  }
  const [head = '', tail = ''] = address
    .split('::')
    .map((half) => (half ? half.split(':').map((group) => group.padStart(4, '0')) : []).join(''));
  return head + tail.padStart(32 - head.length, '0');
};

/** A stand-in for a key that `compare` orders as the engine orders the key: text goes by its UTF-8 bytes. */
export const sortKeyOf = (key: SpeltKey | boolean, kind: FieldKind | undefined): Key => {
  if (typeof key !== 'string') return plainKey(key);
  if (kind === 'ip') return addressDigits(key);
  return /[\u0080-\uffff]/.test(key) ? Buffer.from(key).toString('latin1') : key;
};
