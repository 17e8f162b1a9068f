import { readSeqNoHistogram } from '../../changes/by_time/seq_no_histogram';
import { showsSameDocuments, shardsOf } from '../../changes/by_time/shards';
import type { JsonObject } from '../../json/json';
import { objectOf, stringifyJson } from '../../json/json';
import { resultOf } from '../../query/aggregation_results';
import { isComplete } from '../../query/completeness';
import { within } from '../../query/span';
import { mergeParts } from '../merge';
import { sourcesOf } from '../mergers/definition';
import { asking } from '../mergers/merger';
import { searchWithSeqNos, searchAs } from '../piece_search';
import type { ToppedUp, TopUpOptions } from '../top_up';
import { differenceBetween } from './compare';

/** Undefined if nothing could be compared, because the data would not stand still. */
export type Verification = { difference: string | undefined } | undefined;

const differenceOfAnswers = (
  { plan }: TopUpOptions,
  ours: JsonObject,
  direct: JsonObject,
): string | undefined =>
  stringifyJson(objectOf(ours.hits).total ?? null) === stringifyJson(objectOf(direct.hits).total ?? null)
    ? differenceBetween(plan.definitions, objectOf(ours.aggregations), objectOf(direct.aggregations))
    : 'hits.total';

/**
 * Compares the slices alone, without the edges where an index is being written. The search reports the sequence numbers
 * that it reads, which shows whether they are the very ones that the slices were made of.
 */
const verifySlices = async (
  options: TopUpOptions,
  { kept, last }: ToppedUp,
  signal: AbortSignal,
): Promise<Verification> => {
  const { request, plan, pages, tracker, info } = options;
  const fingerprint = await request.refingerprint();
  if (fingerprint?.metadata !== request.fingerprint.metadata) return undefined;
  const snapshot = await tracker.read(fingerprint, request.access.asCaller);
  const slices = kept.filter((slice) => slice.stamp === snapshot.stampOf(slice));
  if (slices.length === 0) return undefined;

  const asks = {
    slices: asking('filter', within(plan.field, slices), sourcesOf(plan.definitions)),
  };
  const changes = searchWithSeqNos(plan, slices, snapshot.cellMs, asks);
  const reply = await searchAs({ search: request.search, signal }, plan, changes);
  const seqNos = readSeqNoHistogram(resultOf(reply.aggregations, 'seqNos'));
  if (!slices.every((slice) => snapshot.agreesWith(seqNos, slice))) return undefined;

  const { notes } = last.answer;
  const parts = await pages.summarise(slices, plan.contents, notes);
  const { total, aggregations } = mergeParts(plan, parts, last, info.fieldKinds);
  const { meta: _meta, ...direct } = resultOf(resultOf(reply.aggregations, 'matching'), 'slices');
  return {
    difference: differenceBetween(plan.definitions, { doc_count: total, ...aggregations }, direct),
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
): Promise<Verification> => {
  const { search, fingerprint, refingerprint } = options.request;
  const { query } = options.plan;
  const direct = objectOf((await search(query, signal)).value());
  if (!isComplete(direct, query)) return undefined;
  const difference = differenceOfAnswers(options, merged, direct);
  if (difference === undefined) return { difference };

  // Copies of a shard refresh on their own, so two searches can differ while no counter moves.
  const after = await refingerprint();
  const before = new Map(shardsOf(fingerprint).map((shard) => [shard.id, shard]));
  const stoodStill =
    after?.digest === fingerprint.digest &&
    shardsOf(after).every(
      (shard) => shard.copies.length === 1 && showsSameDocuments(before.get(shard.id), shard),
    );
  return stoodStill ? { difference } : verifySlices(options, toppedUp, signal);
};
