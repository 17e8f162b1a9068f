import { setImmediate as nextTurn } from 'timers/promises';
import { BoundedMap } from '../../../common/bounded_map';
import type { ClusterAccess } from '../../cluster/client';
import { digest } from '../../json/digest';
import type { FieldReach } from '../../query/field_reach';
import { fieldReachOf, INDEX_FIELD, TIER_FIELD } from '../../query/field_reach';
import type { Query } from '../../query/query';
import type { RoleFilters } from '../change_detector';
import type { Refusals } from '../refusals';
import type { FieldTable } from './field_table';
import { digestReached } from './field_table';
import type { IndexDefinition } from './index_definitions';
import { IndexDefinitions } from './index_definitions';
import type { IndexMetadata } from './index_metadata';
import type { IndexRoute } from './index_route';
import type { ResolvedIndices } from './resolved_indices';

/** Pairs of a mapping and a search's fields. */
const MAX_DIGESTS = 20_000;
/** Looking through a large mapping takes a fraction of a millisecond, so other work gets a turn after this many. */
const LOOKUPS_PER_TURN = 50;

export interface StampRequest {
  query: Query;
  access: ClusterAccess;
  resolved: ResolvedIndices;
  roleFilters: RoleFilters;
}

/** The metadata besides the fields that the search and its alias filters read. */
const otherPartsOf = (
  { aliases, retroactiveDigest }: IndexMetadata,
  route: IndexRoute,
  { table, settings }: IndexDefinition,
  { fields }: FieldReach,
  roleFilters: RoleFilters,
): unknown[] => {
  const reads = (field: string): boolean => fields.includes(field) || route.fields.includes(field);
  return [
    settings.digest,
    route.filters,
    reads(TIER_FIELD) && settings.tier,
    (reads(INDEX_FIELD) || roleFilters === 'by_any_alias') && [...aliases].sort(),
    // A role's filter is not known here, so whatever could change any filter's result counts.
    roleFilters !== 'none' && [route.names, retroactiveDigest, table.shadowDigest],
  ];
};

/** Digests, index by index, the metadata that a search depends on. */
export class MetadataStamps {
  private readonly definitions = new IndexDefinitions();
  private readonly reached = new BoundedMap<string, string>(MAX_DIGESTS);
  private lookups = 0;

  /** Undefined if an index has changed since it was resolved, and the earlier version was never downloaded. */
  async of(
    { query, access, resolved, roleFilters }: StampRequest,
    refusals: Refusals,
  ): Promise<Map<string, string> | undefined> {
    const { cluster } = access;
    const isByContent =
      resolved.metadata?.state !== undefined &&
      ([...resolved.indices.values()].every((index) => this.definitions.of(cluster, index)) ||
        (await this.definitions.download(resolved, access, refusals)));
    const reach = fieldReachOf(query);
    const reachDigest = digest(JSON.stringify(reach));
    const stamps = new Map<string, string>();
    for (const [name, index] of resolved.indices) {
      const route = resolved.routes.get(name);
      const definition = this.definitions.of(cluster, index);
      if (!route || (isByContent && !definition)) return undefined;
      const parts = definition
        ? [
            this.digestFields(definition.table, reach, reachDigest, route),
            ...otherPartsOf(index, route, definition, reach, roleFilters),
          ]
        : [index.revision, route.filters, route.names];
      stamps.set(name, digest(JSON.stringify([index.uuid, parts])));
      if (this.lookups >= LOOKUPS_PER_TURN) {
        this.lookups = 0;
        await nextTurn();
      }
    }
    return stamps;
  }

  private digestFields(table: FieldTable, reach: FieldReach, reachDigest: string, route: IndexRoute): string {
    const key = table.digest + reachDigest + route.filters;
    let reached = this.reached.get(key);
    if (reached === undefined) {
      reached = digestReached(table, { ...reach, fields: [...reach.fields, ...route.fields] });
      this.reached.set(key, reached);
      this.lookups += 1;
    }
    return reached;
  }
}
