import { BoundedMap } from '../../common/bounded_map';
import type { Clock } from '../../common/clock';
import { SECOND } from '../../common/duration';
import type { ClusterClient } from '../cluster/client';
import type { IndexState } from './change_detector';
import { CoalescedReads } from './coalesced_reads';
import type { IndexMetadata } from './metadata/index_metadata';
import type { ResolvedIndices } from './metadata/resolved_indices';
import { RefreshWatch } from './refresh_watch';
import type { Refusals } from './refusals';
import { digestSeqNos, wakeShards } from './search_probe';
import type { ShardStats } from './shard_stats';
import { readShardStats } from './shard_stats';
import type { Target } from './target';

/** How statistics compare with the resolved indices. */
export type StatsCheck =
  | { verdict: 'whole'; digest: string; indices: IndexState[] }
  | { verdict: 'refused' | 'other_indices' | 'missing_shard' }
  | { verdict: 'missing_indices'; names: string[] };

/** For a refresh to run, on top of the wait for it. */
const REFRESH_ALLOWANCE_MS = 2 * SECOND;
const MAX_DIGESTS = 10_000;

const checkStats = (stats: ShardStats | undefined, { indices, metadata }: ResolvedIndices): StatsCheck => {
  if (!stats) return { verdict: 'refused' };
  for (const { name, uuid } of stats.indices.values()) {
    const known = metadata?.indices.get(name);
    if (known?.uuid !== uuid || !known.open) return { verdict: 'other_indices' };
  }
  const names = [...indices.keys()].filter((name) => !stats.indices.has(name));
  if (names.length > 0) return { verdict: 'missing_indices', names };
  const states = [...indices.keys()].flatMap((name) => stats.indices.get(name) ?? []);
  const isWhole = ({ name, shards }: IndexState): boolean =>
    shards.filter((copies) => copies.length > 0).length === indices.get(name)?.shards;
  return states.every(isWhole)
    ? { verdict: 'whole', digest: stats.digest, indices: states }
    : { verdict: 'missing_shard' };
};

/** The longest that a replica can go without showing what another copy shows. */
const replicaLagOf = (indices: IndexMetadata[]): number =>
  Math.max(
    0,
    ...indices.map(({ replicas, refreshMs }) => (replicas > 0 ? refreshMs + REFRESH_ALLOWANCE_MS : 0)),
  );

/** Reads the state of one cluster's documents. Callers who ask through one account at one time share a probe. */
export class DataProbes {
  private readonly statsReads = new CoalescedReads<ShardStats | undefined>();
  private readonly wakeUps = new CoalescedReads<void>();
  private readonly searches = new CoalescedReads<string | undefined>();
  private readonly firstSeen = new BoundedMap<string, { digest: string; at: number }>(MAX_DIGESTS);
  private readonly refreshes: RefreshWatch;

  constructor(
    private readonly refusals: Refusals,
    private readonly clock: Clock,
  ) {
    this.refreshes = new RefreshWatch(clock);
  }

  async statistics(
    target: Target,
    resolved: ResolvedIndices,
    client: ClusterClient,
    asCaller: ClusterClient,
  ): Promise<StatsCheck> {
    // A search just after a write sees the old data. If the shard then idles before its refresh, no counter moves.
    if ([...resolved.indices.values()].some(({ goesSearchIdle }) => goesSearchIdle)) {
      await this.wakeUps.join(`${asCaller.id}\n${target.key}`, () => wakeShards(asCaller, target));
    }
    const key = `${client.id}\n${target.key}`;
    return checkStats(
      await this.statsReads.join(key, () => readShardStats(client, target, this.refreshes)),
      resolved,
    );
  }

  /**
   * A probe and the search after it may reach different copies of a shard, so a digest is `unsettled` until every
   * copy has had time to show it.
   */
  async search(
    target: Target,
    resolved: ResolvedIndices,
    asCaller: ClusterClient,
  ): Promise<{ digest: string } | 'unsettled' | 'impossible'> {
    const indices = [...resolved.indices.values()];
    const key = `${asCaller.id}\n${target.key}\n${resolved.facts.digest}`;
    const digest = await this.refusals.first([asCaller], `search ${target.key}`, () =>
      this.searches.join(key, () => digestSeqNos(asCaller, target, indices)),
    );
    if (!digest) return 'impossible';
    const now = this.clock.monotonic();
    const known = this.firstSeen.get(key);
    const seen = known?.digest === digest ? known : { digest, at: now };
    this.firstSeen.set(key, seen);
    return now - seen.at >= replicaLagOf(indices) ? { digest } : 'unsettled';
  }
}
