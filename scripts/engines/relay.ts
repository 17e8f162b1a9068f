import { once } from 'node:events';
import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import { Agent, createServer, request as httpRequest } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import { buffer } from 'node:stream/consumers';

export interface RelayedRequest {
  method: string;
  url: string;
  headers: IncomingHttpHeaders;
  body: Buffer;
  /** Fires if the sender leaves before it has had its reply. */
  signal: AbortSignal;
}

export interface RelayedReply {
  status: number;
  headers: IncomingHttpHeaders;
  body: Buffer;
}

/** Decides the reply. If it rejects, the connection is cut. */
export type Interceptor = (
  request: RelayedRequest,
  forward: () => Promise<RelayedReply>,
) => Promise<RelayedReply>;

export interface Relay {
  url: string;
  /** Cuts every connection and refuses new ones. */
  stop(): Promise<void>;
  /** Listens again, on the same port. */
  resume(): Promise<void>;
}

/** Stands in front of an engine on loopback, to watch or to disturb what reaches it. */
export const startRelay = async (engineUrl: string, intercept: Interceptor): Promise<Relay> => {
  const agent = new Agent({ keepAlive: true });
  const sockets = new Set<Socket>();

  const forward = async ({ url, body, ...options }: RelayedRequest): Promise<RelayedReply> => {
    const reply = await new Promise<IncomingMessage>((resolve, reject) => {
      httpRequest(engineUrl + url, { ...options, agent }, resolve)
        .on('error', reject)
        .end(body);
    });
    return { status: reply.statusCode ?? 502, headers: reply.headers, body: await buffer(reply) };
  };

  const relay = async (incoming: IncomingMessage, outgoing: ServerResponse): Promise<void> => {
    const controller = new AbortController();
    outgoing.on('close', () => outgoing.writableEnded || controller.abort());
    const { method = 'GET', url = '/', headers } = incoming;
    const request = { method, url, headers, body: await buffer(incoming), signal: controller.signal };
    const reply = await intercept(request, () => forward(request));
    const { 'transfer-encoding': _encoding, ...kept } = reply.headers;
    outgoing.writeHead(
      reply.status,
      method === 'HEAD' ? kept : { ...kept, 'content-length': reply.body.length },
    );
    outgoing.end(reply.body);
  };

  const server = createServer((incoming, outgoing) =>
    relay(incoming, outgoing).catch(() => outgoing.destroy()),
  );
  // Like the engine, it leaves idle connections open.
  server.keepAliveTimeout = 0;
  server.on('connection', (socket) => sockets.add(socket.on('close', () => sockets.delete(socket))));
  const listen = async (port: number): Promise<void> => {
    await once(server.listen(port, '127.0.0.1'), 'listening');
  };
  await listen(0);
  const { port } = server.address() as AddressInfo;

  return {
    url: `http://127.0.0.1:${port}`,
    resume: () => listen(port),
    async stop() {
      const closed = new Promise((resolve) => server.close(resolve));
      for (const socket of sockets) socket.destroy();
      agent.destroy();
      await closed;
    },
  };
};
