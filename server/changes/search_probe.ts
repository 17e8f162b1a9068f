import type { ClusterClient } from '../cluster/client';
import { ask, listOf, Unanswered } from '../cluster/request';
import { digest } from '../json/digest';
import type { JsonObject } from '../json/json';
import { objectOf } from '../json/json';
import type { IndexMetadata } from './metadata/index_metadata';
import { readSeqNoStats, SEQ_NO_AGGS } from './seq_no_stats';
import type { Target } from './target';
import { leniently } from './target';

/** A changed shard is read whole, so larger indices are not probed this way. */
const MAX_SHARDS = 64;
const MAX_DOCUMENTS_IN_SHARD = 1_000_000;

const isWhole = ({ error, timed_out: timedOut, _shards: shards }: JsonObject): boolean =>
  error === undefined && timedOut === false && objectOf(shards).successful === objectOf(shards).total;

/**
 * Stands in for shard statistics, with only `read`. Each shard is read alone, or a delete in one could cancel an
 * insert in another. The engine's request cache answers for the shards that have not changed. Undefined if the
 * search is refused, or the indices are too large or keep no sequence numbers.
 */
export const digestSeqNos = async (
  client: ClusterClient,
  target: Target,
  indices: IndexMetadata[],
): Promise<string | undefined> => {
  if (!indices.every(({ hasSeqNos }) => hasSeqNos)) return undefined;
  if (indices.reduce((sum, { shards }) => sum + shards, 0) > MAX_SHARDS) return undefined;
  const numbers = Array.from({ length: Math.max(...indices.map(({ shards }) => shards)) }, (_, i) => i);
  const body: JsonObject = {
    size: 0,
    terminate_after: MAX_DOCUMENTS_IN_SHARD,
    aggs: {
      indices: {
        terms: { field: '_index', size: MAX_SHARDS + 1, order: { _key: 'asc' } },
        aggs: SEQ_NO_AGGS,
      },
    },
  };
  const header = { index: target.expression, ...leniently(target.wildcards), request_cache: true };
  const reply = await ask(client, {
    method: 'POST',
    path: '/_msearch',
    body: numbers.flatMap((number) => [{ ...header, preference: `_shards:${number}` }, body]),
  });
  if (!reply) return undefined;
  const responses = listOf(reply.responses).map(objectOf);
  if (responses.some(({ status }) => status === 400 || status === 403)) return undefined;
  if (responses.length !== numbers.length || !responses.every(isWhole)) throw new Unanswered();

  const shards = responses.flatMap(({ aggregations }, number) =>
    listOf(objectOf(objectOf(aggregations).indices).buckets)
      .map(objectOf)
      .map((bucket) => ({ number, index: bucket.key, stats: readSeqNoStats(bucket) })),
  );
  const isExact = shards.every(
    ({ stats }) => stats && stats.count < MAX_DOCUMENTS_IN_SHARD && Number.isSafeInteger(stats.sum),
  );
  return isExact ? digest(JSON.stringify(shards)) : undefined;
};

/** Makes idle shards catch up with their writes, as any search would. */
export const wakeShards = async (client: ClusterClient, target: Target): Promise<void> => {
  for (const path of target.paths) {
    const reply = await ask(client, {
      method: 'POST',
      path: `/${path}/_search`,
      query: leniently(target.wildcards),
      body: { size: 0, terminate_after: 1, track_total_hits: true },
    });
    if (!reply || !isWhole(reply)) throw new Unanswered();
  }
};
