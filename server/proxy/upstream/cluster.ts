import type { IncomingHttpHeaders, IncomingMessage } from 'http';
import type { Clock } from '../../../common/clock';
import type { Logger } from '../../../common/logger';
import type { ClusterClient, ClusterReply, ClusterRequest, Json } from '../../cache';
import { digest, parseAnswer, stringifyJson } from '../../cache';
import { decompress, readUpTo } from '../http/body';
import { acceptsGzip, PRODUCT_HEADER } from '../http/headers';
import type { ClusterSettings } from '../settings';
import type { Outgoing } from './nodes';
import { GatewayError, Nodes } from './nodes';

/** Larger answers are not held in memory, and so not cached. */
export const MAX_ANSWER_BYTES = 64 * 1024 * 1024;

/** An answer that has been read to its end. */
export interface Reply {
  status: number;
  headers: IncomingHttpHeaders;
  rawHeaders: string[];
  /** As the cluster sent it, which may be compressed. */
  sent: Buffer;
  body: Buffer;
}

/** The answer cannot be held or decoded, so it can only be streamed. */
export class UnreadableAnswer extends Error {
  /** The cluster did not fail, so `staleIfError` does not apply. */
  readonly statusCode = 200;

  constructor(readonly reason: 'too_large' | 'unreadable') {
    super('The answer cannot be read into memory');
  }
}

const jsonOrText = (bytes: Buffer): Json => {
  const text = bytes.toString();
  try {
    return parseAnswer(text);
  } catch {
    return text;
  }
};

const encodeBody = (body: ClusterRequest['body']): { type: string; text: string } | undefined =>
  Array.isArray(body)
    ? { type: 'application/x-ndjson', text: body.map((line) => `${stringifyJson(line)}\n`).join('') }
    : body && { type: 'application/json', text: stringifyJson(body) };

/** One cluster behind the proxy. */
export class Cluster {
  readonly path: string;
  readonly keyPrefix: string;
  readonly nodes: Nodes;
  readonly asServer?: ClusterClient;
  /** What the cluster last called itself. Elastic's clients refuse an answer that does not say. */
  product?: string;

  constructor(settings: ClusterSettings, clock: Clock, logger: Logger) {
    this.path = settings.path;
    this.keyPrefix = settings.keyPrefix;
    this.nodes = new Nodes(settings, clock, logger);
    if (settings.probeAuth) {
      const { username, password } = settings.probeAuth;
      const authorization = `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;
      this.asServer = this.clientWith({ authorization });
    }
  }

  async open(outgoing: Outgoing, signal?: AbortSignal): Promise<IncomingMessage> {
    const incoming = await this.nodes.send(outgoing, signal);
    this.product = (incoming.headers[PRODUCT_HEADER] as string | undefined) ?? this.product;
    return incoming;
  }

  /** Resolves for every status. */
  async fetch(outgoing: Outgoing & { body?: Buffer }, signal?: AbortSignal): Promise<Reply> {
    const {
      'accept-encoding': encodings,
      'transfer-encoding': _,
      'content-length': __,
      ...headers
    } = outgoing.headers;
    if (acceptsGzip(encodings)) headers['accept-encoding'] = 'gzip';
    if (outgoing.body) headers['content-length'] = String(outgoing.body.length);
    const incoming = await this.open({ repeatable: true, ...outgoing, headers }, signal);

    const sent = await readUpTo(incoming, MAX_ANSWER_BYTES).catch((error: Error) => {
      throw error instanceof GatewayError || error.name === 'AbortError'
        ? error
        : new GatewayError(502, 'The cluster broke off its answer.');
    });
    if (!sent) incoming.destroy();
    const body = sent ? await decompress(sent, incoming.headers, MAX_ANSWER_BYTES) : 'too_large';
    if (typeof body === 'string') throw new UnreadableAnswer(body);
    const { statusCode: status = 502, rawHeaders } = incoming;
    return { status, headers: incoming.headers, rawHeaders, sent: sent ?? body, body };
  }

  /** A client that is whoever `identity` says. Equal headers must be given in the same order. */
  clientWith(identity: Record<string, string>): ClusterClient {
    const request = async ({ method, path, query, body, signal }: ClusterRequest): Promise<ClusterReply> => {
      const queryString = new URLSearchParams(query).toString();
      const encoded = encodeBody(body);
      const reply = await this.fetch(
        {
          method,
          target: queryString === '' ? path : `${path}?${queryString}`,
          headers: {
            ...identity,
            accept: 'application/json',
            'user-agent': 'query-cache',
            ...(encoded && { 'content-type': encoded.type }),
          },
          body: encoded && Buffer.from(encoded.text),
          repeatable: method === 'GET' || path.endsWith('/_search'),
        },
        signal,
      );
      return { status: reply.status, body: jsonOrText(reply.body) };
    };
    return { id: digest(JSON.stringify([this.keyPrefix, identity])), request };
  }
}
