import type { ServerResponse } from 'http';
import type { Readable } from 'stream';
import type { Report } from '../../../common/outcome';
import type { RequestContext } from '../request_context';
import { whenEnded } from '../request_context';
import type { BufferedReply } from '../upstream/cluster';
import type { ReplyHead } from '../upstream/streamed_reply';
import { relayedHeaders } from './headers';
import { queueResume } from './event_loop';

export type CacheStatus = Pick<Report, 'status' | 'reason'>;

export const MISS: CacheStatus = { status: 'miss' };
export const NOT_A_SEARCH: CacheStatus = { status: 'bypass', reason: 'not_a_search' };

/** The header of RFC 9211, as a name and a value. */
export const cacheStatusHeader = ({ status, reason }: CacheStatus): [string, string] => [
  'Cache-Status',
  status === 'hit' ? 'query-cache; hit' : `query-cache; fwd=${status}${reason ? `; detail=${reason}` : ''}`,
];

export const lengthOf = (parts: ReadonlyArray<Buffer | string>): number =>
  parts.reduce((sum, part) => sum + Buffer.byteLength(part), 0);

/** `headers` are names and values in turn. A body in parts is sent without being copied into one. */
export const send = (
  response: ServerResponse,
  status: number,
  headers: readonly string[],
  body: Buffer | string | readonly Buffer[],
  outcome: CacheStatus = NOT_A_SEARCH,
): void => {
  const parts = typeof body === 'string' || Buffer.isBuffer(body) ? [body] : body;
  response.writeHead(status, [
    ...headers,
    'Content-Length',
    String(lengthOf(parts)),
    ...cacheStatusHeader(outcome),
  ]);
  for (const part of parts.slice(0, -1)) response.write(part);
  response.end(parts.at(-1));
};

/** Sends no faster than the caller reads. A body that breaks off ends the connection, so it never looks whole. */
export const sendStream = (
  context: RequestContext,
  status: number,
  headers: readonly string[],
  body: Readable,
  outcome: CacheStatus,
): void => {
  const { response } = context;
  if (body.destroyed) return void response.destroy();
  whenEnded(context, () => body.destroy());
  response.writeHead(status, [...headers, ...cacheStatusHeader(outcome)]);
  // `pipe` would go on at once, and hundreds of fast streams would then make one iteration of the event loop last seconds.
  response.on('drain', () => queueResume(body));
  body
    .on('data', (chunk: Buffer) => response.write(chunk) || body.pause())
    .on('end', () => response.end())
    .on('error', () => response.destroy())
    .resume();
};

export const relayStream = (
  context: RequestContext,
  head: ReplyHead,
  body: Readable,
  outcome: CacheStatus,
  more: readonly string[] = [],
): void => sendStream(context, head.status, [...relayedHeaders(head), ...more], body, outcome);

/** The cluster's own status, headers and bytes. */
export const relay = (
  response: ServerResponse,
  reply: BufferedReply,
  outcome: CacheStatus,
  more: readonly string[] = [],
): void =>
  send(response, reply.status, [...relayedHeaders(reply, ['content-length']), ...more], reply.sent, outcome);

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
  outcome?: CacheStatus,
): void => {
  const cause = { type: ERROR_TYPES[status], reason };
  const body = JSON.stringify({ error: { root_cause: [cause], ...cause }, status });
  send(response, status, ['Content-Type', 'application/json'], body, outcome);
};
