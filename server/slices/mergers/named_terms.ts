import type { JsonObject } from '../../json/json';
import { bucketsOf } from '../../query/aggregation_results';
import { decline } from '../../query/decline';
import type { Definition } from './definition';
import { numberOption } from './definition';
import type { DirectNeeds } from './direct_needs';
import { heldBy, holding, inBucket, isNeeded, NO_DIRECT_SEARCH } from './direct_parts';
import type { Keyed } from './keyed_buckets';
import { DEFAULT_LIST_SIZE, exactKey, finishKeyed, plainKey } from './keyed_buckets';
import type { Contents, DirectSearch, FieldKinds, Finishing, Planning } from './merger';
import { areSelfContained } from './whole_contents';

/** A term as `include` takes it. */
const nameOf = ([key, , text]: Keyed): string => text ?? String(plainKey(key));

/** By their keys. The text of a date need not tell two apart. */
export const byKey = (result: JsonObject | undefined): Map<string, JsonObject> =>
  new Map(bucketsOf(result ?? {}).map((bucket) => [String(plainKey(exactKey(bucket))), bucket]));

/** Each bucket above a list is asked for the terms of all of them, which is a waste beyond this many times its own. */
export const MAX_POOLING = 4;

/** A forecast is made without the edges, so it also takes the terms that those may well lift into the list. */
export const withRunnersUp = (size: number): number => size + 2 + Math.ceil(size / 10);

/** The options of a `terms` that say which values it reads and lists. */
export const selectionOf = ({ options }: Definition): JsonObject => {
  const { size: _size, shard_size: _shardSize, order: _order, collect_mode: _mode, ...selection } = options;
  return { ...selection, min_doc_count: undefined };
};

/** Every shard gives each of `names`, so their buckets are exact. They have passed the caller's own filters. */
export const including = (definition: Definition, names: ReadonlySet<string>): JsonObject => ({
  ...selectionOf(definition),
  exclude: undefined,
  include: [...names],
  size: names.size,
  shard_size: names.size + 1,
});

/**
 * A query for the documents with one of `names`. There is one only if the index is sure to hold a term as the list
 * shows it, and nothing beneath the list reads other documents or a score.
 */
export const documentsWith = (
  { options: { field, script, missing, format }, children }: Definition,
  names: ReadonlySet<string>,
  { mayBeMasked }: Planning,
  fieldKinds: FieldKinds,
): JsonObject[] | undefined => {
  const isPlain = !mayBeMasked && (script ?? missing ?? format) === undefined && areSelfContained(children);
  return isPlain && /^(?:text|ip|integer)$/.test(String(fieldKinds.get(String(field))))
    ? [{ terms: { [String(field)]: [...names] } }]
    : undefined;
};

/** Asks for what is not merged beneath a `terms`, for its winning terms alone. */
export const askBeneathWinners = (
  definition: Definition,
  contents: Contents,
  planning: Planning,
  needs: DirectNeeds,
  fieldKinds: FieldKinds,
): DirectSearch => {
  const names = needs.termsOf(definition, 'parts');
  const size = numberOption(definition.options.size, DEFAULT_LIST_SIZE);
  if (!definition.keepsTopTerms && names.size > MAX_POOLING * withRunnersUp(size))
    decline('not_mergeable', 'terms');
  const inner = names.size > 0 ? contents.askDirectly(needs, fieldKinds) : NO_DIRECT_SEARCH;
  if (!isNeeded(inner)) return inner;
  const documents = inner.documents ?? documentsWith(definition, names, planning, fieldKinds);
  return holding(definition, including(definition, names), { ...inner, documents });
};

/** Gives a function that finishes a winning term, with what `askBeneathWinners` brought, or notes that it lacks that. */
export const winnerFinisher = (
  definition: Definition,
  contents: Contents,
  finishing: Finishing,
): ((bucket: Keyed) => JsonObject) => {
  const { asked, needs } = finishing;
  const held = heldBy(definition, finishing);
  const [names, buckets] = [asked.termsOf(definition, 'parts'), byKey(held)];
  return (bucket) => {
    const [name, missesBefore] = [nameOf(bucket), needs.misses];
    const direct = held && names.has(name) ? (buckets.get(String(plainKey(bucket[0]))) ?? {}) : undefined;
    const finished = finishKeyed(bucket, contents, inBucket(finishing, direct));
    if (needs.misses > missesBefore) needs.add(definition, 'parts', name);
    return finished;
  };
};
