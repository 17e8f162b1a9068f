import type { IncomingMessage } from 'http';
import { Readable } from 'stream';
import type { Clock } from '../../../common/clock';
import type { Logger } from '../../../common/logger';
import type { AccountSettings } from '../../../common/settings/account';
import { basicAuthorization } from '../../../common/settings/account';
import type { ClusterClient, ClusterReply, ClusterRequest } from '../../cluster/client';
import { RoleDefinitions } from '../../identity/role_definitions';
import { digest } from '../../json/digest';
import type { Json } from '../../json/json';
import { stringifyJson } from '../../json/json';
import { parseAnswer } from '../../json/parse';
import type { InFlightBudget, Reservation } from '../../pipeline/in_flight_budget';
import { decompress, readWithin } from '../http/body';
import { acceptsGzip, PRODUCT_HEADER } from '../http/headers';
import { LARGE_BODY_BYTES, waitToParse } from '../http/event_loop';
import type { ProxyClusterSettings } from '../settings';
import type { Outgoing } from './nodes';
import { GatewayError, Nodes } from './nodes';
import type { ReplyHead } from './streamed_reply';
import { headOf, StreamedReply } from './streamed_reply';

/** Larger answers are not held in memory, and so not cached. */
const MAX_ANSWER_BYTES = 64 * 1024 * 1024;
/** So that identities can be looked up, an administrator's included, while the budget is spent. */
const ASSURED_REPLY_BYTES = 64 * 1024;

/** An answer that has been read to its end. */
export interface BufferedReply extends ReplyHead {
  /** As the cluster sent it, which may be compressed. */
  sent: Buffer;
  body: Buffer;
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
  readonly roleDefinitions?: RoleDefinitions;
  /** What the cluster last called itself. Elastic's clients refuse an answer that does not say. */
  product?: string;

  constructor(
    settings: ProxyClusterSettings,
    private readonly budget: InFlightBudget,
    private readonly clock: Clock,
    logger: Logger,
  ) {
    this.path = settings.path;
    this.keyPrefix = settings.keyPrefix;
    this.nodes = new Nodes(settings, clock, logger);
    const { path, probeAuth, rolesAuth } = settings;
    const clientOf = (account: AccountSettings): ClusterClient =>
      this.clientWith({ authorization: basicAuthorization(account) });
    this.asServer = probeAuth && clientOf(probeAuth);
    this.roleDefinitions =
      rolesAuth && new RoleDefinitions({ client: clientOf(rolesAuth), path, clock, logger });
  }

  async open(outgoing: Outgoing, signal?: AbortSignal): Promise<IncomingMessage> {
    const incoming = await this.nodes.send(outgoing, signal);
    this.product = (incoming.headers[PRODUCT_HEADER] as string | undefined) ?? this.product;
    return incoming;
  }

  /**
   * Resolves for every status. Rejects with a `StreamedReply` if the answer cannot be held.
   *
   * @param holder Counts the answer for as long as it lasts. Without one, it counts only while it is read.
   */
  async fetch(
    outgoing: Outgoing & { body?: Buffer },
    signal?: AbortSignal,
    holder?: Reservation,
  ): Promise<BufferedReply> {
    const {
      'accept-encoding': encodings,
      'transfer-encoding': _,
      'content-length': __,
      ...headers
    } = outgoing.headers;
    if (acceptsGzip(encodings)) headers['accept-encoding'] = 'gzip';
    if (outgoing.body) headers['content-length'] = String(outgoing.body.length);
    const incoming = await this.open({ repeatable: true, ...outgoing, headers }, signal);

    const head = headOf(incoming);
    const reservation = holder?.retain() ?? this.budget.reserve(ASSURED_REPLY_BYTES);
    try {
      const sent = await readWithin(incoming, MAX_ANSWER_BYTES, reservation).catch((error: Error) => {
        throw error instanceof GatewayError || error.name === 'AbortError'
          ? error
          : new GatewayError(502, 'The cluster broke off its answer.');
      });
      if (typeof sent === 'string') throw new StreamedReply(sent, head, incoming);
      const body = await decompress(sent, head.headers, MAX_ANSWER_BYTES, reservation);
      if (typeof body === 'string') throw new StreamedReply(body, head, Readable.from([sent]));
      if (body.length > LARGE_BODY_BYTES) await waitToParse(this.clock);
      return { ...head, sent, body };
    } finally {
      reservation.release();
    }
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
