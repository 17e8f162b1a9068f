import { BoundedMap } from '../../common/bounded_map';
import type { Clock } from '../../common/clock';
import { MINUTE, SECOND } from '../../common/duration';
import type { ClusterAccess, ClusterClient } from '../cluster/client';
import { digest } from '../json/digest';
import type { Fingerprint, IndexState } from './change_detector';
import { CoalescedReads } from '../cluster/coalesced_reads';
import type { DeletedIndexWatcher } from './metadata/deleted_index_watcher';
import type { IndexMetadata } from './metadata/index_metadata';
import { visibilityOf } from './metadata/index_route';
import type { ResolvedIndices } from './metadata/resolved_indices';
import type { ProbeProblem } from './notices';
import { RefreshWatch } from './refresh_watch';
import type { Refusals } from './refusals';
import { accountsOf } from './refusals';
import { digestSeqNos, wakeShards } from './search_probe';
import type { IndexStats, ShardStats } from './shard_stats';
import { readShardStats } from './shard_stats';
import type { Target } from './target';

/**
 * Counters only climb, but a search probe's result or the text of a mapping can return to what it was. A change that lands between
 * a probe and its search, and is then undone, would go unseen for good, so such fingerprints last only this long.
 */
const UNVERSIONED_EPOCH_MS = 5 * MINUTE;
/** For a refresh to run, on top of the wait for it. */
const REFRESH_ALLOWANCE_MS = 2 * SECOND;
const MAX_DIGESTS = 10_000;

/** A problem is for the administrator to remove. What gives `undefined` passes by itself. */
export type FingerprintResult = Fingerprint | ProbeProblem | undefined;

export interface FingerprintRequest {
  target: Target;
  access: ClusterAccess;
  resolved: ResolvedIndices;
  /** Resolves the indices afresh. */
  resolveAgain(): Promise<ResolvedIndices | undefined>;
}

/** How statistics compare with the resolved indices. */
type StatsCheck =
  | { verdict: 'whole'; digest: string; indices: IndexStats[] }
  | { verdict: 'refused' | 'other_indices' | 'missing_shard' }
  | { verdict: 'missing_indices'; names: string[] };

const checkStats = (stats: ShardStats | undefined, { indices, metadata }: ResolvedIndices): StatsCheck => {
  if (!stats) return { verdict: 'refused' };
  for (const { name, uuid } of stats.indices.values()) {
    const known = metadata?.indices.get(name);
    if (known?.uuid !== uuid || !known.open) return { verdict: 'other_indices' };
  }
  const names = [...indices.keys()].filter((name) => !stats.indices.has(name));
  if (names.length > 0) return { verdict: 'missing_indices', names };
  const states = [...indices.keys()].flatMap((name) => stats.indices.get(name) ?? []);
  const isWhole = ({ name, shards }: IndexStats): boolean =>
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

const isWatchable = (resolved: ResolvedIndices | undefined): resolved is ResolvedIndices =>
  resolved !== undefined && !resolved.problem && !resolved.facts.volatile;

const problemOf = (resolved: ResolvedIndices | undefined): ProbeProblem | undefined =>
  resolved?.problem === 'unsteady' ? undefined : resolved?.problem;

/** Takes fingerprints in one cluster by the best probe that is allowed. Those who use one account at once share it. */
export class Fingerprints {
  private readonly statsReads = new CoalescedReads<ShardStats | undefined>();
  private readonly wakeUps = new CoalescedReads<void>();
  private readonly searches = new CoalescedReads<string | undefined>();
  private readonly firstSeen = new BoundedMap<string, { digest: string; at: number }>(MAX_DIGESTS);
  private readonly refreshes: RefreshWatch;

  constructor(
    private readonly refusals: Refusals,
    private readonly deletedIndices: DeletedIndexWatcher,
    private readonly clock: Clock,
  ) {
    this.refreshes = new RefreshWatch(clock);
  }

  async take(request: FingerprintRequest): Promise<FingerprintResult> {
    const { access, resolved } = request;
    if (!isWatchable(resolved)) return problemOf(resolved);
    for (const client of accountsOf(access)) {
      const result = await this.fromStatistics(request, client);
      if (result !== 'no_statistics') return result;
    }
    return this.fromSearch(request);
  }

  /** A probe and the search after it may reach different copies of a shard, so every copy is given time to catch up. */
  private async fromSearch({
    target,
    access: { asCaller },
    resolved,
  }: FingerprintRequest): Promise<FingerprintResult> {
    const indices = [...resolved.indices.values()];
    const key = `${asCaller.id}\n${target.key}\n${resolved.facts.digest}`;
    const data = await this.refusals.first([asCaller], `search ${target.key}`, () =>
      this.searches.join(key, () => digestSeqNos(asCaller, target, indices)),
    );
    if (!data) return 'no_statistics';
    const now = this.clock.monotonic();
    const known = this.firstSeen.get(key);
    const seen = known?.digest === data ? known : { digest: data, at: now };
    this.firstSeen.set(key, seen);
    return now - seen.at >= replicaLagOf(indices) ? this.fingerprintOf(resolved, data) : 'search_probe';
  }

  /** @param missed The indices that a first attempt lacked. */
  private async fromStatistics(
    request: FingerprintRequest,
    client: ClusterClient,
    missed?: string[],
  ): Promise<FingerprintResult> {
    const { target, access, resolved } = request;
    // An account may see all of one caller's indices, and not all of another's.
    const probe = `statistics ${target.key} ${resolved.facts.digest}`;
    if (this.refusals.has(client, probe)) return 'no_statistics';
    // A search just after a write sees the old data. If the shard then idles before its refresh, no counter moves.
    if ([...resolved.indices.values()].some(({ goesSearchIdle }) => goesSearchIdle)) {
      await this.wakeUps.join(`${access.asCaller.id}\n${target.key}`, () =>
        wakeShards(access.asCaller, target),
      );
    }
    const key = `${client.id}\n${target.key}`;
    const stats = await this.statsReads.join(key, () => readShardStats(client, target, this.refreshes));
    const check = checkStats(stats, resolved);
    if (check.verdict === 'whole') {
      if (client.id === access.asServer?.id) this.deletedIndices.sawAsServer(resolved.reached);
      return this.fingerprintOf(resolved, check.digest, check.indices);
    }
    const missing = check.verdict === 'missing_indices' ? check.names : [];
    if (check.verdict === 'refused' || missing.some((name) => missed?.includes(name))) {
      this.refusals.add(client, probe);
      return 'no_statistics';
    }
    if (missed || check.verdict === 'missing_shard') return undefined;
    // The set of indices may have changed since it was resolved.
    const current = await request.resolveAgain();
    return isWatchable(current)
      ? this.fromStatistics({ ...request, resolved: current }, client, missing)
      : problemOf(current);
  }

  private fingerprintOf(
    { facts, metadata, mixedFormats, indices, routes }: ResolvedIndices,
    data: string,
    stats?: IndexStats[],
  ): Fingerprint {
    const versioned = stats !== undefined && metadata?.state !== undefined;
    const epoch = versioned ? '' : Math.floor(this.clock.now() / UNVERSIONED_EPOCH_MS);
    const stateOf = (each: IndexStats): IndexState[] => {
      const [index, route] = [indices.get(each.name), routes.get(each.name)];
      if (!index || !route) return [];
      const visibility = visibilityOf(index, route, metadata?.state ?? String(epoch));
      return [{ ...each, visibility, hasSeqNos: index.hasSeqNos }];
    };
    return {
      digest: digest(`${facts.digest} ${data} ${epoch}`),
      metadata: facts.digest,
      indices: stats?.flatMap(stateOf),
      mixedFormats,
    };
  }
}
