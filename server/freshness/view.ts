import type { ClusterAccess } from '../query/cluster';
import { digest } from '../query/digest';
import type { AliasFilters } from './alias_filters';
import type { Catalogue } from './catalogue';
import type { IndexFacts } from './change_detector';
import type { IndexMetadata } from './index_metadata';
import type { Listing } from './listing';
import type { Obstacle } from './notices';
import type { Refusals } from './refusals';
import { accountsOf } from './refusals';
import type { Resolution } from './resolution';
import { resolve } from './resolution';
import type { Target } from './target';

/** What one caller's expression stands for, and what is known of those indices. */
export interface View {
  facts: IndexFacts;
  /** The indices that the caller reaches, less those known to be closed. */
  reached: string[];
  /** Their metadata, where it could be read. */
  indices: Map<string, IndexMetadata>;
  /** It may hold indices that the caller cannot see. */
  listing?: Listing;
  /** Why a change of metadata could go unseen. `race` needs no remedy: indices came or went, or there are none yet. */
  obstacle?: Obstacle | 'race';
}

export interface ViewSources {
  catalogue: Catalogue;
  refusals: Refusals;
}

/** Beyond these, reading the metadata or the statistics costs the cluster as much as a search. */
const MAX_INDICES = 500;
const MAX_SHARD_COPIES = 2000;

const NO_FILTERS: AliasFilters = { digest: '', volatile: undefined, unversioned: false };

const namesOnly = ({ names, indices }: Resolution, obstacle: View['obstacle']): View => ({
  facts: { names, digest: digest(JSON.stringify(names)), requestCacheOff: false },
  reached: indices,
  indices: new Map(),
  obstacle,
});

const viewOf = (resolution: Resolution, listing: Listing, filters: AliasFilters | undefined): View => {
  const indices = new Map<string, IndexMetadata>();
  for (const name of resolution.indices) {
    const index = listing.indices.get(name);
    if (index?.open) indices.set(name, index);
  }
  const all = [...indices.values()];
  const copies = [...listing.indices.values()].reduce(
    (sum, { open, shards, replicas }) => sum + (open ? shards * (1 + replicas) : 0),
    0,
  );
  const obstacle = (): View['obstacle'] => {
    if (listing.digest === undefined) return 'large_mappings';
    if (!filters) return 'no_metadata';
    if (copies > MAX_SHARD_COPIES) return 'too_large';
    return indices.size > 0 && resolution.indices.every((name) => listing.indices.has(name))
      ? undefined
      : 'race';
  };
  const parts = [listing.digest, resolution.indices, filters?.digest, filters?.unversioned && listing.state];
  return {
    facts: {
      names: [...new Set([...resolution.names, ...all.flatMap(({ aliases }) => aliases)])],
      digest: digest(JSON.stringify(parts)),
      requestCacheOff: all.some(({ requestCacheOff }) => requestCacheOff),
      volatile: filters?.volatile ?? all.find(({ volatile }) => volatile)?.volatile,
    },
    reached: [...indices.keys()],
    indices,
    listing,
    obstacle: obstacle(),
  };
};

/**
 * The engines narrow a wildcard to what the asking account may see, without saying so. So the caller resolves
 * the expression, and whatever another account reads counts only if it covers all of that.
 *
 * @param brief Whether to learn the names alone.
 */
export const readView = async (
  target: Target,
  access: ClusterAccess,
  brief: boolean,
  { catalogue, refusals }: ViewSources,
): Promise<View | undefined> => {
  const accounts = accountsOf(access);
  const resolved = await refusals.first([...accounts].reverse(), `resolve ${target.key}`, async (client) => {
    const resolution = await resolve(client, target.path, target.wildcards);
    return resolution && { resolution, byCaller: client === access.asCaller };
  });
  if (!resolved) return undefined;
  const { resolution, byCaller } = resolved;
  if (!byCaller) return namesOnly(resolution, 'no_resolution');
  if (brief || resolution.indices.length > MAX_INDICES) return namesOnly(resolution, 'too_large');
  if (resolution.indices.length === 0) return namesOnly(resolution, 'race');

  const listing =
    (await catalogue.fromState(target, accounts)) ??
    (await catalogue.fromIndices(target, resolution, accounts));
  if (!listing) return namesOnly(resolution, 'no_metadata');
  const filters =
    resolution.aliases.size === 0
      ? NO_FILTERS
      : await catalogue.aliasFilters(resolution, listing.state, accounts);
  return viewOf(resolution, listing, filters);
};
