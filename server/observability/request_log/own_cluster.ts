import http from 'http';
import https from 'https';
import { readPem } from '../../../common/pem';
import type { RequestLogSettings } from '../../../common/settings';
import type { ClusterClient } from '../../cluster/client';
import type { Json } from '../../json/json';
import { stringifyJson } from '../../json/json';

const MAX_REPLY_BYTES = 4 * 1024 * 1024;

type LogClusterSettings = NonNullable<RequestLogSettings['cluster']>;

const authorizationOf = ({ apiKey, username, password = '' }: LogClusterSettings): Record<string, string> => {
  if (apiKey !== undefined) return { authorization: `ApiKey ${apiKey}` };
  if (username === undefined) return {};
  return { authorization: `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}` };
};

const bodyOf = async (reply: http.IncomingMessage): Promise<Json> => {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of reply as AsyncIterable<Buffer>) {
    length += chunk.length;
    if (length > MAX_REPLY_BYTES) throw new Error('the reply is too large');
    chunks.push(chunk);
  }
  try {
    return JSON.parse(Buffer.concat(chunks).toString()) as Json;
  } catch {
    // A load balancer's error page: its status says enough.
    return null;
  }
};

/** A client for `requestLog.cluster`, on Node's own modules because hosts run Node 16. */
export const ownCluster = (settings: LogClusterSettings): ClusterClient => ({
  id: 'request-log',
  async request({ method, path, query, body, signal }) {
    const url = new URL(settings.url.replace(/\/+$/, '') + path);
    url.search = new URLSearchParams(query).toString();
    const ca = url.protocol === 'https:' ? readPem(settings, 'ca') : undefined;
    const headers = {
      ...authorizationOf(settings),
      'content-type': Array.isArray(body) ? 'application/x-ndjson' : 'application/json',
    };
    const payload = Array.isArray(body)
      ? body.map((line) => `${stringifyJson(line)}\n`).join('')
      : body && stringifyJson(body);
    const reply = await new Promise<http.IncomingMessage>((resolve, reject) => {
      (url.protocol === 'https:' ? https : http)
        .request(url, { method, headers, signal, ca }, resolve)
        .on('error', reject)
        .end(payload);
    });
    return { status: reply.statusCode ?? 0, body: await bodyOf(reply) };
  },
});
