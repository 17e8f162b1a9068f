import type { JsonObject } from '../../json/json';
import { objectOf } from '../../json/json';
import { keyOf, numberIn, resultOf } from '../../query/aggregation_results';
import { decline } from '../../query/decline';
import { listOf } from '../plan/time_ranges';
import type { Definition } from './definition';
import { allowOptions, flatten, numberOption, VALUE_SOURCE } from './definition';
import { directNameOf, NO_DIRECT_SEARCH, together } from './direct_parts';
import type { Keyed } from './keyed_buckets';
import {
  combineKeyed,
  DEFAULT_LIST_SIZE,
  listLimitOf,
  listTypeOf,
  plainKey,
  readKeyed,
  writtenTypeOf,
} from './keyed_buckets';
import type { Contents, DirectSearch, Finishing, Merger, Planning } from './merger';
import { asking, typeIn } from './merger';
import { askBeneathWinners, selectionOf, winnerFinisher, withRunnersUp } from './named_terms';
import { sumOf } from './statistics';
import type { TermsOrder } from './terms_order';
import { orderOf } from './terms_order';
import { topTerms } from './top_terms';

interface Terms {
  type: string;
  list: Keyed[];
  /** The document counts of the terms that come too late in the order of keys to be listed. */
  other: number;
}

const KEY_KINDS = ['text', 'integer', 'float', 'boolean', 'date'] as const;
const SELECTION = [...VALUE_SOURCE, 'format', 'include', 'exclude', 'execution_hint'];
const LISTING = ['size', 'shard_size', 'order', 'min_doc_count', 'collect_mode'];

const byKeys = ({ criteria }: TermsOrder): JsonObject => ({
  _key: criteria.find(({ path }) => path === '_key')?.sign === 1 ? 'asc' : 'desc',
});

interface EmptyTerms {
  search: DirectSearch;
  typeOf(finishing: Finishing): string;
  /** Those that are not in `list`, as far as they can be among the first. */
  beside(list: Keyed[], finishing: Finishing): Keyed[];
}

/**
 * For `min_doc_count: 0`. Terms without documents come from anywhere in the indices, so they are asked for each time.
 * Beneath another bucket they would depend on which shards have that bucket.
 */
const emptyTermsOf = (
  definition: Definition,
  planning: Planning,
  contents: Contents,
  order: TermsOrder,
  size: number,
): EmptyTerms => {
  const { kind, parents, children } = definition;
  const hasDirectParts = flatten(children).some(({ isDirect, keepsTopTerms }) => isDirect || keepsTopTerms);
  if (kind !== 'terms' || parents.length > 0 || hasDirectParts)
    decline('aggregation_option', `${kind}.min_doc_count`);
  // Empty terms tie in all but their keys. In these orders none of them comes before a term that has documents.
  const [first] = order.criteria;
  const isPlain = first?.path === '_key' || (first?.path === '_count' && first.sign < 0);
  const count = size + (isPlain ? 0 : listLimitOf(definition));
  const name = directNameOf(definition, 'keys');
  const blank = planning.blank(asking('filter', { match_all: {} }, contents.asks));
  const keys = {
    ...selectionOf(definition),
    min_doc_count: 0,
    size: count,
    shard_size: count,
    order: byKeys(order),
  };
  return {
    search: { aggs: { [name]: { terms: keys } }, documents: [] },
    typeOf: ({ direct = {} }) => typeIn(keyOf(direct, name)),
    beside(list, { blanks, direct = {} }) {
      const empty = contents.read(resultOf(blanks, blank));
      const known = new Set(list.map(([key]) => plainKey(key)));
      const all = readKeyed(resultOf(direct, name), { read: () => empty });
      const empties = all.filter(([key]) => !known.has(plainKey(key)));
      if (!isPlain && all.length === count && empties.length < size) decline('long_list');
      return empties.slice(0, size);
    },
  };
};

/**
 * Each piece gives all of its terms, or its first in the order of keys. They are ordered and cut only after the merge,
 * so the counts are exact.
 *
 * @param fields See `orderOf`.
 */
const wholeLists = (definition: Definition, planning: Planning, fields: string[]): Merger<Terms> => {
  const { kind, options } = definition;
  const least = numberOption(options.min_doc_count, 1);
  if (least !== 0 && least !== 1) decline('aggregation_option', `${kind}.min_doc_count`);
  const size = numberOption(options.size, DEFAULT_LIST_SIZE);
  const contents = planning.contentsOf(definition.children);
  const order = orderOf(definition, fields);
  const empties = least === 0 ? emptyTermsOf(definition, planning, contents, order, size) : undefined;
  const isByKey = order.criteria[0]?.path === '_key';
  const limit = isByKey ? size : Math.max(size, listLimitOf(definition));
  const listing = { size: limit, shard_size: limit, order: isByKey ? byKeys(order) : undefined };
  return {
    // Unless told otherwise, the engine runs what lies beneath only for the terms that it returns.
    ask: asking(kind, { ...selectionOf(definition), ...listing }, contents.asks),
    read(result, type) {
      const other = numberIn(result.sum_other_doc_count);
      return other === 0 || isByKey
        ? { type, list: readKeyed(result, contents), other }
        : decline('long_list');
    },
    combine: (parts) => ({
      type: listTypeOf(parts),
      list: combineKeyed(
        parts.map(({ list }) => list),
        contents,
      ),
      other: sumOf(parts.map(({ other }) => other)),
    }),
    typeOf: ({ type }, finishing) => writtenTypeOf(empties?.typeOf(finishing) ?? type, definition, finishing),
    askDirectly: (needs, fieldKinds) =>
      together([
        askBeneathWinners(definition, contents, planning, needs, fieldKinds),
        empties?.search ?? NO_DIRECT_SEARCH,
      ]),
    finish({ list, other }, finishing) {
      const all = [...list, ...(empties?.beside(list, finishing) ?? [])];
      const rows = all.map((bucket) => ({
        key: bucket[0],
        metrics: order.metricsOf(bucket, contents, finishing),
        bucket,
      }));
      const buckets = order.sort(rows, finishing).map(({ bucket }) => bucket);
      const count = finishing.only && !isByKey ? withRunnersUp(size) : size;
      return {
        doc_count_error_upper_bound: 0,
        sum_other_doc_count: buckets.slice(count).reduce((sum, [, [documents]]) => sum + documents, other),
        buckets: buckets.slice(0, count).map(winnerFinisher(definition, contents, finishing)),
      };
    },
  };
};

export const terms = (definition: Definition, planning: Planning): Merger => {
  allowOptions(definition, [...SELECTION, ...LISTING]);
  const { options } = definition;
  if (options.value_type === 'ip') decline('field_type', 'ip');
  const field = typeof options.field === 'string' ? options.field : '';
  // What a script makes of an address need not be one.
  if (field) planning.requireField(field, options.script === undefined ? [...KEY_KINDS, 'ip'] : KEY_KINDS);
  return definition.keepsTopTerms
    ? topTerms(definition, planning)
    : wholeLists(definition, planning, [field]);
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
