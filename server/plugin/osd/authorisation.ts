import { administersSecurity, PERMISSIONS_INFO } from '../../identity/security_api';
import type { HostAccount } from '../shared/accounts';
import type { Authorisation } from '../shared/admin_routes';
import type { OsdSettings } from '../shared/settings';

const managesSecurity = async ({ access }: HostAccount): Promise<boolean> => {
  const reply = await access.asCaller
    .request({ method: 'GET', path: PERMISSIONS_INFO })
    .catch(() => undefined);
  return reply?.status === 200 && administersSecurity(reply.body);
};

/** Any signed-in user can call any route of an OSD plugin, so the handlers check for themselves. */
export const osdAuthorisation = ({ adminRoles, readerRoles }: OsdSettings): Authorisation => ({
  async privilegeOf(_request, account) {
    const caller = await account.caller();
    if (!caller) return 'none';
    const securityIsOff = caller.user === undefined;
    const holds = (roles: string[]): boolean => roles.some((role) => caller.roles.includes(role));
    if (securityIsOff || holds(adminRoles) || (await managesSecurity(account))) return 'manage';
    return holds(readerRoles) ? 'read' : 'none';
  },
  refusal: (privilege) =>
    `This needs a security administrator, or a role listed in query_cache.adminRoles${
      privilege === 'read' ? ' or query_cache.readerRoles' : ''
    }.`,
});
