import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'http';
import type { Clock } from '../../common/clock';
import type { Reservation } from '../pipeline/in_flight_budget';
import type { Cluster } from './upstream/cluster';

/** One request on its way to a cluster. */
export interface RequestContext {
  request: IncomingMessage;
  response: ServerResponse;
  cluster: Cluster;
  clock: Clock;
  method: string;
  /** The path and query string as they came, less the cluster's prefix. */
  target: string;
  path: string;
  queryString: string;
  /** The headers to forward. */
  headers: IncomingHttpHeaders;
  /** Fires when the caller leaves. */
  signal: AbortSignal;
  /** Counts what is held for the request, until its answer has been sent. */
  reservation: Reservation;
  /** The body as it came, once it has been taken from `request`. */
  body?: Buffer;
}

/** Calls `listener` once, when the answer has been sent or the caller has left. */
export const whenEnded = ({ response, signal }: RequestContext, listener: () => void): void => {
  if (response.writableFinished || signal.aborted) return listener();
  const end = (): void => {
    response.off('close', end);
    signal.removeEventListener('abort', end);
    listener();
  };
  response.on('close', end);
  // A pipelined response that has not had its turn on the connection never closes.
  signal.addEventListener('abort', end);
};
