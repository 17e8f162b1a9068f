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

/** An obstacle is for the administrator to remove. What gives `undefined` passes by itself. */
export type Outcome = Fingerprint | ProbeProblem | undefined;

export interface Inquiry {
  target: Target;
  access: ClusterAccess;
  view: ResolvedIndices;
  /** Reads the view afresh. */
  review(): Promise<ResolvedIndices | undefined>;
  /** Called when the server's account has shown that it sees these indices. */
  onSeenByServer(names: string[]): void;
}

const isWatchable = (view: ResolvedIndices | undefined): view is ResolvedIndices =>
  view !== undefined && !view.obstacle && !view.facts.volatile;

const obstacleOf = (view: ResolvedIndices | undefined): ProbeProblem | undefined =>
  view?.obstacle === 'unsteady' ? undefined : view?.obstacle;

/** Takes fingerprints in one cluster by the best probe that is allowed. */
export class Fingerprints {
  private readonly probes: DataProbes;

  constructor(
    private readonly refusals: Refusals,
    private readonly clock: Clock,
  ) {
    this.probes = new DataProbes(refusals, clock);
  }

  async take(inquiry: Inquiry): Promise<Outcome> {
    const { target, access, view } = inquiry;
    if (!isWatchable(view)) return obstacleOf(view);
    for (const client of accountsOf(access)) {
      const outcome = await this.fromStatistics(inquiry, client);
      if (outcome !== 'no_statistics') return outcome;
    }
    const searched = await this.probes.search(target, view, access.asCaller);
    if (searched === 'unsettled') return 'search_probe';
    return searched === 'impossible' ? 'no_statistics' : this.fingerprintOf(view, searched.digest);
  }

  /** @param missed The indices that a first attempt lacked. */
  private async fromStatistics(inquiry: Inquiry, client: ClusterClient, missed?: string[]): Promise<Outcome> {
    const { target, access, view } = inquiry;
    // An account may see all of one caller's indices, and not all of another's.
    const probe = `statistics ${target.key} ${view.facts.digest}`;
    if (this.refusals.has(client, probe)) return 'no_statistics';
    const reading = await this.probes.statistics(target, view, client, access.asCaller);
    if (reading.verdict === 'whole') {
      if (client === access.asServer) inquiry.onSeenByServer(view.reached);
      return this.fingerprintOf(view, reading.digest, reading.indices);
    }
    const missing = reading.verdict === 'missing_indices' ? reading.names : [];
    if (reading.verdict === 'refused' || missing.some((name) => missed?.includes(name))) {
      this.refusals.add(client, probe);
      return 'no_statistics';
    }
    if (missed || reading.verdict === 'missing_shard') return undefined;
    // The set of indices may have changed since the view was read.
    const current = await inquiry.review();
    return isWatchable(current)
      ? this.fromStatistics({ ...inquiry, view: current }, client, missing)
      : obstacleOf(current);
  }

  private fingerprintOf(
    { facts, listing, mixedFormats }: ResolvedIndices,
    data: string,
    indices?: IndexState[],
  ): Fingerprint {
    const versioned = indices !== undefined && listing?.state !== undefined;
    const epoch = versioned ? '' : Math.floor(this.clock.now() / UNVERSIONED_EPOCH_MS);
    return {
      digest: digest(`${facts.digest} ${data} ${epoch}`),
      metadata: facts.digest,
      indices,
      mixedFormats,
    };
  }
}
