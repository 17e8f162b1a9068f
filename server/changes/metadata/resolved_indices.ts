import type { CircuitBreaker } from '../../../common/circuit_breaker';
import { matchesPattern, splitList } from '../../../common/pattern';
import type { ClusterAccess, ClusterClient } from '../../cluster/client';
import { digest } from '../../json/digest';
import type { IndexFacts } from '../change_detector';
import type { ProbeProblem } from '../notices';
import type { Refusals } from '../refusals';
import { accountsOf } from '../refusals';
import type { Target } from '../target';
import type { AliasFilters } from './alias_filters';
import { mixedFormatsOf } from './date_formats';
import type { IndexMetadata } from './index_metadata';
import type { IndexRoute } from './index_route';
import { routeOf } from './index_route';
import type { TargetMetadata } from './metadata_reads';
import type { MetadataCache } from './metadata_cache';
import { MAX_INDICES } from './metadata_cache';
import type { Resolution } from './resolution';
import { resolve, resolveByFields, withAliases } from './resolution';

/** What one caller's expression stands for, and what is known of those indices. */
export interface ResolvedIndices {
  facts: IndexFacts;
  /** The indices that the caller reaches, less those known to be closed. */
  reached: string[];
  /** Their metadata, where it could be read. */
  indices: Map<string, IndexMetadata>;
  routes: Map<string, IndexRoute>;
  mixedFormats: string[];
  /** It may hold indices that the caller cannot see. */
  metadata?: TargetMetadata;
  /** Why a change of metadata could go unseen. `unsteady` needs no remedy: indices came or went, or there are none yet. */
  problem?: ProbeProblem | 'unsteady';
}

export interface MetadataSources {
  metadataCache: MetadataCache;
  refusals: Refusals;
  breaker: CircuitBreaker;
}

/** Beyond this, gathering their statistics costs the cluster as much as a search. */
const MAX_SHARD_COPIES = 2000;

const NO_FILTERS: AliasFilters = { digest: '', volatile: undefined, byIndex: new Map() };

const namesOnly = ({ names, indices }: Resolution, problem: ResolvedIndices['problem']): ResolvedIndices => ({
  facts: { names, digest: digest(JSON.stringify(names)), requestCacheOff: false },
  reached: indices,
  indices: new Map(),
  routes: new Map(),
  mixedFormats: [],
  problem,
});

const withMetadata = (
  resolution: Resolution,
  metadata: TargetMetadata,
  filters: AliasFilters | undefined,
): ResolvedIndices => {
  const indices = new Map<string, IndexMetadata>();
  for (const name of resolution.indices) {
    const index = metadata.indices.get(name);
    if (index?.open) indices.set(name, index);
  }
  const all = [...indices.values()];
  const routes = new Map(
    [...indices.keys()].map((name) => [
      name,
      routeOf(filters?.byIndex.get(name), resolution.direct.has(name)),
    ]),
  );
  const copies = [...metadata.indices.values()].reduce(
    (sum, { open, shards, replicas }) => sum + (open ? shards * (1 + replicas) : 0),
    0,
  );
  const problem = (): ResolvedIndices['problem'] => {
    if (metadata.digest === undefined) return 'large_mappings';
    if (!filters) return 'no_metadata';
    if (copies > MAX_SHARD_COPIES) return 'too_large';
    return indices.size > 0 && resolution.indices.every((name) => metadata.indices.has(name))
      ? undefined
      : 'unsteady';
  };
  // Whatever may read the clock comes first, since that also shortens an automatic TTL.
  const volatilities = [filters, ...all].flatMap((each) => each?.volatile ?? []);
  const parts = [
    metadata.digest,
    resolution.indices,
    filters?.digest,
    [...routes.values()].some(({ unversioned }) => unversioned) && metadata.state,
  ];
  return {
    facts: {
      names: [...new Set([...resolution.names, ...all.flatMap(({ aliases }) => aliases)])],
      digest: digest(JSON.stringify(parts)),
      requestCacheOff: all.some(({ requestCacheOff }) => requestCacheOff),
      volatile: volatilities.find((each) => each !== 'other_data') ?? volatilities[0],
    },
    reached: [...indices.keys()],
    indices,
    routes,
    mixedFormats: mixedFormatsOf(all.map(({ dateFormats }) => dateFormats)),
    metadata,
    problem: problem(),
  };
};

/** `theirs` is false if only the server's account could resolve it, which is good for names alone. */
const resolveFor = async (
  target: Target,
  { asCaller, asServer }: ClusterAccess,
  refusals: Refusals,
): Promise<{ resolution: Resolution; theirs: boolean } | undefined> => {
  const resolveAs = (accounts: ClusterClient[]): Promise<Resolution | undefined> =>
    refusals.first(accounts, `resolve ${target.key}`, (client) => resolve(client, target));
  const own = await resolveAs([asCaller]);
  if (own) return { resolution: own, theirs: true };
  const [listed, servers] = await Promise.all([
    refusals.first([asCaller], `fields ${target.key}`, (client) => resolveByFields(client, target)),
    resolveAs(asServer ? [asServer] : []),
  ]);
  if (!listed) return servers && { resolution: servers, theirs: false };
  const links = [...(servers?.aliases ?? [])].flatMap(([alias, indices]) =>
    indices.map((index): [string, string] => [alias, index]),
  );
  return { resolution: withAliases(listed, links), theirs: true };
};

/** Every alias in the metadata that the expression could go through. */
const linksIn = ({ indices }: TargetMetadata, { expression }: Target): Array<[string, string]> => {
  const patterns = splitList(expression).map((name) => (name === '_all' ? '*' : name));
  return [...indices].flatMap(([index, { aliases }]) =>
    aliases
      .filter((alias) => patterns.some((pattern) => matchesPattern(pattern, alias)))
      .map((alias): [string, string] => [alias, index]),
  );
};

/** Whether the metadata has an index or an alias that the caller either cannot see, or resolved too early to see. */
const showsMore = (
  metadata: TargetMetadata,
  { indices, aliases, unsure }: Resolution,
  target: Target,
): boolean => {
  const resolved = new Set(indices);
  return (
    [...metadata.indices].some(([name, { open }]) => open && !resolved.has(name)) ||
    (!unsure && linksIn(metadata, target).some(([alias, index]) => !aliases.get(alias)?.includes(index)))
  );
};

/**
 * The engines narrow a wildcard to what the asking account may see, without saying so. So the caller resolves
 * the expression, and whatever another account reads counts only if it covers all of that.
 */
export const resolveIndices = async (
  target: Target,
  access: ClusterAccess,
  { metadataCache, refusals, breaker }: MetadataSources,
  previous?: ResolvedIndices,
): Promise<ResolvedIndices | undefined> => {
  const accounts = accountsOf(access);
  const found = await resolveFor(target, access, refusals);
  if (!found) return undefined;
  const { resolution, theirs } = found;
  if (!theirs) return namesOnly(resolution, 'no_resolution');
  if (resolution.indices.length > MAX_INDICES) return namesOnly(resolution, 'too_large');
  if (resolution.indices.length === 0) return namesOnly(resolution, 'unsteady');

  const resolved = await breaker.run(`metadata ${target.key}`, async () => {
    const metadata =
      (await metadataCache.fromState(target, accounts)) ??
      (await metadataCache.fromIndices(target, resolution, accounts));
    if (!metadata || metadata === 'too_large') return namesOnly(resolution, metadata ?? 'no_metadata');
    // An index that came between the two reads would pass for one that is hidden from the caller, and go unwatched.
    const mayBeEarly =
      metadata.digest !== previous?.metadata?.digest && showsMore(metadata, resolution, target);
    const latest = mayBeEarly ? await resolveFor(target, access, refusals) : found;
    if (!latest?.theirs) return namesOnly(resolution, 'unsteady');
    const whole = latest.resolution.unsure
      ? withAliases(latest.resolution, linksIn(metadata, target))
      : latest.resolution;
    const filters =
      whole.aliases.size === 0
        ? NO_FILTERS
        : await metadataCache.aliasFilters(whole, metadata.state, accounts);
    return withMetadata(whole, metadata, filters);
  });
  return resolved === 'too_slow' ? namesOnly(resolution, resolved) : resolved;
};
