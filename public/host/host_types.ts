/** The parts of the hosts' browser API that the plugin uses. Neither publishes its types on npm. */

import type { ReactElement } from 'react';

export type HostKind = 'kibana' | 'osd';

export interface Subscribable<T> {
  subscribe(next: (value: T) => void): { unsubscribe(): void };
}

export interface FetchOptions {
  method?: string;
  query?: Record<string, string>;
  headers?: Record<string, string | undefined>;
  body?: string | FormData;
}

export interface HttpReply<Options = FetchOptions> {
  fetchOptions: Options;
  response?: Response;
  body?: unknown;
}

export interface HttpInterceptor<Options> {
  request(options: Options & { path: string }): Partial<Options> | undefined;
  response(reply: HttpReply<Options>): undefined;
  responseError(reply: HttpReply<Options>): undefined;
}

export interface Http {
  basePath: { serverBasePath: string; prepend(path: string): string };
  /** Rejects an error status, with `response` and `body` on the error. */
  fetch(path: string, options: FetchOptions & { asResponse: true }): Promise<HttpReply>;
  intercept<Options extends FetchOptions>(interceptor: HttpInterceptor<Options>): () => void;
}

export interface CoreStart {
  http: Http;
  application: { currentAppId$: Subscribable<string | undefined> };
  chrome: {
    docTitle: { change(title: string): void; reset(): void };
    getBreadcrumbs$(): Subscribable<Array<{ text: unknown }>>;
    navControls: { registerRight(control: { order: number; mount(element: HTMLElement): () => void }): void };
  };
  /** Kibana only. */
  theme?: { theme$: Subscribable<{ darkMode: boolean }> };
  /** Kibana 8.19 and 9.1 onwards. */
  rendering?: { addContext?(element: ReactElement): ReactElement };
}

export interface MountParams {
  element: HTMLElement;
  history: {
    location: { pathname: string };
    push(path: string): void;
    listen(listener: () => void): () => void;
  };
  /** Absent outside the management app. */
  setBreadcrumbs?(crumbs: Array<{ text: string }>): void;
}

export interface App {
  id: string;
  title: string;
  order: number;
  mount(params: MountParams): Promise<() => void>;
}

export interface CoreSetup {
  getStartServices(): Promise<[CoreStart, ...unknown[]]>;
  application: { register(app: App): void };
  chrome?: {
    navGroup?: {
      getNavGroupEnabled(): boolean;
      addNavLinksToGroup(group: object, links: Array<{ id: string; order: number }>): void;
    };
  };
}

export interface SetupPlugins {
  management: { sections: { section: Record<string, { registerApp(app: App): unknown } | undefined> } };
}

export interface StartPlugins {
  /** Only Kibana has search sessions. */
  data: { search: { session?: { getSessionId(): string | undefined } } };
}
