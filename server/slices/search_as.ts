import type { Answer } from '../cluster/answer';
import type { JsonObject } from '../json/json';
import { objectOf } from '../json/json';
import { isComplete } from '../query/completeness';
import { Decline, decline } from '../query/decline';
import type { Query } from '../query/query';
import type { SlicePlan } from './plan/slice_plan';
import type { SliceWork } from './slice_request';
import { readAnswer } from './spelling';

export interface SearchReply {
  answer: Answer;
  body: JsonObject;
  aggregations: JsonObject;
  tookMs: number;
}

/** The cluster would not run a search. Too many buckets are a 400 on Elasticsearch and a 503 on OpenSearch. */
export class RefusedSearch extends Decline {
  constructor(readonly mayBeTooLarge = false) {
    super('search_failed');
  }
}

const REFUSALS = [400, 503];

/** Declines unless the answer is whole. */
export const searchFor = async (
  { search, signal, cost, clock }: SliceWork,
  query: Query,
): Promise<SearchReply> => {
  const sentAt = clock.monotonic();
  const answer = await search(query, signal).catch((error: unknown) => {
    throw REFUSALS.includes(Number(objectOf(error).statusCode))
      ? new RefusedSearch()
      : new Decline('search_failed');
  });
  const body = objectOf(await readAnswer(answer));
  // In older versions ES|QL does not say how long it took.
  const tookMs = body.took === undefined ? clock.monotonic() - sentAt : Number(body.took) || 0;
  cost.searchMs += tookMs;
  if (!isComplete(body, query) || (body.hits ?? body.columns) === undefined) decline('search_failed');
  return { answer, body, aggregations: objectOf(body.aggregations), tookMs };
};

/** The caller's search without its aggregations, and with `changes`. */
export const searchAs = (
  work: SliceWork,
  { query }: SlicePlan,
  changes: JsonObject,
): Promise<SearchReply> => {
  const { aggs: _aggs, aggregations: _aggregations, ...rest } = query.body;
  // Most indices of a pattern lie outside these searches, and each would still set up the aggregations.
  const params = work.takesPreFilter ? { ...query.params, pre_filter_shard_size: 1 } : query.params;
  return searchFor(work, { ...query, params, body: { ...rest, ...changes } });
};
