import { listOf } from '../cluster/request';
import type { Json } from '../json/json';
import { objectOf } from '../json/json';

/** Says what its caller may do with the REST API of OpenSearch security. */
export const PERMISSIONS_INFO = '/_plugins/_security/api/permissionsinfo';

/** Whether a reply of `PERMISSIONS_INFO` lets its caller change anybody's rights. */
export const mayChangeRights = (info: Json): boolean => {
  const { has_api_access: hasAccess, disabled_endpoints: disabled } = objectOf(info);
  return (
    hasAccess === true &&
    ['ROLES', 'ACTIONGROUPS', 'ROLESMAPPING', 'INTERNALUSERS'].some((endpoint) =>
      ['PUT', 'PATCH', 'DELETE'].some((method) => !listOf(objectOf(disabled)[endpoint]).includes(method)),
    )
  );
};

/** Whether it is that of a security administrator. An account that only reads roles, as `rolesAuth` does, is not. */
export const administersSecurity = (info: Json): boolean => {
  const { has_api_access: hasAccess, disabled_endpoints: disabled } = objectOf(info);
  return (
    mayChangeRights(info) || (hasAccess === true && !listOf(objectOf(disabled).INTERNALUSERS).includes('GET'))
  );
};
