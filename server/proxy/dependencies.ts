import type { Clock } from '../../common/clock';
import type { Logger } from '../../common/logger';
import type { QueryCache } from '../core/contract';
import type { ProxySettings } from './settings';
import type { AccountOf } from './upstream/account';
import type { Cluster } from './upstream/cluster';

export interface ProxyDependencies {
  clock: Clock;
  logger: Logger;
  /** The folder with the bundled management app. Without it only the API is served. */
  pageDir?: string;
}

/** What the routes of a running proxy share. */
export interface ProxyParts extends ProxyDependencies {
  settings: ProxySettings;
  cache: QueryCache;
  clusters: readonly Cluster[];
  /** The cluster that the app's query tester and the request log use. */
  home: Cluster;
  accountOf: AccountOf;
}
