import type { ReactElement } from 'react';

export interface ApiRequest {
  method: 'GET' | 'PUT' | 'POST';
  /** Below the API prefix, such as `stats`. */
  path: string;
  query?: Record<string, string>;
  body?: unknown;
}

/** What the management app needs from Kibana, OSD or the proxy's page. */
export interface AppHost {
  kind: 'kibana' | 'osd' | 'proxy';
  /** Resolves for every HTTP status, with the parsed body. Rejects only when there is no reply. */
  request(request: ApiRequest): Promise<{ status: number; body: unknown }>;
  /** Renders into `element` under the host's theme and React version, and gives the way to unmount. */
  render(app: ReactElement, element: HTMLElement): () => void;
  darkMode: boolean;
  /** The page named in the address, such as `rules`, so that links and the back button work. */
  location: { page(): string; go(page: string): void; listen(listener: () => void): () => void };
  /** Absent in the proxy, which has no dashboards. */
  dashboardUrl?(id: string, space: string | undefined): string;
  /** Imports saved objects as the current user. Absent in the proxy. */
  importSavedObjects?(ndjson: string): Promise<void>;
}
