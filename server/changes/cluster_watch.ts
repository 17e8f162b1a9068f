import { CircuitBreaker } from '../../common/circuit_breaker';
import type { Clock } from '../../common/clock';
import { HOUR, MINUTE, SECOND } from '../../common/duration';
import { withTimeout } from '../../common/timers';
import type { ClusterAccess, ClusterClient, ClusterReply } from '../cluster/client';
import { withRequestTimeout } from '../cluster/request';
import type { MappedFormats } from '../query/mapped_format';
import type { Query } from '../query/query';
import type { Fingerprint, FingerprintOptions, IndexFacts, RoleFilters } from './change_detector';
import { PROBE_WAIT_MS } from './change_detector';
import type { FingerprintResult } from './fingerprints';
import { Fingerprints } from './fingerprints';
import { DateFields } from './metadata/date_fields';
import { DeletedIndexWatcher } from './metadata/deleted_index_watcher';
import { MetadataCache } from './metadata/metadata_cache';
import type { MetadataStamps } from './metadata/metadata_stamps';
import type { ResolvedIndices, MetadataSources } from './metadata/resolved_indices';
import { resolveIndices } from './metadata/resolved_indices';
import type { CallerExpression } from './metadata/resolved_indices_cache';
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
  stamps: MetadataStamps;
  onGone(indices: string[]): void;
  onFailure(error: unknown): void;
}

/** Whether indices must be resolved for each fingerprint: there are no version numbers, or the problem may have passed. */
const needsFreshRead = ({ problem, metadata }: ResolvedIndices): boolean =>
  problem ? problem === 'unsteady' || problem === 'too_slow' : metadata?.state === undefined;

/** Detects changes in one cluster. */
export class ClusterWatch {
  private readonly clusterBreaker: CircuitBreaker;
  private readonly stampBreaker: CircuitBreaker;
  private readonly resolvedCache: ResolvedIndicesCache;
  private readonly sources: MetadataSources;
  private readonly fingerprints: Fingerprints;
  private readonly deletedIndices: DeletedIndexWatcher;
  private readonly dateFields = new DateFields();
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
    this.stampBreaker = new CircuitBreaker(clock, PROBE_WAIT_MS, SLOW_READ_BACKOFF);
    this.sources = { refusals, metadataCache: new MetadataCache(refusals, clock), breaker };
    this.deletedIndices = new DeletedIndexWatcher(onGone);
    this.fingerprints = new Fingerprints(refusals, this.deletedIndices, clock);
    this.resolvedCache = new ResolvedIndicesCache(
      (target, access, previous) => this.read(target, this.withTimeouts(access), previous),
      clock,
      onFailure,
    );
  }

  get isSlow(): boolean {
    return this.clusterBreaker.isOpen(CLUSTER);
  }

  async describe(query: Query, access: ClusterAccess): Promise<IndexFacts | undefined> {
    const expression = this.resolvedCache.expressionOf(query, access);
    const resolved = this.resolvedCache.isCurrent(expression, access)
      ? expression.resolved
      : await this.unlessSlow(access.asCaller, () => this.resolvedCache.current(expression, access));
    const known = resolved ?? expression.lastKnown;
    return known?.facts ?? (expression.target && !expression.isRefused ? NOT_YET_KNOWN : undefined);
  }

  async dateFormats(query: Query, access: ClusterAccess, field: string): Promise<MappedFormats | undefined> {
    const expression = this.resolvedCache.expressionOf(query, access);
    const { target } = expression;
    return this.unlessSlow(access.asCaller, async () => {
      const resolved = await this.resolvedCache.current(expression, access);
      if (!target || !resolved) return undefined;
      return this.dateFields
        .formatsOf(this.withTimeouts(access).asCaller, target, resolved, field)
        .catch((error: unknown) => void this.dependencies.onFailure(error));
    });
  }

  async fingerprint(
    query: Query,
    access: ClusterAccess,
    options: FingerprintOptions = {},
  ): Promise<Fingerprint | undefined> {
    const { clock, notices, onFailure } = this.dependencies;
    const expression = this.resolvedCache.expressionOf(query, access);
    const { target } = expression;
    if (!target || target.partial) return undefined;
    const result = await this.unlessSlow(access.asCaller, () =>
      this.probe(expression, target, access, options).catch((error: unknown) => void onFailure(error)),
    );
    if (typeof result === 'object') {
      notices.note(expression.key, target.expression, result.indices ? undefined : 'search_probe');
      if (result.indices) expression.lastFingerprint = { digest: result.digest, at: clock.monotonic() };
      return result;
    }
    if (result) notices.note(expression.key, target.expression, result);
    return undefined;
  }

  /** A long download goes on after the call has given up, and does not count as a slow cluster. */
  async metadataStamps(
    query: Query,
    access: ClusterAccess,
    { indices, metadata }: Fingerprint,
    roleFilters: RoleFilters,
  ): Promise<ReadonlyMap<string, string> | undefined> {
    const { clock, stamps, onFailure } = this.dependencies;
    const expression = this.resolvedCache.expressionOf(query, access);
    const resolved = expression.lastKnown;
    if (!indices || resolved?.facts.digest !== metadata) return undefined;
    const request = { query, access: this.withTimeouts(access), resolved, roleFilters };
    const take = async (): Promise<Map<string, string> | undefined> => {
      const taken = await stamps.of(request, this.sources.refusals);
      if (!taken) this.resolvedCache.expire(expression);
      return taken;
    };
    const result = await withTimeout(clock, PROBE_WAIT_MS, () =>
      this.stampBreaker
        .run(expression.target?.key ?? '', take)
        .catch((error: unknown) => void onFailure(error)),
    );
    return typeof result === 'object' ? result : undefined;
  }

  recentDigest(query: Query, access: ClusterAccess): string | undefined {
    const last = this.resolvedCache.expressionOf(query, access).lastFingerprint;
    return last && this.dependencies.clock.monotonic() - last.at <= RECENT_MS ? last.digest : undefined;
  }

  forget(gone: readonly string[] = []): void {
    this.resolvedCache.forget();
    this.deletedIndices.forget(gone);
  }

  /** Looks for deleted and closed indices as the server, unless the cluster state is as it was. */
  async sweep(): Promise<void> {
    const { asServer, deletedIndices, dependencies } = this;
    const { refusals, metadataCache } = this.sources;
    if (!asServer || this.sweeping || dependencies.clock.monotonic() - this.usedAt > SWEEP_FOR_MS) return;
    this.sweeping = true;
    try {
      const state = await refusals.first([asServer], 'state', (client) => metadataCache.stateId(client));
      if (state !== undefined && state === this.sweptState) return;
      await refusals.first(
        [asServer],
        'sweep',
        async () => (await deletedIndices.sweep(asServer)) || undefined,
      );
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
      const limited = withRequestTimeout(client, clock, PROBE_WAIT_MS);
      const ping = (): Promise<ClusterReply | undefined> => limited.request(PING).catch(() => undefined);
      void this.clusterBreaker.measure(CLUSTER, ping, (reply) => !reply || reply.status >= 500);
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
    const { deletedIndices, dependencies } = this;
    this.asServer = access.asServer ?? this.asServer;
    this.usedAt = dependencies.clock.monotonic();
    const resolved = await resolveIndices(target, access, this.sources, previous);
    if (!resolved) return undefined;
    const reached = new Set(resolved.reached);
    deletedIndices.saw(resolved.reached.map((name) => [name, resolved.indices.get(name)?.uuid]));
    const left = previous?.reached.filter((name) => !reached.has(name)) ?? [];
    if (left.length > 0) await deletedIndices.lookFor(left, access.asCaller).catch(dependencies.onFailure);
    return resolved;
  }

  private async probe(
    expression: CallerExpression,
    target: Target,
    access: ClusterAccess,
    { readsMetadata }: FingerprintOptions,
  ): Promise<FingerprintResult> {
    const resolveAgain = (): Promise<ResolvedIndices | undefined> =>
      this.resolvedCache.read(expression, access);
    const known = readsMetadata ? undefined : await this.resolvedCache.current(expression, access);
    const resolved = readsMetadata || (known && needsFreshRead(known)) ? await resolveAgain() : known;
    if (!resolved) return undefined;
    return this.sources.breaker.run(`data ${target.key}`, () =>
      this.fingerprints.take({ target, access: this.withTimeouts(access), resolved, resolveAgain }),
    );
  }
}
