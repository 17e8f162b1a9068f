import type { JsonObject } from '../../json/json';
import { objectOf } from '../../json/json';
import { bucketsOf } from '../../query/aggregation_results';
import { decline } from '../../query/decline';
import type { Definition } from './definition';
import { heldBy, holding, inBucket } from './direct_parts';
import type { BucketPart, Merger, Planning } from './merger';
import { asking } from './merger';

/** `filter` and `missing`. */
export const singleBucket = (definition: Definition, planning: Planning): Merger<BucketPart> => {
  const { kind, options, children } = definition;
  const contents = planning.contentsOf(children);
  return {
    ask: asking(kind, options, contents.asks),
    read: contents.read,
    combine: contents.combine,
    askDirectly: (needs, fieldKinds) => holding(definition, options, contents.askDirectly(needs, fieldKinds)),
    finish: (part, finishing) => contents.finish(part, inBucket(finishing, heldBy(definition, finishing))),
  };
};

interface FixedBuckets {
  /** The keys of `buckets`, where that is an object. */
  names?: string[];
  labels: JsonObject[];
  buckets: BucketPart[];
}

const LABELS = ['key', 'from', 'from_as_string', 'to', 'to_as_string'];

const labelsOf = (bucket: JsonObject): JsonObject =>
  Object.fromEntries(LABELS.filter((label) => label in bucket).map((label) => [label, bucket[label]]));

const hasDocuments = ({ buckets }: FixedBuckets): boolean => buckets.some(([count]) => count > 0);

/** `filters`, `range` and `date_range`: the request lists the buckets, so every part has the same ones. */
export const fixedBuckets = (definition: Definition, planning: Planning): Merger<FixedBuckets> => {
  const { kind, options, children } = definition;
  const contents = planning.contentsOf(children);
  return {
    ask: asking(kind, options, contents.asks),
    read: (result) => ({
      names: Array.isArray(result.buckets) ? undefined : Object.keys(objectOf(result.buckets)),
      labels: bucketsOf(result).map(labelsOf),
      buckets: bucketsOf(result).map(contents.read),
    }),
    combine(parts) {
      // An index that lacks the field labels its empty buckets without the field's format.
      const filled = parts.filter(hasDocuments);
      const [model = parts[0] as FixedBuckets] = filled;
      if (filled.length < 2) return model;
      const form = ({ names, labels }: FixedBuckets): string => JSON.stringify([names, labels]);
      if (new Set(filled.map(form)).size > 1) decline('field_type', kind);
      const buckets = model.buckets.map((_, i) =>
        contents.combine(filled.map((part) => part.buckets[i] as BucketPart)),
      );
      return { ...model, buckets };
    },
    askDirectly: (needs, fieldKinds) => holding(definition, options, contents.askDirectly(needs, fieldKinds)),
    finish({ names, labels, buckets }, finishing) {
      finishing.spend(buckets.length);
      const held = heldBy(definition, finishing);
      const direct = bucketsOf(held ?? {});
      const list = buckets.map((part, i) => ({
        ...labels[i],
        ...contents.finish(part, inBucket(finishing, held && (direct[i] ?? {}))),
      }));
      return { buckets: names ? Object.fromEntries(names.map((name, i) => [name, list[i]])) : list };
    },
  };
};
