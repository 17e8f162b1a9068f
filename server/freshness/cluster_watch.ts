import type { Clock } from '../../common/clock';
import { HOUR } from '../../common/duration';
import type { ClusterAccess, ClusterClient } from '../query/cluster';
import { digest } from '../query/digest';
import type { Query } from '../query/query';
import { Catalogue } from './catalogue';
import type { Fingerprint, IndexFacts, IndexState } from './change_detector';
import { DataProbes } from './data_probes';
import { Departures } from './departures';
import { readStateId } from './listing';
import type { Notices, Obstacle } from './notices';
import { Patience } from './patience';
import { accountsOf, Refusals } from './refusals';
import type { Target } from './target';
import type { View } from './view';
import { readView } from './view';
import type { Subject } from './views';
import { Views } from './views';

/** How long after its last search a cluster is still watched for deleted indices. */
const SWEEP_FOR_MS = HOUR;

export interface WatchDependencies {
  clock: Clock;
  notices: Notices;
  onGone(indices: string[]): void;
  onFailure(error: unknown): void;
}

/** An obstacle is for the administrator to remove. `undefined` passes by itself. */
type Outcome = Fingerprint | Obstacle | undefined;

const fingerprintOf = ({ facts }: View, data: string, indices?: IndexState[]): Fingerprint => ({
  digest: digest(`${facts.digest}\n${data}`),
  metadata: facts.digest,
  indices,
});

/** Detects changes in one cluster. */
export class ClusterWatch {
  readonly patience: Patience;
  readonly views: Views;
  private readonly refusals: Refusals;
  private readonly catalogue: Catalogue;
  private readonly probes: DataProbes;
  private readonly departures: Departures;
  /** The only account that is kept between searches. */
  private asServer?: ClusterClient;
  private usedAt = -Infinity;
  private sweptState?: string;
  private sweeping = false;

  constructor(private readonly dependencies: WatchDependencies) {
    const { clock, onGone, onFailure } = dependencies;
    this.patience = new Patience(clock);
    this.refusals = new Refusals(clock);
    this.catalogue = new Catalogue(this.refusals, clock);
    this.probes = new DataProbes(this.refusals, clock);
    this.departures = new Departures(onGone);
    this.views = new Views((...what) => this.read(...what), clock, onFailure);
  }

  async describe(query: Query, access: ClusterAccess): Promise<IndexFacts | undefined> {
    const subject = this.views.subjectOf(query, access);
    if (this.views.isCurrent(subject, access)) return subject.view?.facts;
    const view = await this.wait(subject, access, () => this.views.current(subject, access));
    return view?.facts;
  }

  async fingerprint(query: Query, access: ClusterAccess): Promise<Fingerprint | undefined> {
    const subject = this.views.subjectOf(query, access);
    const { target } = subject;
    if (!target || target.partial) return undefined;
    const outcome = this.patience.isResting(target.key)
      ? 'too_large'
      : await this.wait(subject, access, () => this.probe(subject, target, access));
    if (outcome === undefined) return undefined;
    const { notices } = this.dependencies;
    if (typeof outcome === 'string') {
      notices.note(subject.key, target.expression, outcome);
      return undefined;
    }
    this.patience.acquit(target.key);
    notices.note(subject.key, target.expression, outcome.indices ? undefined : 'search_probe');
    return outcome;
  }

  /** Looks for deleted and closed indices as the server, unless the cluster state is as it was. */
  async sweep(): Promise<void> {
    const { asServer, refusals, dependencies } = this;
    if (!asServer || this.sweeping || dependencies.clock.monotonic() - this.usedAt > SWEEP_FOR_MS) return;
    this.sweeping = true;
    try {
      const state = await refusals.first([asServer], 'state', readStateId);
      if (state !== undefined && state === this.sweptState) return;
      await refusals.first(
        [asServer],
        'sweep',
        async () => (await this.departures.sweep(asServer)) || undefined,
      );
      this.sweptState = state;
    } catch (error) {
      dependencies.onFailure(error);
    } finally {
      this.sweeping = false;
    }
  }

  private wait<T>(subject: Subject, access: ClusterAccess, work: () => Promise<T>): Promise<T | undefined> {
    return this.patience.wait(subject.target?.key ?? '', access.asCaller, () =>
      work().catch((error: unknown) => void this.dependencies.onFailure(error)),
    );
  }

  private async read(target: Target, access: ClusterAccess, previous?: View): Promise<View | undefined> {
    const { catalogue, refusals, departures, dependencies } = this;
    this.asServer = access.asServer ?? this.asServer;
    this.usedAt = dependencies.clock.monotonic();
    const view = await readView(target, access, this.patience.isResting(target.key), { catalogue, refusals });
    if (!view) return undefined;
    const reached = new Set(view.reached);
    departures.saw(view.reached.map((name) => [name, view.indices.get(name)?.uuid]));
    const left = previous?.reached.filter((name) => !reached.has(name)) ?? [];
    if (left.length > 0) await departures.lookFor(left, access.asCaller).catch(dependencies.onFailure);
    return view;
  }

  private async probe(subject: Subject, target: Target, access: ClusterAccess): Promise<Outcome> {
    const { views, probes, refusals } = this;
    let view = await views.current(subject, access);
    // Without versions, a change that is later undone would leave its answers under the old digest for good.
    const unversioned = view?.listing?.digest !== undefined && view.listing.state === undefined;
    if (view?.obstacle === 'race' || (unversioned && !view?.obstacle))
      view = await views.read(subject, access);

    for (const client of accountsOf(access)) {
      let missing: string[] | undefined;
      while (view && !view.obstacle && !view.facts.volatile) {
        // An account may see all of one caller's indices, and not all of another's.
        const probe = `statistics ${target.key} ${view.facts.digest}`;
        if (refusals.has(client, probe)) break;
        const reading = await probes.statistics(target, view, client, access.asCaller);
        if (reading.verdict === 'whole') {
          if (client === access.asServer) this.departures.sawAsServer(view.reached);
          return fingerprintOf(view, reading.digest, reading.indices);
        }
        if (reading.verdict === 'missing_shard') return undefined;
        const names = reading.verdict === 'missing_indices' ? reading.names : [];
        if (reading.verdict === 'refused' || names.some((name) => missing?.includes(name))) {
          refusals.add(client, probe);
        } else if (missing) {
          return undefined;
        } else {
          // The set of indices may have changed since the view was read.
          missing = names;
          view = await views.read(subject, access);
        }
      }
    }
    if (!view || view.obstacle === 'race' || view.facts.volatile) return undefined;
    if (view.obstacle) return view.obstacle;
    const tally = await probes.tally(target, view, access.asCaller);
    if (tally === 'unsettled') return 'search_probe';
    return tally === 'impossible' ? 'no_statistics' : fingerprintOf(view, tally.digest);
  }
}
