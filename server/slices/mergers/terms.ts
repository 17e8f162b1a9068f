import type { Json } from '../../json/json';
import { objectOf } from '../../json/json';
import { decline } from '../../query/decline';
import { listOf } from '../plan/time_ranges';
import type { Reader } from './bucket_path';
import { firstNameIn, readerOf, requireClearOrder } from './bucket_path';
import type { Definition } from './definition';
import { allowOptions, numberOption, VALUE_SOURCE } from './definition';
import type { Key, Keyed } from './keyed_buckets';
import { combineKeyed, compare, finishKeyed, listLimitOf, readTerms, sortKeyOf } from './keyed_buckets';
import type { Merger, Planning } from './merger';
import { asking } from './merger';

interface Terms {
  type: string;
  list: Keyed[];
}

interface Criterion {
  path: string;
  sign: number;
  /** Either this, or which of the key's values. */
  read?: Reader;
  keyIndex?: number;
}

const DEFAULT_SIZE = 10;
const KEY_KINDS = ['text', 'integer', 'float', 'boolean', 'date'] as const;
const SELECTION = [...VALUE_SOURCE, 'format', 'include', 'exclude', 'execution_hint'];
const LISTING = ['size', 'shard_size', 'order', 'min_doc_count', 'collect_mode'];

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

/**
 * Each slice gives all of its terms. They are ordered and cut only after the merge, so the counts are exact.
 *
 * @param fields One for each value of a key. A script has none, and stands as an empty name.
 */
const wholeLists = (definition: Definition, planning: Planning, fields: string[]): Merger<Terms> => {
  // Unless told otherwise, the engine runs what lies beneath only for the terms that it returns.
  const { size: wanted, order: _order, collect_mode: _mode, ...options } = definition.options;
  if (numberOption(options.min_doc_count, 1) !== 1)
    decline('aggregation_option', `${definition.kind}.min_doc_count`);
  const size = numberOption(wanted, DEFAULT_SIZE);
  const limit = Math.max(size, listLimitOf(definition));
  const contents = planning.contentsOf(definition.children);
  const criteria = criteriaOf(definition, fields);
  const ranked = criteria.map(({ path }) => firstNameIn(path));
  return {
    ask: asking(definition.kind, { ...options, size: limit, shard_size: limit }, contents.asks),
    read: (result, type) => ({ type, list: readTerms(result, contents) }),
    combine: (parts) => ({
      // Where the field is unmapped, an empty list is typed as text.
      type: parts.find(({ type }) => type !== 'sterms')?.type ?? 'sterms',
      list: combineKeyed(
        parts.map(({ list }) => list),
        contents,
      ),
    }),
    typeOf: ({ type }) => type,
    finish({ list }, finishing) {
      const kinds = fields.map((field) => finishing.fieldKinds.get(field));
      const rows = list.map((bucket) => {
        const metrics = contents.finish(bucket[1], finishing, ranked);
        const keys = Array.isArray(bucket[0]) ? bucket[0] : [bucket[0]];
        const values = criteria.map(({ read, keyIndex = 0 }) =>
          read ? (read(metrics) ?? NaN) : sortKeyOf(keys[keyIndex] ?? '', kinds[keyIndex]),
        );
        return { bucket, values };
      });
      rows.sort((a, b) => compareBy(criteria, a.values, b.values));
      return {
        doc_count_error_upper_bound: 0,
        sum_other_doc_count: rows.slice(size).reduce((sum, { bucket }) => sum + bucket[1][0], 0),
        buckets: rows.slice(0, size).map(({ bucket }) => finishKeyed(bucket, contents, finishing)),
      };
    },
  };
};

export const terms = (definition: Definition, planning: Planning): Merger<Terms> => {
  allowOptions(definition, [...SELECTION, ...LISTING]);
  const { options } = definition;
  if (options.value_type === 'ip') decline('field_type', 'ip');
  const field = typeof options.field === 'string' ? options.field : '';
  // What a script makes of an address need not be one.
  if (field) planning.requireField(field, options.script === undefined ? [...KEY_KINDS, 'ip'] : KEY_KINDS);
  return wholeLists(definition, planning, [field]);
};

export const multiTerms = (definition: Definition, planning: Planning): Merger<Terms> => {
  allowOptions(definition, ['terms', ...LISTING]);
  const fields = listOf(definition.options.terms).map((term) => {
    const options = objectOf(term);
    allowOptions({ kind: 'multi_terms.terms', options }, ['field', 'missing']);
    return typeof options.field === 'string'
      ? options.field
      : decline('aggregation_option', 'multi_terms.terms');
  });
  // A key has a date only as text, in a format that need not keep its order.
  fields.forEach((field) => planning.requireField(field, ['text', 'ip', 'integer', 'float', 'boolean']));
  return wholeLists(definition, planning, fields);
};
