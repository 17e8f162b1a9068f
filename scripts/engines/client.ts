import type { IncomingHttpHeaders } from 'node:http';
import { request as httpRequest } from 'node:http';

export interface Reply<T = unknown> {
  status: number;
  headers: IncomingHttpHeaders;
  text: string;
  /** The parsed text, if it is JSON. */
  body: T;
}

export interface RequestOptions {
  headers?: Record<string, string>;
  signal?: AbortSignal;
}

/** A body is sent as it is if it is a string, as NDJSON if it is an array, and otherwise as JSON. */
export interface Client {
  readonly url: string;
  /** Gives the reply, whatever its status. */
  send<T = unknown>(
    method: string,
    path: string,
    body?: unknown,
    options?: RequestOptions,
  ): Promise<Reply<T>>;
  /** Gives the parsed body, and rejects unless the request succeeded, every item of a bulk included. */
  request<T = unknown>(method: string, path: string, body?: unknown, options?: RequestOptions): Promise<T>;
}

const encode = (body: unknown): string | undefined => {
  if (body === undefined || typeof body === 'string') return body;
  return Array.isArray(body)
    ? body.map((line) => `${JSON.stringify(line)}\n`).join('')
    : JSON.stringify(body);
};

const decode = (text: string): unknown => {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
};

export const createClient = (url: string, defaultHeaders: Record<string, string> = {}): Client => {
  const send = <T>(method: string, path: string, body?: unknown, options: RequestOptions = {}) =>
    new Promise<Reply<T>>((resolve, reject) => {
      const payload = encode(body);
      const headers = {
        ...(payload !== undefined && {
          'content-type': /\/_(bulk|msearch)\b/.test(path) ? 'application/x-ndjson' : 'application/json',
          'content-length': Buffer.byteLength(payload),
        }),
        ...defaultHeaders,
        ...options.headers,
      };
      httpRequest(url + path, { method, headers, signal: options.signal }, (response) => {
        const chunks: Buffer[] = [];
        response.on('data', (chunk: Buffer) => chunks.push(chunk)).on('error', reject);
        response.on('end', () => {
          const text = Buffer.concat(chunks).toString();
          resolve({
            status: response.statusCode ?? 0,
            headers: response.headers,
            text,
            body: decode(text) as T,
          });
        });
      })
        .on('error', reject)
        .end(payload);
    });

  return {
    url,
    send,
    async request<T>(method: string, path: string, body?: unknown, options?: RequestOptions) {
      const reply = await send<T>(method, path, body, options);
      const hasFailedItems = (reply.body as { errors?: unknown } | undefined)?.errors === true;
      if (reply.status >= 300 || hasFailedItems) {
        const cause = reply.text.slice(Math.max(0, reply.text.indexOf('"error":')));
        throw new Error(`${method} ${path} answered ${reply.status}: ${cause.slice(0, 1000)}`);
      }
      return reply.body;
    },
  };
};
