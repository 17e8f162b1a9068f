import { CircuitBreaker } from '../../common/circuit_breaker';
import type { Clock } from '../../common/clock';
import { HOUR, MINUTE, SECOND } from '../../common/duration';
import { withTimeout } from '../../common/timers';
import type { ClusterAccess, ClusterClient } from '../cluster/client';
import { withRequestTimeout } from '../cluster/request';
import type { Query } from '../query/query';
import type { Fingerprint, IndexFacts } from './change_detector';
import { PROBE_WAIT_MS } from './change_detector';
import type { Outcome } from './fingerprints';
import { Fingerprints } from './fingerprints';
import { DeletedIndexWatcher } from './metadata/deleted_index_watcher';
import { readStateId } from './metadata/listing';
import { MetadataCache } from './metadata/metadata_cache';
import type { ResolvedIndices, ViewSources } from './metadata/resolved_indices';
import { readView } from './metadata/resolved_indices';
import type { Subject } from './metadata/resolved_indices_cache';
import { ResolvedIndicesCache } from './metadata/resolved_indices_cache';
import type { Notices } from './notices';
import { Refusals } from './refusals';
import type { Target } from './target';

/** How long after its last search a cluster is still watched for deleted indices. */
const SWEEP_FOR_MS = HOUR;
/** The older a fingerprint, the likelier that a write came after it and costs its answer a renewal. */
const RECENT_MS = 10 * SECOND;
/** Long after its callers have stopped waiting, a probe is called off. */
const GIVE_UP_MS = 10 * SECOND;
/** For a read that is slow on a cluster that is not: a huge pattern, or one with a shard on a hung node. */
const SLOW_READ_BACKOFF = { firstMs: 5 * SECOND, maxMs: 5 * MINUTE };
/** The circuit that stands for the whole cluster. */
const CLUSTER = 'cluster';
/** Any reader may ask this, and it touches no shard. */
const PING = { method: 'GET', path: '/_resolve/index/query-cache-ping*' } as const;

/** Until the cluster has answered, a name may be an alias of anything. */
const NOT_YET_KNOWN: IndexFacts = { names: ['*'], digest: '', requestCacheOff: false };

export interface WatchDependencies {
  clock: Clock;
  notices: Notices;
  onGone(indices: string[]): void;
  onFailure(error: unknown): void;
}

/** Whether a view must be read afresh for each fingerprint: it has no version numbers, or may be better by now. */
const isFleeting = ({ obstacle, listing }: ResolvedIndices): boolean =>
  obstacle ? obstacle === 'unsteady' || obstacle === 'too_slow' : listing?.state === undefined;

/** Detects changes in one cluster. */
export class ClusterWatch {
  private readonly clusterBreaker: CircuitBreaker;
  private readonly views: ResolvedIndicesCache;
  private readonly sources: ViewSources;
  private readonly fingerprints: Fingerprints;
  private readonly departures: DeletedIndexWatcher;
  /** The only account that is kept between searches. */
  private asServer?: ClusterClient;
  private usedAt = -Infinity;
  private sweptState?: string;
  private sweeping = false;

  constructor(private readonly dependencies: WatchDependencies) {
    const { clock, onGone, onFailure } = dependencies;
    const refusals = new Refusals(clock);
    const breaker = new CircuitBreaker(clock, PROBE_WAIT_MS, SLOW_READ_BACKOFF);
    this.clusterBreaker = new CircuitBreaker(clock, PROBE_WAIT_MS);
    this.sources = { refusals, catalogue: new MetadataCache(refusals, clock), breaker };
    this.fingerprints = new Fingerprints(refusals, clock);
    this.departures = new DeletedIndexWatcher(onGone);
    this.views = new ResolvedIndicesCache(
      (target, access, previous) => this.read(target, this.withTimeouts(access), previous),
      clock,
      onFailure,
    );
  }

  get isSlow(): boolean {
    return this.clusterBreaker.isOpen(CLUSTER);
  }

  async describe(query: Query, access: ClusterAccess): Promise<IndexFacts | undefined> {
    const subject = this.views.subjectOf(query, access);
    const view = this.views.isCurrent(subject, access)
      ? subject.view
      : await this.unlessSlow(access.asCaller, () => this.views.current(subject, access));
    const known = view ?? subject.lastKnown;
    return known?.facts ?? (subject.target && !subject.isRefused ? NOT_YET_KNOWN : undefined);
  }

  async fingerprint(query: Query, access: ClusterAccess): Promise<Fingerprint | undefined> {
    const { clock, notices, onFailure } = this.dependencies;
    const subject = this.views.subjectOf(query, access);
    const { target } = subject;
    if (!target || target.partial) return undefined;
    const outcome = await this.unlessSlow(access.asCaller, () =>
      this.probe(subject, target, access).catch((error: unknown) => void onFailure(error)),
    );
    if (typeof outcome === 'object') {
      notices.note(subject.key, target.expression, outcome.indices ? undefined : 'search_probe');
      if (outcome.indices) subject.lastFingerprint = { digest: outcome.digest, at: clock.monotonic() };
      return outcome;
    }
    if (outcome) notices.note(subject.key, target.expression, outcome);
    return undefined;
  }

  recentDigest(query: Query, access: ClusterAccess): string | undefined {
    const last = this.views.subjectOf(query, access).lastFingerprint;
    return last && this.dependencies.clock.monotonic() - last.at <= RECENT_MS ? last.digest : undefined;
  }

  forget(gone: readonly string[] = []): void {
    this.views.forget();
    this.departures.forget(gone);
  }

  /** Looks for deleted and closed indices as the server, unless the cluster state is as it was. */
  async sweep(): Promise<void> {
    const { asServer, departures, dependencies } = this;
    const { refusals } = this.sources;
    if (!asServer || this.sweeping || dependencies.clock.monotonic() - this.usedAt > SWEEP_FOR_MS) return;
    this.sweeping = true;
    try {
      const state = await refusals.first([asServer], 'state', readStateId);
      if (state !== undefined && state === this.sweptState) return;
      await refusals.first([asServer], 'sweep', async () => (await departures.sweep(asServer)) || undefined);
      this.sweptState = state;
    } catch (error) {
      dependencies.onFailure(error);
    } finally {
      this.sweeping = false;
    }
  }

  /** Undefined if `work` is late, and at once, without starting it, until the cluster answers a ping in time. */
  private async unlessSlow<T>(client: ClusterClient, work: () => Promise<T>): Promise<T | undefined> {
    const { clock } = this.dependencies;
    if (!this.isSlow) {
      const inTime = await withTimeout(clock, PROBE_WAIT_MS, async () => ({ result: await work() }));
      if (inTime) return inTime.result;
      this.clusterBreaker.open(CLUSTER);
    }
    if (this.clusterBreaker.isTrialDue(CLUSTER)) {
      const ping = withRequestTimeout(client, clock, PROBE_WAIT_MS)
        .request(PING)
        .catch(() => undefined);
      void this.clusterBreaker.measure(
        CLUSTER,
        () => ping,
        (reply) => !reply || reply.status >= 500,
      );
    }
    return undefined;
  }

  private withTimeouts({ cluster, asCaller, asServer }: ClusterAccess): ClusterAccess {
    const limit = (client: ClusterClient): ClusterClient =>
      withRequestTimeout(client, this.dependencies.clock, GIVE_UP_MS);
    return { cluster, asCaller: limit(asCaller), asServer: asServer && limit(asServer) };
  }

  private async read(
    target: Target,
    access: ClusterAccess,
    previous?: ResolvedIndices,
  ): Promise<ResolvedIndices | undefined> {
    const { departures, dependencies } = this;
    this.asServer = access.asServer ?? this.asServer;
    this.usedAt = dependencies.clock.monotonic();
    const view = await readView(target, access, this.sources);
    if (!view) return undefined;
    const reached = new Set(view.reached);
    departures.saw(view.reached.map((name) => [name, view.indices.get(name)?.uuid]));
    const left = previous?.reached.filter((name) => !reached.has(name)) ?? [];
    if (left.length > 0) await departures.lookFor(left, access.asCaller).catch(dependencies.onFailure);
    return view;
  }

  private async probe(subject: Subject, target: Target, access: ClusterAccess): Promise<Outcome> {
    const review = (): Promise<ResolvedIndices | undefined> => this.views.read(subject, access);
    const known = await this.views.current(subject, access);
    const view = known && isFleeting(known) ? await review() : known;
    if (!view) return undefined;
    const onSeenByServer = (names: string[]): void => this.departures.sawAsServer(names);
    return this.sources.breaker.run(`data ${target.key}`, () =>
      this.fingerprints.take({ target, access: this.withTimeouts(access), view, review, onSeenByServer }),
    );
  }
}
