import type { ClientRequest, IncomingHttpHeaders, IncomingMessage, RequestOptions } from 'http';
import { Agent, request } from 'http';
import { Agent as SecureAgent } from 'https';
import type { Readable } from 'stream';
import { abortError } from '../../../common/abort';
import type { CancelTimer, Clock } from '../../../common/clock';
import { formatDuration, SECOND, toMillis } from '../../../common/duration';
import type { HealthNotice } from '../../../common/health';
import type { Logger } from '../../../common/logger';
import { readPemFiles } from '../../../common/pem';
import type { ProxyClusterSettings } from '../settings';
import { closeIfGivenUp, keepReadingAfterWriteError } from './early_answer';

export interface Outgoing {
  method: string;
  /** The path and query string, encoded. */
  target: string;
  headers: IncomingHttpHeaders;
  /** A stream is not touched until a node has accepted the connection. */
  body?: Buffer | Readable;
  /** Whether it is safe to send twice. */
  repeatable?: boolean;
}

/** The cluster gave no whole answer or, with 400, could not read the request. */
export class GatewayError extends Error {
  constructor(
    readonly statusCode: 400 | 502 | 504,
    message: string,
    /** How far the request came: to no node, or into an idle connection that the node had closed. */
    readonly stage?: 'unsent' | 'stale_connection',
  ) {
    super(message);
  }
}

interface Node {
  origin: string;
  basePath: string;
  options: Pick<RequestOptions, 'protocol' | 'host' | 'port'> & { agent: Agent };
  failure?: { at: number; message: string };
}

/** A node that refused a connection is tried last for this long. */
const TRIED_LAST_MS = 5 * SECOND;
/** Below the 60 s after which common load balancers drop an idle connection. */
const IDLE_MS = 30 * SECOND;
/** Each deprecation in a request adds a header to its answer. */
const MAX_HEADER_BYTES = 1024 * 1024;

const causeOf = ({ code, message }: NodeJS.ErrnoException): string => code ?? message;

const nodeAt = (address: string, { tls }: ProxyClusterSettings): Node => {
  const { origin, protocol, hostname, port, pathname } = new URL(address);
  const pooling = { keepAlive: true, timeout: IDLE_MS };
  const agent =
    protocol === 'https:'
      ? new SecureAgent({
          ...pooling,
          ...(tls && readPemFiles(tls)),
          rejectUnauthorized: tls?.verify ?? true,
        })
      : new Agent(pooling);
  const host = hostname.replace(/^\[|\]$/g, '');
  return { origin, basePath: pathname.replace(/\/+$/, ''), options: { protocol, host, port, agent } };
};

const writeBody = (outgoing: ClientRequest, body: Outgoing['body']): void => {
  if (body === undefined || Buffer.isBuffer(body)) {
    outgoing.end(body);
    return;
  }
  body.pipe(outgoing);
  // A node may answer before it has read everything. The rest must still leave the caller's connection.
  outgoing.once('close', () => body.unpipe(outgoing).resume());
};

/** The nodes of one cluster, taken in turn. */
export class Nodes {
  private readonly nodes: Node[];
  private readonly connectMs: number;
  /** The longest silence during a request. */
  readonly responseMs: number;
  private turn = 0;

  constructor(
    settings: ProxyClusterSettings,
    private readonly clock: Clock,
    private readonly logger: Logger,
  ) {
    this.nodes = settings.nodes.map((address) => nodeAt(address, settings));
    this.connectMs = toMillis(settings.timeouts.connect);
    this.responseMs = toMillis(settings.timeouts.response);
  }

  /** Resolves with the head of the answer. Rejects, as reading its body does, with a `GatewayError` or an abort. */
  async send(outgoing: Outgoing, signal?: AbortSignal): Promise<IncomingMessage> {
    const untried = this.inOrder();
    for (;;) {
      const node = untried[0] as Node;
      try {
        return await this.sendTo(node, outgoing, signal);
      } catch (error) {
        if (!(error instanceof GatewayError)) throw error;
        // Each such failure takes a connection out of the pool, so this ends.
        if (error.stage === 'stale_connection' && outgoing.repeatable) continue;
        if (error.stage !== 'unsent') throw error;
        if (!node.failure) this.logger.warn(`${node.origin}: ${error.message}`);
        node.failure = { at: this.clock.monotonic(), message: error.message };
        untried.shift();
        if (untried.length === 0) throw error;
      }
    }
  }

  notices(): HealthNotice[] {
    return this.nodes.flatMap(({ origin, failure }) =>
      failure
        ? {
            id: `node ${origin}`,
            level: 'warning',
            title: `${origin} is unreachable`,
            detail: failure.message,
          }
        : [],
    );
  }

  close(): void {
    for (const { options } of this.nodes) options.agent.destroy();
  }

  private inOrder(): Node[] {
    const { nodes, clock } = this;
    this.turn = (this.turn + 1) % nodes.length;
    const failedLately = ({ failure }: Node): number =>
      Number(failure !== undefined && clock.monotonic() - failure.at < TRIED_LAST_MS);
    return [...nodes.slice(this.turn), ...nodes.slice(0, this.turn)].sort(
      (a, b) => failedLately(a) - failedLately(b),
    );
  }

  private sendTo(
    node: Node,
    { method, target, headers, body }: Outgoing,
    signal?: AbortSignal,
  ): Promise<IncomingMessage> {
    return new Promise((resolve, reject) => {
      if (signal?.aborted) throw abortError();
      const path = node.basePath + target;
      const outgoing = request({ ...node.options, method, path, headers, maxHeaderSize: MAX_HEADER_BYTES });
      let incoming: IncomingMessage | undefined;
      let connected = false;
      let cancelConnectTimeout: CancelTimer | undefined;
      const fail = (error: Error): void => void (incoming ?? outgoing).destroy(error);
      const abort = (): void => fail(abortError());

      const begin = (): void => {
        connected = true;
        cancelConnectTimeout?.();
        if (node.failure) this.logger.info(`${node.origin} can be reached again.`);
        node.failure = undefined;
        outgoing.setTimeout(this.responseMs, () =>
          fail(new GatewayError(504, `The cluster sent nothing for ${formatDuration(this.responseMs)}.`)),
        );
        writeBody(outgoing, body);
      };

      outgoing.once('socket', (socket) => {
        if (outgoing.reusedSocket) return begin();
        keepReadingAfterWriteError(socket);
        cancelConnectTimeout = this.clock.setTimer('timeout', this.connectMs, () =>
          fail(new Error(`no connection within ${formatDuration(this.connectMs)}`)),
        );
        socket.once(node.options.protocol === 'https:' ? 'secureConnect' : 'connect', begin);
      });
      outgoing.once('response', (response) => {
        // Whoever reads the body listens too, but may not have begun.
        incoming = response.on('error', () => undefined);
        closeIfGivenUp(outgoing, response);
        resolve(response);
      });
      outgoing.on('error', (error) => {
        if (error instanceof GatewayError || error.name === 'AbortError') return reject(error);
        if (!connected)
          return reject(
            new GatewayError(502, `The cluster cannot be reached (${causeOf(error)}).`, 'unsent'),
          );
        const stage = outgoing.reusedSocket ? 'stale_connection' : undefined;
        reject(new GatewayError(502, `The connection to the cluster failed (${causeOf(error)}).`, stage));
      });
      outgoing.once('close', () => {
        cancelConnectTimeout?.();
        signal?.removeEventListener('abort', abort);
      });
      signal?.addEventListener('abort', abort);
    });
  }
}
