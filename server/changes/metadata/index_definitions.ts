import { setImmediate as nextTurn } from 'timers/promises';
import type { ClusterAccess, ClusterClient } from '../../cluster/client';
import { objectOf } from '../../json/json';
import { CoalescedReads } from '../../cluster/coalesced_reads';
import type { Refusals } from '../refusals';
import { accountsOf } from '../refusals';
import { inPaths } from '../target';
import type { FieldTable } from './field_table';
import { MAX_TABLE_BYTES, readFieldTable } from './field_table';
import type { IndexMetadata } from './index_metadata';
import { mappingOf } from './mapping_fields';
import { MAX_INDICES } from './metadata_cache';
import { readParts } from './metadata_reads';
import type { ResolvedIndices } from './resolved_indices';
import type { SearchSettings } from './search_settings';
import { readSearchSettings } from './search_settings';
import { VersionedCache } from './versioned_cache';

export interface IndexDefinition {
  table: FieldTable;
  settings: SearchSettings;
}

/** The largest pattern fits, or it would be downloaded again and again. */
const MAX_MAPPING_BYTES = MAX_INDICES * (MAX_TABLE_BYTES + 1024);
const MAX_SETTINGS_BYTES = 4 * 1024 * 1024;
/** A reply is parsed in one go, and each mapping in it can have hundreds of kilobytes. */
const INDICES_PER_READ = 20;

const keyOf = (cluster: string, uuid: string): string => `${uuid} ${cluster}`;

/** The whole mappings and settings of the indices that are sliced, in all clusters. Each version is downloaded once. */
export class IndexDefinitions {
  private readonly tables = new VersionedCache<FieldTable>(
    MAX_MAPPING_BYTES,
    ({ lines }) => lines?.length ?? 0,
  );
  private readonly settings = new VersionedCache<SearchSettings>(MAX_SETTINGS_BYTES);
  private readonly downloads = new CoalescedReads<true | undefined>();

  /** Undefined unless these very versions have been downloaded. */
  of(cluster: string, index: IndexMetadata): IndexDefinition | undefined {
    const [table, settings] = [this.tableOf(cluster, index), this.settingsOf(cluster, index)];
    return table && settings && { table, settings };
  }

  /** Downloads what is missing, at the versions that the cluster has by now. False if no account may. */
  async download(resolved: ResolvedIndices, access: ClusterAccess, refusals: Refusals): Promise<boolean> {
    const { cluster } = access;
    const done = await refusals.first(accountsOf(access), 'definitions', (client) =>
      this.downloads.join(`${cluster}\n${client.id}\n${resolved.facts.digest}`, async () => {
        const lacking = (has: (index: IndexMetadata) => unknown): string[] =>
          [...resolved.indices].filter(([, index]) => !has(index)).map(([name]) => name);
        return (
          (await this.read(
            cluster,
            client,
            lacking((index) => this.tableOf(cluster, index)),
            true,
          )) &&
          this.read(
            cluster,
            client,
            lacking((index) => this.settingsOf(cluster, index)),
            false,
          )
        );
      }),
    );
    return done === true;
  }

  private tableOf(cluster: string, { uuid, versions }: IndexMetadata): FieldTable | undefined {
    return versions && this.tables.get(keyOf(cluster, uuid), versions.mapping);
  }

  private settingsOf(cluster: string, { uuid, versions }: IndexMetadata): SearchSettings | undefined {
    return versions && this.settings.get(keyOf(cluster, uuid), versions.settings);
  }

  private async read(
    cluster: string,
    client: ClusterClient,
    names: string[],
    withMappings: boolean,
  ): Promise<true | undefined> {
    const parts = ['settings', 'settings_version', ...(withMappings ? ['mappings', 'mapping_version'] : [])];
    for (const { path } of inPaths(names, INDICES_PER_READ)) {
      const indices = await readParts(client, path, parts);
      if (!indices) return undefined;
      for (const index of indices) {
        const settings = objectOf(index.settings);
        const key = keyOf(cluster, String(objectOf(settings.index).uuid));
        this.settings.set(key, Number(index.settings_version), readSearchSettings(settings));
        if (!withMappings) continue;
        this.tables.set(key, Number(index.mapping_version), readFieldTable(mappingOf(index)));
        // A large mapping takes milliseconds, so other work gets a turn.
        await nextTurn();
      }
    }
    return true;
  }
}
