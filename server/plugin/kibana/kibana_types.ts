/** The parts of Kibana's server API that the plugin uses, beyond those that OSD has too. */

import type { Observable } from 'rxjs';
import type {
  EngineSetup,
  EngineStart,
  Fields,
  HostAuth,
  HostRequest,
  HttpSetup,
  SavedObjectsSetup,
  SavedObjectsStart,
  ScopedClient,
  StrategyLookup,
  StrategyOptions,
  StrategyRegistry,
  StrategyRequest,
  StrategyResponse,
} from '../shared/host_types';

export interface StrategyDeps {
  request: HostRequest;
  esClient: ScopedClient;
  uiSettingsClient: { get(key: string): Promise<unknown> };
}

export interface KibanaStrategy {
  search(
    request: StrategyRequest,
    options: StrategyOptions,
    deps: StrategyDeps,
  ): Observable<StrategyResponse>;
  cancel?(id: string, options: StrategyOptions, deps: StrategyDeps): Promise<void>;
  extend?(id: string, keepAlive: string, options: StrategyOptions, deps: StrategyDeps): Promise<void>;
}

export interface KibanaSetup {
  elasticsearch: EngineSetup;
  http: HttpSetup<unknown>;
  savedObjects: SavedObjectsSetup;
}

export interface KibanaStart {
  elasticsearch: EngineStart;
  http: { auth: HostAuth };
  savedObjects: SavedObjectsStart;
  /** `get` is internal, and gives nothing when execution contexts are switched off. */
  executionContext?: { get?(): { toJSON(): unknown } | undefined };
}

export interface KibanaAuthz {
  actions: { api: { get(operation: string): string } };
  mode: { useRbacForRequest(request: HostRequest): boolean };
  checkPrivilegesWithRequest(request: HostRequest): {
    globally(wanted: { kibana: string[] }): Promise<{
      privileges: { kibana: Array<{ privilege: string; authorized: boolean }> };
    }>;
  };
}

export interface KibanaSetupPlugins {
  data: { search: StrategyRegistry<KibanaStrategy> };
  features?: { registerKibanaFeature(feature: Fields): void };
}

export interface KibanaStartPlugins {
  data: { search: StrategyLookup<KibanaStrategy> };
  security?: { authz: KibanaAuthz };
  spaces?: { spacesService: { getSpaceId(request: HostRequest): string } };
}
