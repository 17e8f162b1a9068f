import { isComplete } from '../../query/completeness';
import type { JsonObject } from '../../query/json';
import { objectOf, stringifyJson } from '../../query/json';
import { readCensus } from '../changes/census';
import { isSameView, shardsOf } from '../changes/shards';
import { mergeParts } from '../merge';
import { sourcesOf } from '../mergers/definition';
import { asking } from '../mergers/merger';
import { censusSearch, searchAs } from '../piece_search';
import { resultOf } from '../results';
import { within } from '../span';
import type { ToppedUp, TopUpOptions } from '../top_up';
import { differenceBetween } from './compare';

/** Undefined if nothing could be compared, because the data would not stand still. */
export type Verdict = { difference: string | undefined } | undefined;

const differenceOfAnswers = (
  { blueprint }: TopUpOptions,
  ours: JsonObject,
  direct: JsonObject,
): string | undefined =>
  stringifyJson(objectOf(ours.hits).total ?? null) === stringifyJson(objectOf(direct.hits).total ?? null)
    ? differenceBetween(blueprint.definitions, objectOf(ours.aggregations), objectOf(direct.aggregations))
    : 'hits.total';

/**
 * Compares the slices alone, without the edges where an index is being written. The search tallies the documents
 * that it reads, which shows whether they are the very ones that the slices were made of.
 */
const verifySlices = async (
  options: TopUpOptions,
  { kept, last }: ToppedUp,
  signal: AbortSignal,
): Promise<Verdict> => {
  const { request, blueprint, shelf, ledger, knowledge } = options;
  const fingerprint = await request.refingerprint();
  if (fingerprint?.metadata !== request.fingerprint.metadata) return undefined;
  const snapshot = await ledger.read(fingerprint, request.access.asCaller);
  const slices = kept.filter((slice) => slice.stamp === snapshot.stampOf(slice));
  if (slices.length === 0) return undefined;

  const asks = {
    slices: asking('filter', within(blueprint.field, slices), sourcesOf(blueprint.definitions)),
  };
  const changes = censusSearch(blueprint, slices, snapshot.cellMs, asks);
  const reply = await searchAs({ search: request.search, signal }, blueprint, changes);
  const census = readCensus(resultOf(reply.aggregations, 'census'));
  if (!slices.every((slice) => snapshot.agreesWith(census, slice))) return undefined;

  const { notes } = last.answer;
  const parts = await shelf.summarise(slices, blueprint.contents, notes);
  const { total, aggregations } = mergeParts(blueprint, parts, last, knowledge.fieldKinds);
  const { meta: _meta, ...direct } = resultOf(resultOf(reply.aggregations, 'matching'), 'slices');
  return {
    difference: differenceBetween(blueprint.definitions, { doc_count: total, ...aggregations }, direct),
  };
};

/**
 * Compares a merged answer with a direct search.
 *
 * @param merged A private copy of the answer's value.
 */
export const verify = async (
  options: TopUpOptions,
  toppedUp: ToppedUp,
  merged: JsonObject,
  signal: AbortSignal,
): Promise<Verdict> => {
  const { search, fingerprint, refingerprint } = options.request;
  const { query } = options.blueprint;
  const direct = objectOf((await search(query, signal)).value());
  if (!isComplete(direct, query)) return undefined;
  const difference = differenceOfAnswers(options, merged, direct);
  if (difference === undefined) return { difference };

  // Copies of a shard refresh on their own, so two searches can differ while no counter moves.
  const after = await refingerprint();
  const before = new Map(shardsOf(fingerprint).map((shard) => [shard.id, shard]));
  const stoodStill =
    after?.digest === fingerprint.digest &&
    shardsOf(after).every((shard) => shard.copies.length === 1 && isSameView(before.get(shard.id), shard));
  return stoodStill ? { difference } : verifySlices(options, toppedUp, signal);
};
