import type { Json, JsonObject } from '../json/json';

export interface ClusterRequest {
  method: 'GET' | 'HEAD' | 'POST' | 'PUT' | 'DELETE';
  /** Starts with a slash, and is already URL-encoded. */
  path: string;
  query?: Record<string, string>;
  /** A list is sent as newline-delimited JSON. */
  body?: JsonObject | JsonObject[];
  signal?: AbortSignal;
}

export interface ClusterReply {
  status: number;
  body: Json;
}

/** Plain calls to the cluster under one account. */
export interface ClusterClient {
  /** Equal for two clients only if they reach the same cluster with the same rights. Never logged. */
  readonly id: string;
  /** Resolves for every HTTP status, and rejects only when there is no reply. It does not retry. */
  request(request: ClusterRequest): Promise<ClusterReply>;
}

/** The accounts that the cache can use on behalf of one search. */
export interface ClusterAccess {
  /** Tells clusters apart in keys and tables: a proxy's key prefix, a data source, or a cluster's UUID. */
  cluster: string;
  asCaller: ClusterClient;
  /** The host's own account, or the proxy's `probeAuth`. */
  asServer?: ClusterClient;
}
