/** The parts of OSD's server API that the plugin uses, beyond those that Kibana has too. */

import type {
  EngineClient,
  EngineSetup,
  EngineStart,
  Fields,
  HostAuth,
  HostRequest,
  HttpSetup,
  SavedObjectsRepository,
  SavedObjectsSetup,
  SavedObjectsStart,
  ScopedClient,
  StrategyLookup,
  StrategyOptions,
  StrategyRegistry,
  StrategyRequest,
  StrategyResponse,
} from '../shared/host_types';

export interface OsdContext {
  core: {
    /** `request` is private in OSD's types, and absent when server code searches. */
    opensearch: { client: ScopedClient; request?: Partial<HostRequest> };
    savedObjects: { client: Pick<SavedObjectsRepository, 'get'> };
  };
  dataSource?: { opensearch: { getClient(id: string): Promise<EngineClient> } };
}

export interface OsdStrategy {
  search(context: OsdContext, request: StrategyRequest, options?: StrategyOptions): Promise<StrategyResponse>;
  cancel?(context: OsdContext, id: string): Promise<void>;
}

export interface Capabilities extends Fields {
  management?: Record<string, Record<string, boolean>>;
}

export interface OsdSetup {
  opensearch: EngineSetup;
  http: HttpSetup<unknown> & { auth: HostAuth };
  savedObjects: SavedObjectsSetup;
  capabilities: {
    registerProvider(provider: () => Capabilities): void;
    registerSwitcher(switcher: (request: HostRequest) => Promise<Capabilities>): void;
  };
}

export interface OsdStart {
  opensearch: EngineStart;
  savedObjects: SavedObjectsStart;
  uiSettings: { asScopedToClient(client: SavedObjectsRepository): { get(key: string): Promise<unknown> } };
}

export interface OsdSetupPlugins {
  data: { search: StrategyRegistry<OsdStrategy> };
}

export interface OsdStartPlugins {
  data: { search: StrategyLookup<OsdStrategy> };
}
