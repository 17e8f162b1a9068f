import type { ClusterClient } from '../cluster/client';
import type { Caller } from './caller';

/** What a front end knows about a request before it asks the cluster. */
export interface Credentials {
  /** Calls the cluster as the caller. Its `id` covers the cluster and every header that is forwarded. */
  client: ClusterClient;
  /** Which security the cluster has, where the front end knows. Otherwise the cluster is asked. */
  security: 'off' | 'elasticsearch' | 'opensearch' | 'unknown';
  /** The forwarded headers, `authorization` aside, that are not known to be harmless. Always part of the scope. */
  headers: Record<string, string>;
  /** Whether an `authorization` header is forwarded. The cluster is then asked even if security seems off. */
  hasAuthorization?: boolean;
  space?: string;
}

export interface Identities {
  /**
   * Asks the cluster who the credentials belong to and what they may read, and remembers that for a few
   * seconds. Undefined if the cluster refuses them or cannot say. Never rejects.
   */
  resolve(credentials: Credentials): Promise<Caller | undefined>;
}
