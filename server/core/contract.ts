import type { Clock } from '../../common/clock';
import type { HealthNotice } from '../../common/health';
import type { Logger } from '../../common/logger';
import type { Rule } from '../../common/rules';
import type { Settings } from '../../common/settings';
import type { Admin, Deployment } from '../admin/admin_contract';
import type { ClusterClient } from '../cluster/client';
import type { SavedStateStore } from '../config/saved_state_store';
import type { Identities } from '../identity';
import type { CacheEvents, CacheListener } from '../observability/listeners';
import type { Pipeline } from '../pipeline/pipeline';
import type { PurgeConditions, Purges } from '../purge/purges';
import type { CustomModifier } from '../query/modifiers';

export interface QueryCacheOptions extends Deployment {
  settings: Settings;
  clock: Clock;
  logger: Logger;
  saved: SavedStateStore;
  /** The host's own account on the default cluster, for the request log. */
  serverClient?(): ClusterClient | undefined;
  /** What only the front end knows, such as a host setting that routes searches around the cache. */
  notices?(): Promise<HealthNotice[]>;
}

/** What another plugin finds under `queryCache` in its `setup`. */
export interface QueryCacheSetup {
  /** Throws if the name is taken. */
  registerModifier(name: string, modifier: CustomModifier): void;
  /** Gives the way to stop listening. */
  on<Name extends keyof CacheEvents>(name: Name, listener: CacheListener<Name>): () => void;
  /**
   * Gives the number of entries removed on this node, and logs it if the others could not be told. Rejects, having
   * purged nothing, if a condition is unknown or invalid.
   */
  purge(conditions: PurgeConditions): Promise<number>;
}

/** The whole core, as a front end sees it. Making one starts nothing and waits for nothing. */
export interface QueryCache extends QueryCacheSetup {
  pipeline: Pipeline;
  identities: Identities;
  admin: Admin;
  /** The same array until they change, and undefined while they cannot be read. */
  rules(): readonly Rule[] | undefined;
  /** What is in force now: the settings file, with what administrators saved over it. */
  settings(): Settings;
  purges: Pick<Purges, 'submit' | 'catchUp'>;
  /** Tells of a change to mappings, aliases or indices that the front end saw pass. */
  metadataChanged(cluster: string): void;
  /** Reads the saved rules and keeps watching them. Until the first read, searches bypass. Never rejects. */
  start(): Promise<void>;
  close(): Promise<void>;
}
