import type { ClusterClient } from '../../cluster/client';
import type { Caller } from '../../identity/caller';
import { administersSecurity, PERMISSIONS_INFO } from '../../identity/security_api';
import { objectOf } from '../../json/json';
import type { ProxySettings } from '../settings';
import type { CallerAccount } from '../upstream/account';
import { GatewayError } from '../upstream/nodes';

/** From least to most. */
const ACCESS_LEVELS = ['unauthenticated', 'none', 'read', 'manage'] as const;
export type AccessLevel = (typeof ACCESS_LEVELS)[number];

export const isAtLeast = (level: AccessLevel, needed: AccessLevel): boolean =>
  ACCESS_LEVELS.indexOf(level) >= ACCESS_LEVELS.indexOf(needed);

const administersCluster = async (client: ClusterClient, { roles }: Caller): Promise<boolean> => {
  const elasticsearch = await client.request({
    method: 'POST',
    path: '/_security/user/_has_privileges',
    body: { cluster: ['manage'] },
  });
  if (elasticsearch.status === 200) return objectOf(elasticsearch.body).has_all_requested === true;
  const openSearch = await client.request({ method: 'GET', path: PERMISSIONS_INFO });
  return openSearch.status === 200 && (administersSecurity(openSearch.body) || roles.includes('all_access'));
};

/** No caller can mean wrong credentials, or a cluster that is slow or down. Only the first is a 401. */
const callerOf = async (account: CallerAccount): Promise<Caller | undefined> => {
  const known = await account.caller();
  if (known) return known;
  const { status, body } = await account.access.asCaller.request({
    method: 'GET',
    path: '/_security/_authenticate',
  });
  if (status === 401 || status === 403) return undefined;
  if (objectOf(objectOf(body).error).type === 'too_long_http_header_exception')
    throw new GatewayError(400, 'The headers of this request are too long for the cluster.');
  const caller = await account.caller();
  if (!caller) throw new GatewayError(502, 'The cluster did not say who is asking.');
  return caller;
};

const accessLevelOn = async (
  account: CallerAccount,
  { roles, readerRoles }: ProxySettings['admin'],
): Promise<AccessLevel> => {
  const caller = await callerOf(account);
  if (!caller) return 'unauthenticated';
  const holds = (listed: string[]): boolean => listed.some((role) => caller.roles.includes(role));
  const securityIsOff = caller.user === undefined;
  if (securityIsOff || holds(roles) || (await administersCluster(account.access.asCaller, caller)))
    return 'manage';
  return holds(readerRoles) ? 'read' : 'none';
};

/** The least that any of the clusters grants, since the app shows and steers them all. Rejects if one cannot say. */
export const accessLevelOf = async (
  accounts: CallerAccount[],
  settings: ProxySettings['admin'],
): Promise<AccessLevel> => {
  const levels = await Promise.all(accounts.map((account) => accessLevelOn(account, settings)));
  return ACCESS_LEVELS.find((level) => levels.includes(level)) ?? 'unauthenticated';
};
