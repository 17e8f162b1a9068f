import { BoundedMap } from '../../../common/bounded_map';
import type { Clock } from '../../../common/clock';
import { MINUTE } from '../../../common/duration';
import type { ClusterClient } from '../../cluster/client';
import { digest } from '../../json/digest';
import { CoalescedReads } from '../../cluster/coalesced_reads';
import type { Refusals } from '../refusals';
import type { Target } from '../target';
import type { AliasFilters } from './alias_filters';
import { readAliasFilters } from './alias_filters';
import type { TargetMetadata } from './metadata_reads';
import { awaitAllNodes, readFromState, readSettings, readStateId, readWhole } from './metadata_reads';
import type { Resolution } from './resolution';

/** Beyond this, printing their metadata costs the cluster as much as a search. */
export const MAX_INDICES = 500;
/** Without version numbers the mappings themselves are compared at every check, which pays only while they are small. */
const MAX_WHOLE = { indices: 32, size: 128 * 1024 };
const TOO_LARGE_FOR_MS = 10 * MINUTE;
const MAX_EXPRESSIONS = 256;

/**
 * Reads the metadata of one cluster for all its callers. Every result was read or confirmed after it was asked
 * for. While the cluster state stays the same, one small call confirms everything.
 */
export class MetadataCache {
  private readonly stateIds = new CoalescedReads<string | undefined>();
  private readonly barriers = new CoalescedReads<void>();
  private readonly metadataReads = new CoalescedReads<TargetMetadata | undefined>();
  private readonly aliasReads = new CoalescedReads<AliasFilters | undefined>();
  private readonly byTarget = new BoundedMap<string, TargetMetadata>(MAX_EXPRESSIONS);
  private readonly aliases = new BoundedMap<string, { state: string; filters: AliasFilters }>(
    MAX_EXPRESSIONS,
  );
  private readonly tooLargeSince = new BoundedMap<string, number>(MAX_EXPRESSIONS);
  /** Elasticsearch 9 deprecates `local`. Its indices give it away, where asking would need another privilege. */
  private isVersion9?: boolean;

  constructor(
    private readonly refusals: Refusals,
    private readonly clock: Clock,
  ) {}

  stateId(client: ClusterClient): Promise<string | undefined> {
    return this.stateIds.join(client.id, () => readStateId(client, this.isVersion9 === false));
  }

  /** Undefined if no account may read the cluster state. */
  async fromState(
    target: Target,
    accounts: ClusterClient[],
  ): Promise<TargetMetadata | 'too_large' | undefined> {
    if (this.isTooLarge(`state ${target.key}`)) return 'too_large';
    const current = await this.refusals.first(accounts, 'state', async (client) => {
      const state = await this.stateId(client);
      return state === undefined ? undefined : { client, state };
    });
    if (!current) return undefined;
    const key = `${current.client.id}\n${target.key}`;
    const known = this.byTarget.get(key);
    if (known?.state === current.state) return known;
    const metadata = await this.metadataReads.join(`state\n${key}`, () =>
      readFromState(current.client, target),
    );
    // The cluster state lists what a pattern matches for anyone, which can be far more than this caller sees.
    if (metadata && metadata.indices.size > MAX_INDICES) {
      this.tooLargeSince.set(`state ${target.key}`, this.clock.monotonic());
      return 'too_large';
    }
    if (!metadata) return undefined;
    this.isVersion9 ||= [...metadata.indices.values()].some(({ madeBy }) => madeBy === 'elasticsearch 9');
    if (metadata.digest !== known?.digest)
      await this.barriers.join(current.client.id, () => awaitAllNodes(current.client));
    this.byTarget.set(key, metadata);
    return metadata;
  }

  /** From the first account that can see all of `indices`. */
  fromIndices(
    target: Target,
    { indices }: Resolution,
    accounts: ClusterClient[],
  ): Promise<TargetMetadata | undefined> {
    const read = async (client: ClusterClient): Promise<TargetMetadata | undefined> => {
      if (indices.length > MAX_WHOLE.indices || this.isTooLarge(`whole ${target.key}`)) {
        return readSettings(client, target);
      }
      const metadata = await readWhole(client, target);
      if (!metadata || metadata.size <= MAX_WHOLE.size) return metadata;
      this.tooLargeSince.set(`whole ${target.key}`, this.clock.monotonic());
      return { indices: metadata.indices };
    };
    return this.refusals.first(accounts, `metadata ${target.key} ${indices.length}`, async (client) => {
      const metadata = await this.metadataReads.join(`whole\n${client.id}\n${target.key}`, () =>
        read(client),
      );
      return metadata && indices.every((name) => metadata.indices.has(name)) ? metadata : undefined;
    });
  }

  /** @param state The cluster state that is known to be current, if any. */
  aliasFilters(
    { aliases }: Resolution,
    state: string | undefined,
    accounts: ClusterClient[],
  ): Promise<AliasFilters | undefined> {
    const aliasesDigest = digest(JSON.stringify([...aliases]));
    return this.refusals.first(accounts, `aliases ${aliasesDigest}`, async (client) => {
      const key = `${client.id}\n${aliasesDigest}`;
      const known = this.aliases.get(key);
      if (known && known.state === state) return known.filters;
      const filters = await this.aliasReads.join(key, () => readAliasFilters(client, aliases));
      if (filters && state !== undefined) this.aliases.set(key, { state, filters });
      return filters;
    });
  }

  private isTooLarge(read: string): boolean {
    return this.clock.monotonic() - (this.tooLargeSince.get(read) ?? -Infinity) < TOO_LARGE_FOR_MS;
  }
}
