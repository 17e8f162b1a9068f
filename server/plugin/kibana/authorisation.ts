import { PLUGIN_ID, PLUGIN_TITLE } from '../../../common/host_protocol';
import type { Authorisation } from '../shared/admin_routes';
import type { Fields } from '../shared/host_types';
import type { KibanaAuthz } from './kibana_types';

const API = { read: 'read_query_cache', manage: 'manage_query_cache' } as const;

const management = { kibana: [PLUGIN_ID] };

/** The cache serves every space, so only a grant in all spaces counts, and no base privilege includes it. */
export const featureFor = (version: string): Fields => {
  // An unknown key stops Kibana, and this one came with 8.1.
  const allSpaces = !version.startsWith('8.0.') && { requireAllSpaces: true };
  const granting = (api: string[]): Fields => ({
    api,
    ui: [],
    management,
    savedObject: { all: [], read: [] },
    ...allSpaces,
  });
  return {
    id: PLUGIN_ID,
    name: PLUGIN_TITLE,
    category: { id: 'management', label: 'Management', order: 5000, euiIconType: 'managementApp' },
    app: [],
    management,
    excludeFromBasePrivileges: true,
    privileges: { all: granting([API.read, API.manage]), read: granting([API.read]) },
  };
};

export const kibanaAuthorisation = (authzOf: () => KibanaAuthz | undefined): Authorisation => ({
  // Kibana 8.12 ignores `security`, and Kibana 9.1 ignores the tags.
  declare: (privilege) =>
    privilege === 'none'
      ? {
          security: {
            authz: { enabled: false, reason: 'Every viewer may ask whether their control is on.' },
          },
        }
      : { tags: [`access:${API[privilege]}`], security: { authz: { requiredPrivileges: [API[privilege]] } } },

  // Kibana's own check covers the current space alone.
  async privilegeOf(request, account) {
    const authz = authzOf();
    if (!authz?.mode.useRbacForRequest(request)) {
      // Open to all only if the cluster has no users either.
      const caller = await account.caller();
      return caller && caller.user === undefined ? 'manage' : 'none';
    }
    const [read, manage] = [authz.actions.api.get(API.read), authz.actions.api.get(API.manage)];
    const { privileges } = await authz
      .checkPrivilegesWithRequest(request)
      .globally({ kibana: [read, manage] });
    const holds = (action: string): boolean =>
      privileges.kibana.some(({ privilege, authorized }) => privilege === action && authorized);
    if (holds(manage)) return 'manage';
    return holds(read) ? 'read' : 'none';
  },

  refusal: (privilege) =>
    `This needs the "${privilege === 'manage' ? 'All' : 'Read'}" privilege for ${PLUGIN_TITLE}, in all spaces.`,
});
