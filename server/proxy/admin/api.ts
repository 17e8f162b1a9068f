import type { IncomingMessage } from 'http';
import { decodeText } from '../../../common/decode_text';
import { messageOf } from '../../../common/logger';
import type { AdminResponse, AdminRoute } from '../../admin/admin_contract';
import { ADMIN_ROUTES } from '../../admin/routes';
import type { ProxyParts } from '../dependencies';
import { searchPath } from '../endpoints';
import { readUpTo } from '../http/body';
import { forwardedHeaders } from '../http/headers';
import { variantOf } from '../searches/read_search';
import { GatewayError } from '../upstream/nodes';
import { isAtLeast, accessLevelOf } from './authorisation';

export type ApiReply = AdminResponse & { headers?: string[] };

/** `path` is what follows the prefix of the API. */
type ApiHandler = (request: IncomingMessage, path: string, queryString: string) => Promise<ApiReply>;

const MAX_BODY_MB = 8;

export const refusal = (status: number, message: string, headers?: string[]): ApiReply => ({
  status,
  body: { message },
  headers,
});

const readBody = async (request: IncomingMessage): Promise<{ body: unknown } | ApiReply> => {
  const bytes = await readUpTo(request, MAX_BODY_MB * 1024 * 1024);
  if (!bytes) return refusal(413, `The body is larger than ${MAX_BODY_MB} MB.`);
  try {
    return { body: bytes.length > 0 ? JSON.parse(decodeText(bytes)) : undefined };
  } catch (error) {
    return refusal(400, `The body is not JSON: ${messageOf(error)}`);
  }
};

export const createApi = ({ settings, cache, clusters, home, accountOf }: ProxyParts): ApiHandler => {
  const authorisers = settings.admin.cluster === undefined ? clusters : [home];

  const call = async (
    route: AdminRoute,
    request: IncomingMessage,
    queryString: string,
  ): Promise<ApiReply> => {
    // A browser sends its origin with writes only. It is ours, and a cluster with CORS settings would refuse it.
    const { origin: _, ...headers } = forwardedHeaders(request.headers);
    const level = await accessLevelOf(
      authorisers.map((cluster) => accountOf(cluster, headers)),
      settings.admin,
    );
    if (!isAtLeast(level, route.privilege)) {
      // A cluster may take someone who has not signed in for its anonymous user, and a browser asks for a password only on a 401.
      return level === 'unauthenticated' || headers.authorization === undefined
        ? refusal(401, "Sign in with the cluster's credentials.", [
            'WWW-Authenticate',
            'Basic realm="Query Cache", charset="UTF-8"',
          ])
        : refusal(
            403,
            'This needs an administrator of the cluster, or a role listed under admin in the settings.',
          );
    }
    if (route.method !== 'GET' && request.headers['kbn-xsrf'] === undefined)
      return refusal(400, 'A request that writes needs the header kbn-xsrf.');
    const read = await readBody(request);
    if ('status' in read) return read;

    const { caller, access } = accountOf(home, headers);
    const query = Object.fromEntries(new URLSearchParams(queryString));
    return cache.admin.handle(route, {
      query,
      body: read.body,
      canManage: level === 'manage',
      caller,
      access,
      asSent: (search) => ({
        ...search,
        variant: variantOf(headers),
        http: { method: 'POST', path: searchPath(search) },
      }),
    });
  };

  return async (request, path, queryString) => {
    const routes = ADMIN_ROUTES.filter((route) => route.path === path);
    if (routes.length === 0) return refusal(404, 'The admin API has no such route.');
    const route = routes.find(({ method }) => method === request.method);
    const methods = routes.map(({ method }) => method).join(', ');
    if (!route) return refusal(405, `This route takes ${methods}.`, ['Allow', methods]);
    return call(route, request, queryString).catch((error: unknown) => {
      if (!(error instanceof GatewayError)) throw error;
      return refusal(error.statusCode, `Your rights could not be checked. ${error.message}`);
    });
  };
};
