/** The parts of the server API that Kibana and OSD have in common. Neither publishes its types on npm. */

import type { Logger } from '../../../common/logger';

export type Fields = Record<string, unknown>;

export interface Subscribable<T> {
  subscribe(next: (value: T) => void): { unsubscribe(): void };
}

export interface InitializerContext {
  env: { packageInfo: { version: string }; instanceUuid?: string };
  logger: { get(): Logger };
  /** Only Kibana has `get`. */
  config: { get?(): unknown; create(): Subscribable<unknown> };
}

export interface HostRequest {
  id: string;
  /** The same in every lifecycle step of one HTTP request. */
  uuid: string;
  headers: Record<string, string | string[] | undefined>;
  /** The concrete path, without base path or space. */
  route: { path: string };
  query?: unknown;
  body?: unknown;
  isFakeRequest?: boolean;
}

export interface HostAuth {
  get(request: HostRequest): { status: 'authenticated' | 'unauthenticated' | 'unknown'; state?: unknown };
}

export interface ResponseFactory {
  custom(options: { statusCode: number; body: Buffer; headers: Record<string, string> }): unknown;
}

export type HostRouter<Context> = Record<
  'get' | 'put' | 'post',
  (
    route: Fields,
    handler: (context: Context, request: HostRequest, response: ResponseFactory) => Promise<unknown>,
  ) => void
>;

export interface HttpSetup<Context> {
  createRouter(): HostRouter<Context>;
  getServerInfo(): { name: string };
  registerOnPreResponse(
    handler: (
      request: HostRequest,
      response: unknown,
      toolkit: { next(extensions?: { headers: Record<string, string> }): unknown },
    ) => unknown,
  ): void;
}

export interface SavedObject {
  version?: string;
  attributes: Fields;
}

export interface SavedObjectsRepository {
  get(type: string, id: string): Promise<SavedObject>;
  create(type: string, attributes: Fields, options: { id: string }): Promise<unknown>;
  update(type: string, id: string, attributes: Fields, options: { version: string }): Promise<unknown>;
}

export interface SavedObjectsSetup {
  registerType(type: Fields): void;
}

export interface SavedObjectsStart {
  createInternalRepository(hiddenTypes: string[]): SavedObjectsRepository;
}

/** The official client of either engine. Only OpenSearch's promise has `abort`. */
export interface EngineClient {
  transport: {
    request(
      params: Fields,
      options: Fields,
    ): Promise<{ statusCode: number; body: unknown }> & { abort?(): void };
  };
}

export interface ScopedClient {
  asCurrentUser: EngineClient;
}

export interface EngineStart {
  client: { asInternalUser: EngineClient; asScoped(request: Pick<HostRequest, 'headers'>): ScopedClient };
}

export interface EngineSetup {
  legacy: { config$: Subscribable<{ requestHeadersWhitelist: string | string[] }> };
}

export interface StrategyRequest extends Fields {
  id?: string;
  params?: Fields;
}

export interface StrategyOptions extends Fields {
  abortSignal?: AbortSignal;
  strategy?: string | symbol;
}

export interface StrategyResponse extends Fields {
  id?: string;
  rawResponse: unknown;
  isRunning?: boolean;
  isPartial?: boolean;
}

export interface StrategyRegistry<Strategy> {
  registerSearchStrategy(name: string, strategy: Strategy): void;
}

export interface StrategyLookup<Strategy> {
  /** Throws for a name that this version does not have. */
  getSearchStrategy(name: string): Strategy;
}
