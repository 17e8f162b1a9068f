import type { IncomingMessage, ServerResponse } from 'http';
import type { ProxyParts } from '../dependencies';
import { send } from '../http/replies';
import { splitTarget } from '../http/target';
import { OWN_PATH } from '../settings';
import type { ApiReply } from './api';
import { createApi, refusal } from './api';
import type { BrowserGuard } from './browser_guard';
import { sendPageFile } from './page';

/** `target` is the path and query string that follow `OWN_PATH`. */
type OwnRoutes = (request: IncomingMessage, response: ServerResponse, target: string) => Promise<void>;

const API_PATH = '/api/';

const sendReply = (response: ServerResponse, { status, body, contentType, headers = [] }: ApiReply): void => {
  const about = [
    'Content-Type',
    contentType ?? 'application/json; charset=utf-8',
    'Cache-Control',
    'no-store',
  ];
  const text = typeof body === 'string' ? body : JSON.stringify(body);
  send(response, status, [...about, 'X-Content-Type-Options', 'nosniff', ...headers], text);
};

/** The health route, the admin API and the app's page. */
export const createOwnRoutes = (parts: ProxyParts, guard: BrowserGuard): OwnRoutes => {
  const { pageDir } = parts;
  const api = createApi(parts);
  return async (request, response, target) => {
    const [path, queryString] = splitTarget(target);
    // It says nothing of the clusters: a load balancer must not drop proxies that can still answer from the cache.
    if (path === '/health') return sendReply(response, { status: 200, body: { status: 'ok' } });

    const isApi = path.startsWith(API_PATH);
    const reason = isApi ? guard.refusalOfApi(request) : guard.refusalOfPage(request);
    if (reason !== undefined) return sendReply(response, refusal(403, reason));
    if (isApi) {
      const reply = await api(request, path.slice(API_PATH.length), queryString);
      request.resume();
      return sendReply(response, reply);
    }

    // The page finds its API by a relative address. This one is relative too, for a reverse proxy in front.
    if (path === '') return send(response, 302, ['Location', `.${OWN_PATH}/`], '');
    const reads = request.method === 'GET' || request.method === 'HEAD';
    if (
      reads &&
      pageDir !== undefined &&
      (await sendPageFile(pageDir, path.slice(1) || 'index.html', request, response))
    )
      return;
    sendReply(response, refusal(404, 'The proxy has no such page.'));
  };
};
