import { once } from 'node:events';
import type { IncomingHttpHeaders, RequestListener, ServerResponse } from 'node:http';
import { createServer, request as httpRequest } from 'node:http';
import type { RequestOptions, ServerOptions } from 'node:https';
import { createServer as createSecureServer, request as httpsRequest } from 'node:https';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';

export interface Seen {
  method: string;
  url: string;
  headers: IncomingHttpHeaders;
  bytes: Buffer;
  text: string;
}

/** One request whose bytes are neither encoded nor decoded on the way. */
export const sendBytes = async (
  url: string,
  method: string,
  headers: object = {},
  body?: Buffer,
  options: RequestOptions = {},
) => {
  const length = body && !('transfer-encoding' in headers) ? { 'content-length': body.length } : {};
  const request = url.startsWith('https:') ? httpsRequest : httpRequest;
  const [response] = await once(
    request(url, { method, headers: { ...headers, ...length }, ...options }).end(body),
    'response',
  );
  return { status: response.statusCode, headers: response.headers, bytes: await buffer(response) };
};

export const startServer = async (listener: RequestListener, tls?: ServerOptions) => {
  const server = tls ? createSecureServer(tls, listener) : createServer(listener);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    server,
    url: `${tls ? 'https' : 'http'}://127.0.0.1:${(server.address() as AddressInfo).port}`,
    close: () => new Promise((done) => server.close(done).closeAllConnections()),
  };
};

export const sendJson = (response: ServerResponse, body: unknown, status = 200, headers: object = {}) => {
  response.writeHead(status, { 'content-type': 'application/json', ...headers });
  response.end(typeof body === 'string' ? body : JSON.stringify(body));
};

const startRecording = async (
  answer: (seen: Seen, response: ServerResponse) => unknown,
  tls?: ServerOptions,
) => {
  const seen: Seen[] = [];
  const server = await startServer(async (request, response) => {
    const { method = '', url = '', headers } = request;
    const bytes = await buffer(request);
    const each = { method, url, headers, bytes, text: bytes.toString() };
    seen.push(each);
    await answer(each, response);
  }, tls);
  return { ...server, seen, forget: () => void seen.splice(0) };
};

export const forward = async (
  engineUrl: string,
  { method, url, headers, bytes }: Seen,
  response: ServerResponse,
) => {
  const reply = await sendBytes(engineUrl + url, method, headers, bytes.length > 0 ? bytes : undefined);
  response.writeHead(reply.status, reply.headers).end(reply.bytes);
};

/** Stands before a real engine, and keeps each request that reaches it. */
export const startRecorder = (engineUrl: string, tls?: ServerOptions) =>
  startRecording((seen, response) => forward(engineUrl, seen, response), tls);

/**
 * A cluster without security, for what no engine from Maven Central can do. `answer` gives false for a request
 * that it does not know.
 */
export const startStandIn = (
  answer: (seen: Seen, response: ServerResponse) => unknown,
  tls?: ServerOptions,
) =>
  startRecording(async (seen, response) => {
    if ((await answer(seen, response)) !== false) return;
    if (seen.url === '/') sendJson(response, { version: { number: '8.19.0' } });
    else sendJson(response, { error: 'no handler found for uri' }, 400);
  }, tls);
