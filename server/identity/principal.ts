import type { ClusterClient, ClusterReply } from '../cluster/client';
import type { Json } from '../json/json';
import { isObject, objectOf } from '../json/json';
import type { Definitions } from './opensearch_rights';
import { rightsFromRoles } from './opensearch_rights';
import type { Rights } from './rights';
import { readRights } from './rights';

/** What the cluster says about one set of credentials. */
export interface Principal {
  security: 'none' | 'elasticsearch' | 'opensearch';
  user?: string;
  roles: string[];
  /** Everything known that can decide what the user sees. */
  facts: Json[];
  /** Whether equal facts can still mean different rights, so that the credentials must be in the scope too. */
  needsCredentials: boolean;
  /** Absent where they cannot be read. */
  rights?: Rights;
}

type Get = (path: string) => Promise<ClusterReply>;
/** Undefined without `rolesAuth`, or if it cannot read them. */
type ReadDefinitions = () => Promise<Definitions | undefined> | undefined;

const namesOf = (list: Json | undefined): string[] => (Array.isArray(list) ? list.map(String).sort() : []);

const errorTypeOf = (body: Json): string => String(objectOf(objectOf(body).error).type);

/**
 * Without security an engine has no such route, which it reports in one of these ways. Headers that are too long
 * say nothing about the route, and each further try would cost a connection.
 */
const isMissingRoute = ({ status, body }: ClusterReply): boolean =>
  ([400, 404, 405].includes(status) && !errorTypeOf(body).startsWith('too_long_')) ||
  (status === 500 && /must be explicitly enabled/.test(JSON.stringify(body)));

/** An API key with roles of its own cannot list its privileges. Older versions say so with a 500. */
const isUnlistable = ({ status, body }: ClusterReply): boolean =>
  status === 400 || (status === 500 && errorTypeOf(body) === 'unsupported_operation_exception');

const fromElasticsearch = async (get: Get): Promise<Principal | 'absent' | undefined> => {
  const [who, privileges] = await Promise.all([
    get('/_security/_authenticate'),
    get('/_security/user/_privileges'),
  ]);
  if (isMissingRoute(who)) return 'absent';
  const { body } = who;
  if (who.status !== 200 || !isObject(body) || typeof body.username !== 'string') return undefined;
  // Any other failure may hide a change of rights.
  if (privileges.status !== 200 && !isUnlistable(privileges)) return undefined;
  const isApiKey = body.authentication_type === 'api_key' || body.api_key !== undefined;
  const rights = privileges.status === 200 ? readRights(privileges.body, isApiKey) : undefined;
  const roles = namesOf(body.roles);
  return {
    security: 'elasticsearch',
    user: body.username,
    roles,
    facts: [{ ...body, roles }, rights?.all ?? null],
    needsCredentials: isApiKey || !rights?.isComplete,
    rights,
  };
};

const fromOpenSearch = async (
  get: Get,
  readDefinitions: ReadDefinitions,
): Promise<Principal | 'absent' | undefined> => {
  const reply = await get('/_plugins/_security/authinfo');
  if (isMissingRoute(reply)) return 'absent';
  const info = objectOf(reply.body);
  if (reply.status !== 200 || typeof info.user_name !== 'string') return undefined;
  const [roles, backendRoles] = [namesOf(info.roles), namesOf(info.backend_roles)];
  const definitions = await readDefinitions();
  const rights = definitions && rightsFromRoles(info, definitions);
  // Filters can embed an attribute's value, and only its name is shown. An API key has rights of its own.
  const hasMore = namesOf(info.custom_attribute_names).length > 0 || info.user_name.startsWith('token:');
  return {
    security: 'opensearch',
    user: info.user_name,
    roles: [...roles, ...backendRoles],
    facts: [info.user_name, roles, backendRoles, info.user_requested_tenant ?? null, rights?.all ?? null],
    needsCredentials: hasMore && !rights?.isComplete,
    rights,
  };
};

/** A gateway, or a security plugin that we do not know, may still be checking credentials. */
const fromOpenCluster = async (get: Get): Promise<Principal | undefined> => {
  const root = await get('/');
  // Minimal builds of Elasticsearch have no root route.
  const { status } = isMissingRoute(root) ? await get('/_cluster/health') : root;
  return status === 200 ? { security: 'none', roles: [], facts: [], needsCredentials: true } : undefined;
};

const SOURCES = { elasticsearch: fromElasticsearch, opensearch: fromOpenSearch, none: fromOpenCluster };

/**
 * Undefined if the cluster refuses the credentials. Rejects if it cannot answer.
 *
 * @param likely The security to try first.
 */
export const lookUpPrincipal = async (
  client: ClusterClient,
  likely: Principal['security'] | undefined,
  readDefinitions: ReadDefinitions,
  signal: AbortSignal,
): Promise<Principal | undefined> => {
  const get: Get = async (path) => {
    const reply = await client.request({ method: 'GET', path, signal });
    if ((reply.status >= 500 || reply.status === 429) && !isMissingRoute(reply) && !isUnlistable(reply))
      throw new Error(`The cluster answered ${reply.status}`);
    return reply;
  };
  for (const security of new Set([
    likely ?? 'elasticsearch',
    'elasticsearch',
    'opensearch',
    'none',
  ] as const)) {
    const principal = await SOURCES[security](get, readDefinitions);
    if (principal !== 'absent') return principal;
  }
  return undefined;
};
