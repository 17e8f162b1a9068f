import { API_PREFIX } from '../../../common/host_protocol';
import type { Admin, AdminResponse, AdminRoute } from '../../admin/admin_contract';
import { ADMIN_ROUTES } from '../../admin/routes';
import type { JsonObject } from '../../json/json';
import { objectOf } from '../../json/json';
import type { Search } from '../../pipeline/call';
import type { HostAccount } from './accounts';
import type { Fields, HostRequest, HostRouter } from './host_types';

/** Room for the largest set of rules, which the hosts' default of 1 MB may not have. */
const MAX_BODY_BYTES = 8 * 2 ** 20;

export type Privilege = AdminRoute['privilege'];

export interface Authorisation {
  /** What the host itself should enforce on a route. */
  declare?(privilege: Privilege): { tags?: string[]; security: Fields };
  /** The highest privilege that the request has. */
  privilegeOf(request: HostRequest, account: HostAccount): Promise<Privilege>;
  /** Tells someone who lacks a privilege what they need. */
  refusal(privilege: Privilege): string;
}

interface AdminRoutesOptions {
  router: HostRouter<unknown>;
  admin: Admin;
  accountOf(request: HostRequest): Promise<HostAccount>;
  authorisation: Authorisation;
  /** The parameters that a strategy adds to a search. */
  defaultsOf(strategy: string): JsonObject | undefined;
}

/** The core checks every input, and names the field at fault. */
const anything = (value: unknown, { ok }: { ok(value: unknown): unknown }): unknown => ok(value);

const queryOf = (request: HostRequest): Record<string, string> =>
  Object.fromEntries(Object.entries(objectOf(request.query)).map(([name, value]) => [name, String(value)]));

export const registerAdminRoutes = ({
  router,
  admin,
  accountOf,
  authorisation,
  defaultsOf,
}: AdminRoutesOptions): void => {
  const asSent = ({ query, ...search }: Search): Search => ({
    ...search,
    query: { ...query, params: { ...defaultsOf(search.strategy), ...query.params } },
  });

  const answer = async (route: AdminRoute, request: HostRequest): Promise<AdminResponse> => {
    const account = await accountOf(request);
    const held = route.privilege === 'none' ? 'none' : await authorisation.privilegeOf(request, account);
    if (held !== 'manage' && held !== route.privilege) {
      return { status: 403, body: { message: authorisation.refusal(route.privilege) } };
    }
    return admin.handle(route, {
      query: queryOf(request),
      body: request.body ?? undefined,
      canManage: held === 'manage',
      asSent,
      ...account,
    });
  };

  for (const route of ADMIN_ROUTES) {
    const { tags, security } = authorisation.declare?.(route.privilege) ?? {};
    const hasBody = route.method !== 'GET';
    const config = {
      path: API_PREFIX + route.path,
      validate: { query: anything, ...(hasBody && { body: anything }) },
      // Kibana 9 closes routes that are not public to scripts.
      options: {
        access: 'public',
        ...(tags && { tags }),
        ...(hasBody && { body: { accepts: 'application/json', maxBytes: MAX_BODY_BYTES } }),
      },
      ...(security && { security }),
    };
    router[route.method.toLowerCase() as keyof HostRouter<unknown>](
      config,
      async (_context, request, response) => {
        const {
          status,
          body,
          contentType = 'application/json; charset=utf-8',
        } = await answer(route, request);
        return response.custom({
          statusCode: status,
          // The hosts rewrite the body of an error unless it is a buffer.
          body: Buffer.from(typeof body === 'string' ? body : JSON.stringify(body)),
          headers: { 'content-type': contentType },
        });
      },
    );
  }
};
