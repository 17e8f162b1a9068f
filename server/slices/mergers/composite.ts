import type { Json, JsonObject } from '../../json/json';
import { objectOf } from '../../json/json';
import { bucketsOf, numberIn, resultOf } from '../../query/aggregation_results';
import { decline } from '../../query/decline';
import { listOf } from '../plan/time_ranges';
import type { Definition } from './definition';
import { allowOptions, numberOption } from './definition';
import type { Keyed } from './keyed_buckets';
import { combineKeyed, compare, DEFAULT_LIST_SIZE, listLimitOf, readTerms, sortKeyOf } from './keyed_buckets';
import type { BucketPart, Contents, Merger, Planning } from './merger';
import { asking } from './merger';
import { signOf } from './terms_order';

interface CompositeSource {
  name: string;
  field: string;
  sign: number;
}

type CompositeLevel = Pick<Contents, 'asks' | 'read' | 'combine'>;

const sourceOf = (source: Json): CompositeSource => {
  const [name = '', body] = Object.entries(objectOf(source))[0] ?? [];
  const options = objectOf(objectOf(body).terms);
  allowOptions({ kind: 'composite.sources', options }, ['field', 'order']);
  if (typeof options.field !== 'string') return decline('aggregation_option', 'composite.sources');
  return { name, field: options.field, sign: signOf(options.order ?? 'asc') };
};

const listIn = (part: BucketPart): Keyed[] => part[1] as Keyed[];

const readLevel = (bucket: JsonObject, inner: CompositeLevel): Keyed[] => {
  const list = readTerms(resultOf(bucket, 'level'), inner);
  // `terms` count a document once for a number that it holds twice, and a composite may count it twice.
  const counted = bucketsOf(resultOf(bucket, 'level')).reduce(
    (sum, each) => sum + numberIn(each.doc_count),
    0,
  );
  return counted === resultOf(bucket, 'values').value ? list : decline('repeated_values');
};

const levelAbove = (inner: CompositeLevel, { field }: CompositeSource, limit: number): CompositeLevel => ({
  asks: {
    level: asking('terms', { field, size: limit, shard_size: limit }, inner.asks),
    values: { value_count: { field } },
  },
  read: (bucket) => [0, readLevel(bucket, inner)],
  combine: (parts) => [0, combineKeyed(parts.map(listIn), inner)],
});

/** The first page of a `composite` of terms. It cannot lie beneath the slices, so nested `terms` stand in. */
export const composite = (definition: Definition, planning: Planning): Merger<BucketPart> => {
  allowOptions(definition, ['sources', 'size']);
  const size = numberOption(definition.options.size, DEFAULT_LIST_SIZE);
  const sources = listOf(definition.options.sources).map(sourceOf);
  if (sources.length === 0) decline('aggregation_option', 'composite.sources');
  sources.forEach(({ field }) => planning.requireField(field, ['text', 'ip', 'integer', 'float']));
  const contents = planning.contentsOf(definition.children);
  const limit = listLimitOf(definition);
  const top = sources.reduceRight<CompositeLevel>(
    (inner, source) => levelAbove(inner, source, limit),
    contents,
  );
  return {
    ask: asking('filter', { match_all: {} }, top.asks),
    read: top.read,
    combine: top.combine,
    finish(whole, finishing) {
      const buckets: JsonObject[] = [];
      const visit = (part: BucketPart, depth: number, key: JsonObject): void => {
        const source = sources[depth];
        if (buckets.length >= size) return;
        if (!source) return void buckets.push({ key, ...contents.finish(part, finishing) });
        const kind = finishing.fieldKinds.get(source.field);
        listIn(part)
          .map((bucket) => ({ bucket, rank: sortKeyOf(bucket[0], kind) }))
          .sort((a, b) => source.sign * compare(a.rank, b.rank))
          .forEach(({ bucket }) => visit(bucket[1], depth + 1, { ...key, [source.name]: bucket[0] }));
      };
      visit(whole, 0, {});
      finishing.spend(buckets.length);
      return { after_key: buckets.at(-1)?.key, buckets };
    },
  };
};
