import type { ServerResponse } from 'http';
import type { Report } from '../../../common/outcome';
import type { Reply } from '../upstream/cluster';
import { relayedHeaders } from './headers';

export type Verdict = Pick<Report, 'status' | 'reason'>;

export const MISS: Verdict = { status: 'miss' };
export const NOT_A_SEARCH: Verdict = { status: 'bypass', reason: 'not_a_search' };

/** The header of RFC 9211, as a name and a value. */
export const cacheStatus = ({ status, reason }: Verdict): [string, string] => [
  'Cache-Status',
  status === 'hit' ? 'query-cache; hit' : `query-cache; fwd=${status}${reason ? `; detail=${reason}` : ''}`,
];

/** `headers` are names and values in turn. */
export const send = (
  response: ServerResponse,
  status: number,
  headers: readonly string[],
  body: Buffer | string,
  verdict: Verdict = NOT_A_SEARCH,
): void => {
  const length = String(Buffer.byteLength(body));
  response.writeHead(status, [...headers, 'Content-Length', length, ...cacheStatus(verdict)]).end(body);
};

/** The cluster's own status, headers and bytes. */
export const relay = (
  response: ServerResponse,
  reply: Reply,
  verdict: Verdict,
  more: readonly string[] = [],
): void =>
  send(response, reply.status, [...relayedHeaders(reply, ['content-length']), ...more], reply.sent, verdict);

const ERROR_TYPES = {
  400: 'illegal_argument_exception',
  403: 'security_exception',
  404: 'resource_not_found_exception',
  500: 'proxy_exception',
  502: 'bad_gateway_exception',
  504: 'gateway_timeout_exception',
};

/** An error of the proxy's own, in the shape that the engine's clients read. */
export const sendError = (
  response: ServerResponse,
  status: keyof typeof ERROR_TYPES,
  reason: string,
  verdict?: Verdict,
): void => {
  const cause = { type: ERROR_TYPES[status], reason };
  const body = JSON.stringify({ error: { root_cause: [cause], ...cause }, status });
  send(response, status, ['Content-Type', 'application/json'], body, verdict);
};
