import type { ClusterClient } from '../cluster/client';
import { listOf, Unanswered } from '../cluster/request';
import { digest } from '../json/digest';
import type { Json, JsonObject } from '../json/json';
import { objectOf } from '../json/json';
import type { IndexState, ShardCopy } from './change_detector';
import type { RefreshWatch } from './refresh_watch';
import type { Target } from './target';
import { getForAll, leniently } from './target';

export type IndexStats = Pick<IndexState, 'name' | 'uuid' | 'shards'>;

export interface ShardStats {
  digest: string;
  /** Only copies that serve searches are listed. A shard without one leaves a gap. */
  indices: Map<string, IndexStats>;
}

const COPY_PATHS = [
  'routing',
  'seq_no',
  'refresh.total',
  'refresh.external_total',
  'indexing.index_total',
  'indexing.delete_total',
].map((path) => `indices.*.shards.*.${path}`);

/**
 * `max_seq_no` shows a write, even on an idle shard, and `external_total` shows it becoming visible. A restart
 * exposes writes and resets the refresh count, which could then climb back to the same number. The write counts
 * settle that: they restart too, and cannot climb without `max_seq_no`.
 */
const countersOf = ({ routing, seq_no: numbers, refresh, indexing }: JsonObject): string =>
  JSON.stringify([
    objectOf(routing).node,
    objectOf(numbers).max_seq_no,
    objectOf(refresh).external_total,
    objectOf(indexing).index_total,
    objectOf(indexing).delete_total,
  ]);

const isSearched = ({ routing }: JsonObject): boolean =>
  ['STARTED', 'RELOCATING'].includes(String(objectOf(routing).state));

const counter = (value: Json | undefined): number => {
  if (typeof value !== 'number') throw new Unanswered();
  return value;
};

const copyOf = ({
  routing,
  seq_no: numbers,
  refresh,
  indexing,
}: JsonObject): Omit<ShardCopy, 'isAtRest'> => ({
  node: String(objectOf(routing).node),
  primary: objectOf(routing).primary === true,
  maxSeqNo: counter(objectOf(numbers).max_seq_no),
  localCheckpoint: counter(objectOf(numbers).local_checkpoint),
  globalCheckpoint: counter(objectOf(numbers).global_checkpoint),
  refreshes: counter(objectOf(refresh).external_total),
  reopenings: counter(objectOf(refresh).total),
  writes: counter(objectOf(indexing).index_total) + counter(objectOf(indexing).delete_total),
});

/** Needs the index privilege `monitor`, and silently leaves out the indices for which that is missing. */
export const readShardStats = async (
  client: ClusterClient,
  target: Target,
  refreshes: RefreshWatch,
): Promise<ShardStats | undefined> => {
  const replies = await getForAll(client, target, (path) => `/${path}/_stats/refresh,indexing`, {
    ...leniently(target.wildcards),
    level: 'shards',
    filter_path: ['_shards.failed', 'indices.*.uuid', ...COPY_PATHS].join(),
  });
  if (!replies) return undefined;
  if (replies.some(({ _shards: shards }) => objectOf(shards).failed !== 0)) throw new Unanswered();

  const indices = new Map<string, IndexStats>();
  const lines: string[] = [];
  for (const [name, index] of new Map(replies.flatMap((reply) => Object.entries(objectOf(reply.indices))))) {
    const state: IndexStats = { name, uuid: String(objectOf(index).uuid), shards: [] };
    for (const [number, listed] of Object.entries(objectOf(objectOf(index).shards))) {
      const copies = listOf(listed).map(objectOf);
      const searched = copies
        .filter(isSearched)
        .map(copyOf)
        .map((copy) => ({
          ...copy,
          isAtRest: refreshes.isAtRest(`${state.uuid} ${number} ${copy.node}`, copy),
        }));
      state.shards[Number(number)] = searched.sort((a, b) => (a.node < b.node ? -1 : 1));
      lines.push(...copies.map((copy) => `${state.uuid} ${number} ${countersOf(copy)}`));
    }
    indices.set(name, state);
  }
  return { digest: digest(lines.sort().join('\n')), indices };
};
