import type { Clock } from '../../common/clock';
import type { HealthNotice } from '../../common/health';
import type { ClusterAccess } from '../cluster/client';
import type { Configuration } from '../config/configuration';
import type { Caller } from '../identity/caller';
import type { Adviser } from '../observability/advice';
import type { RequestLog } from '../observability/request_log';
import type { Fleet } from '../observability/statistics/fleet';
import type { RecentSearches } from '../observability/statistics/recent_searches';
import type { Recorder } from '../observability/statistics/recorder';
import type { Search } from '../pipeline/call';
import type { Pipeline } from '../pipeline/pipeline';
import type { Purges } from '../purge/purges';
import type { Store } from '../store/store';

/** Where the core runs. */
export interface Deployment {
  host: { kind: 'kibana' | 'osd' | 'proxy'; version: string };
  /** `id` differs for each node of a fleet. */
  node: { id: string; name: string };
}

/** What the routes work with. */
export interface AdminParts extends Deployment {
  clock: Clock;
  configuration: Configuration;
  pipeline: Pipeline;
  store: Store;
  purges: Purges;
  recorder: Recorder;
  fleet: Fleet;
  recent: RecentSearches;
  adviser: Adviser;
  requestLog: RequestLog;
  notices?(): Promise<HealthNotice[]>;
  onFault(error: unknown): void;
}

export interface AdminRoute {
  method: 'GET' | 'PUT' | 'POST';
  /** Below the front end's API prefix, such as `stats`. It has no parameters. */
  path: string;
  /** What the front end must check first. `none` is any signed-in user. */
  privilege: 'none' | 'read' | 'manage';
}

export interface AdminRequest {
  query: Record<string, string>;
  body: unknown;
  /** Whether the caller may also manage, which shows query text on routes that need only `read`. */
  canManage: boolean;
  /** The administrator as a searcher, for `explain`. */
  caller(): Promise<Caller | undefined>;
  access: ClusterAccess;
  /** Adds what the front end would add to this caller's search, so that `explain` gives the entry's own key. */
  asSent?(search: Search): Search;
}

/** A string is sent as it is, with `contentType`; anything else as JSON. An error's body has a `message`. */
export interface AdminResponse {
  status: number;
  body: unknown;
  contentType?: string;
}

export interface Admin {
  /** Never rejects. */
  handle(route: AdminRoute, request: AdminRequest): Promise<AdminResponse>;
}
