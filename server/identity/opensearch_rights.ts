import { listOf } from '../cluster/request';
import type { Json, JsonObject } from '../json/json';
import { objectOf, stringifyJson } from '../json/json';
import { isSelfContained } from './filters';
import type { Rights } from './rights';
import { unordered } from './rights';

/** One role of OpenSearch security. */
export interface Role {
  /** Changes with any edit that can change what the role grants. */
  text: string;
  /** Whether `text`, with the user's name and roles, says all that it grants. */
  isComplete: boolean;
  /** It has a variable, so it grants each user something else. */
  isPersonal: boolean;
  masks: boolean;
}

/** What the account in `rolesAuth` has read. */
export interface Definitions {
  /** Hidden roles are missing. One that is not settled was edited a moment ago, and may not be in force yet. */
  roles: ReadonlyMap<string, Role & { isSettled: boolean }>;
  /** The account of OpenSearch Dashboards, to which tenants do not apply. */
  dashboardsUser: string;
}

const VARIABLE = /\$\{[^}]*\}/g;
/** The values of these show in `authinfo`. Those of a user's attributes do not. */
const VISIBLE_VARIABLE = /^\$\{user[._](?:name|roles|securityRoles)\}$/;
const PRIVATE_TENANT = '__user__';

/** The names, with all that their action groups hold at any depth. */
const expand = (names: Json | undefined, groups: JsonObject): string[] => {
  const all = new Set(listOf(names).map(String));
  for (const name of all) {
    for (const action of listOf(objectOf(groups[name]).allowed_actions)) all.add(String(action));
  }
  return [...all].sort();
};

/**
 * The name counts, since `opensearch.yml` can open protected indices to a role by its name.
 *
 * @param security The settings that apply to every role, such as `do_not_fail_on_forbidden`.
 */
export const readRole = (
  name: string,
  definition: Json | undefined,
  groups: JsonObject,
  security: JsonObject,
): Role => {
  const { description: _, ...role } = objectOf(definition);
  const grants = listOf(role.index_permissions).map(objectOf);
  const actions = [
    role.cluster_permissions,
    ...[...grants, ...listOf(role.tenant_permissions)].map((grant) => objectOf(grant).allowed_actions),
  ].map((names) => expand(names, groups));
  // What is neither an action nor a listed group may be a hidden group.
  const hasUnknownGroup = actions.flat().some((each) => !/[:*]/.test(each) && groups[each] === undefined);
  const written = stringifyJson(role);
  const followsTheDate = grants.some(({ index_patterns: patterns }) =>
    listOf(patterns).some((pattern) => String(pattern).startsWith('<')),
  );
  return {
    text: stringifyJson([name, written, actions, unordered(security)]),
    isComplete:
      !hasUnknownGroup &&
      !followsTheDate &&
      (written.match(VARIABLE) ?? []).every((variable) => VISIBLE_VARIABLE.test(variable)) &&
      // A variable can stand outside quotes, where it is not JSON.
      grants.every(({ dls }) => !dls || isSelfContained(String(dls).replace(VARIABLE, '0'))),
    isPersonal: written.includes('${'),
    masks: grants.some(({ masked_fields: fields }) => listOf(fields).length > 0),
  };
};

/** API tokens, plugins, service accounts and the administrator's certificate have rights that are in no role. */
const goesByRoles = (info: JsonObject): boolean =>
  listOf(info.roles).length > 0 &&
  !/^(?:token|plugin):/.test(String(info.user_name)) &&
  !listOf(info.custom_attribute_names).includes('attr.internal.service') &&
  info.principal !== info.user_name;

/** The rights of the user that a reply of `authinfo` describes. */
export const rightsFromRoles = (
  info: JsonObject,
  { roles: defined, dashboardsUser }: Definitions,
): Rights => {
  const { user_name: user, user_requested_tenant: tenant = null } = info;
  const roles = listOf(info.roles)
    .map(String)
    .sort()
    .map((name) => defined.get(name));
  const tenantAccess = objectOf(info.tenants)[String(tenant || 'global_tenant')] ?? null;
  const all = stringifyJson([
    roles.map((role) => (role ? [role.text, role.isSettled] : null)),
    tenant,
    tenantAccess,
  ]);
  const isComplete = goesByRoles(info) && roles.every((role) => role?.isComplete && role.isSettled);
  const isPersonal =
    roles.some((role) => role?.isPersonal) ||
    tenant === PRIVATE_TENANT ||
    tenant === user ||
    user === dashboardsUser;
  return {
    all,
    isComplete,
    provable: isComplete && !isPersonal ? all : undefined,
    mayMask: !isComplete || roles.some((role) => role?.masks),
  };
};
