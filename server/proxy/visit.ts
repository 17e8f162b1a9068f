import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'http';
import type { Cluster } from './upstream/cluster';

/** One request on its way to a cluster. */
export interface Visit {
  request: IncomingMessage;
  response: ServerResponse;
  cluster: Cluster;
  method: string;
  /** The path and query string as they came, less the cluster's prefix. */
  target: string;
  path: string;
  queryString: string;
  /** The headers to forward. */
  headers: IncomingHttpHeaders;
  /** Fires when the caller leaves. */
  signal: AbortSignal;
  /** The body as it came, once it has been taken from `request`. */
  body?: Buffer;
}
