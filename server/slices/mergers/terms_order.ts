import type { Json, JsonObject } from '../../json/json';
import { objectOf } from '../../json/json';
import { decline } from '../../query/decline';
import { listOf } from '../plan/time_ranges';
import type { Reader } from './bucket_path';
import { firstNameIn, readerOf, requireClearOrder } from './bucket_path';
import type { Definition } from './definition';
import { flatten, isList } from './definition';
import type { Key, Keyed } from './keyed_buckets';
import { compare, sortKeyOf } from './keyed_buckets';
import type { Contents, Finishing } from './merger';

interface Criterion {
  path: string;
  sign: number;
  /** Either this, or which of the key's values. */
  read?: Reader;
  keyIndex?: number;
}

/** A term, and those results of its bucket that the order reads. */
export interface Row {
  key: Keyed[0];
  metrics: JsonObject;
}

export interface TermsOrder {
  /** Never empty. */
  criteria: Criterion[];
  metricsOf(bucket: Keyed, contents: Contents, finishing: Finishing): JsonObject;
  sort<R extends Row>(rows: R[], finishing: Finishing): R[];
}

export const signOf = (direction: Json | undefined): number =>
  direction === 'asc' ? 1 : direction === 'desc' ? -1 : decline('aggregation_option', 'order');

/** The engine breaks ties by the key, and orders keys by each of their values in turn. */
const criteriaOf = ({ kind, options, children }: Definition, fields: string[]): Criterion[] =>
  [...listOf(options.order ?? { _count: 'desc' }), { _key: 'asc' }].flatMap((each): Criterion[] => {
    const [entry, ...others] = Object.entries(objectOf(each));
    if (!entry || others.length > 0) return decline('aggregation_option', `${kind}.order`);
    const [path, direction] = entry;
    const sign = signOf(direction);
    return path === '_key'
      ? fields.map((_, keyIndex) => ({ path, sign, keyIndex }))
      : [{ path, sign, read: readerOf(path, children, 'aggregation_option') }];
  });

const compareBy = (criteria: Criterion[], a: Key[], b: Key[]): number => {
  for (const [i, { sign, read }] of criteria.entries()) {
    const [left = NaN, right = NaN] = [a[i], b[i]];
    if (read) requireClearOrder(left as number, right as number);
    // A bucket without a value comes last going up. Going down, it is last on OpenSearch and first on Elasticsearch 8.19.
    const byAbsence = Number(Number.isNaN(left)) - Number(Number.isNaN(right));
    if (byAbsence !== 0 && sign < 0) decline('order_by_nothing');
    const order = byAbsence || sign * compare(left, right);
    if (order !== 0) return order;
  }
  return 0;
};

/** @param fields One for each value of a key. A script has none, and stands as an empty name. */
export const orderOf = (definition: Definition, fields: string[]): TermsOrder => {
  const criteria = criteriaOf(definition, fields);
  const names = criteria.map(({ path }) => firstNameIn(path));
  const read = flatten(definition.children.filter(({ name }) => names.includes(name)));
  if (read.some(({ isDirect }) => isDirect)) decline('not_mergeable', 'order');
  const only = new Set(read.filter(({ kind }) => !isList(kind)));
  return {
    criteria,
    metricsOf: ([, part], contents, finishing) =>
      only.size > 0 ? contents.finish(part, { ...finishing, only }) : { doc_count: part[0] },
    sort(rows, { fieldKinds }) {
      const kinds = fields.map((field) => fieldKinds.get(field));
      return rows
        .map((row) => {
          const keys = Array.isArray(row.key) ? row.key : [row.key];
          const values = criteria.map(({ read, keyIndex = 0 }) =>
            read ? (read(row.metrics) ?? NaN) : sortKeyOf(keys[keyIndex] ?? '', kinds[keyIndex]),
          );
          return { row, values };
        })
        .sort((a, b) => compareBy(criteria, a.values, b.values))
        .map(({ row }) => row);
    },
  };
};
