import type { Clock } from '../../common/clock';
import { MINUTE } from '../../common/duration';
import type { ClusterAccess, ClusterClient } from '../cluster/client';
import { digest } from '../json/digest';
import type { Fingerprint, IndexState } from './change_detector';
import { DataProbes } from './data_probes';
import type { ResolvedIndices } from './metadata/resolved_indices';
import type { ProbeProblem } from './notices';
import type { Refusals } from './refusals';
import { accountsOf } from './refusals';
import type { Target } from './target';

/**
 * Counters only climb, but a search probe's result or the text of a mapping can return to what it was. A change that lands between
 * a probe and its search, and is then undone, would go unseen for good, so such fingerprints last only this long.
 */
const UNVERSIONED_EPOCH_MS = 5 * MINUTE;

/** A problem is for the administrator to remove. What gives `undefined` passes by itself. */
export type FingerprintResult = Fingerprint | ProbeProblem | undefined;

export interface FingerprintRequest {
  target: Target;
  access: ClusterAccess;
  resolved: ResolvedIndices;
  /** Resolves the indices afresh. */
  resolveAgain(): Promise<ResolvedIndices | undefined>;
  /** Called when the server's account has shown that it sees these indices. */
  onSeenByServer(names: string[]): void;
}

const isWatchable = (resolved: ResolvedIndices | undefined): resolved is ResolvedIndices =>
  resolved !== undefined && !resolved.problem && !resolved.facts.volatile;

const problemOf = (resolved: ResolvedIndices | undefined): ProbeProblem | undefined =>
  resolved?.problem === 'unsteady' ? undefined : resolved?.problem;

/** Takes fingerprints in one cluster by the best probe that is allowed. */
export class Fingerprints {
  private readonly probes: DataProbes;

  constructor(
    private readonly refusals: Refusals,
    private readonly clock: Clock,
  ) {
    this.probes = new DataProbes(refusals, clock);
  }

  async take(request: FingerprintRequest): Promise<FingerprintResult> {
    const { target, access, resolved } = request;
    if (!isWatchable(resolved)) return problemOf(resolved);
    for (const client of accountsOf(access)) {
      const result = await this.fromStatistics(request, client);
      if (result !== 'no_statistics') return result;
    }
    const searched = await this.probes.search(target, resolved, access.asCaller);
    if (searched === 'unsettled') return 'search_probe';
    return searched === 'impossible' ? 'no_statistics' : this.fingerprintOf(resolved, searched.digest);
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
    const check = await this.probes.statistics(target, resolved, client, access.asCaller);
    if (check.verdict === 'whole') {
      if (client === access.asServer) request.onSeenByServer(resolved.reached);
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
    { facts, metadata, mixedFormats }: ResolvedIndices,
    data: string,
    indices?: IndexState[],
  ): Fingerprint {
    const versioned = indices !== undefined && metadata?.state !== undefined;
    const epoch = versioned ? '' : Math.floor(this.clock.now() / UNVERSIONED_EPOCH_MS);
    return {
      digest: digest(`${facts.digest} ${data} ${epoch}`),
      metadata: facts.digest,
      indices,
      mixedFormats,
    };
  }
}
