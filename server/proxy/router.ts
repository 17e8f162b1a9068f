import type { IncomingMessage, RequestListener, ServerResponse } from 'http';
import { describeFault, rateLimited } from '../../common/logger';
import { createBrowserGuard } from './admin/browser_guard';
import { createOwnRoutes } from './admin/own_routes';
import { Changes } from './changes';
import type { ProxyParts } from './dependencies';
import { createGateway } from './gateway';
import { disconnectSignalOf } from './http/disconnect';
import { forwardedHeaders } from './http/headers';
import { sendError } from './http/replies';
import { splitTarget } from './http/target';
import type { RequestContext } from './request_context';
import { whenEnded } from './request_context';
import { OWN_PATH } from './settings';

interface ProxyRouter {
  handle: RequestListener;
  close(): Promise<unknown>;
}

const isBelow = (prefix: string, path: string): boolean =>
  path.startsWith(prefix) && (path.length === prefix.length || path[prefix.length] === '/');

/** Gives each request to the proxy's own routes, or to the cluster with the longest prefix of its path. */
export const createRouter = (parts: ProxyParts): ProxyRouter => {
  const { settings, cache, clusters, clock, logger } = parts;
  const report = rateLimited((message) => logger.error(message), clock);
  const onFault = (error: unknown): void => report(`The proxy failed on a request: ${describeFault(error)}`);
  const guard = createBrowserGuard(settings);
  const ownRoutes = createOwnRoutes(parts, guard);
  const routes = clusters
    .map((cluster) => {
      const changes = new Changes(cache, cluster.keyPrefix, clock);
      const prefix = cluster.path === '/' ? '' : cluster.path;
      return { cluster, prefix, changes, gateway: createGateway(parts, changes, onFault) };
    })
    .sort((a, b) => b.prefix.length - a.prefix.length);

  const route = async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
    const { url = '', method = 'GET' } = request;
    if (!url.startsWith('/')) return sendError(response, 400, 'The target of a request must be a path.');
    const [fullPath, queryString] = splitTarget(url);
    if (isBelow(OWN_PATH, fullPath)) return ownRoutes(request, response, url.slice(OWN_PATH.length));

    const refusal = guard.refusalToForward(request);
    if (refusal !== undefined) return sendError(response, 403, refusal);
    const found = routes.find(({ prefix }) => isBelow(prefix, fullPath));
    if (!found) return sendError(response, 404, 'No cluster is served under this path.');
    const path = fullPath.slice(found.prefix.length) || '/';
    const context: RequestContext = {
      request,
      response,
      cluster: found.cluster,
      clock,
      method,
      target: path + url.slice(fullPath.length),
      path,
      queryString,
      headers: forwardedHeaders(request.headers),
      signal: disconnectSignalOf(request.socket),
      reservation: cache.pipeline.budget.reserve(),
    };
    try {
      await found.gateway(context);
    } finally {
      whenEnded(context, () => context.reservation.release());
    }
    // A caller who stops reading must not keep a part of the budget for ever.
    if (!response.writableFinished) response.setTimeout(found.cluster.nodes.responseMs);
  };

  return {
    handle: (request, response) =>
      void route(request, response).catch((error: unknown) => {
        if (request.socket.destroyed) return;
        onFault(error);
        if (response.headersSent) response.destroy();
        else sendError(response, 500, 'The proxy failed. Its log says where.');
      }),
    close: () => Promise.allSettled(routes.map(({ changes }) => changes.settle())),
  };
};
