import { objectOf } from '../../json/json';
import type { SignIn } from '../shared/accounts';
import type { HostAuth, HostRequest } from '../shared/host_types';

/** OSD writes the global tenant as empty text. Rules use the name that OpenSearch reserves for it. */
const GLOBAL_TENANT = 'global_tenant';

export const signInOf = (auth: HostAuth, request: HostRequest): SignIn | undefined => {
  const { status, state } = auth.get(request);
  if (status !== 'authenticated' && status !== 'unknown') return undefined;
  const { authInfo, selectedTenant } = objectOf(state);
  const tenant = selectedTenant ?? request.headers.securitytenant;
  return {
    signedIn: status === 'authenticated',
    // Without OSD's security plugin, the cluster may still check a header that a gateway adds.
    security: authInfo ? 'opensearch' : 'unknown',
    space: typeof tenant === 'string' ? tenant || GLOBAL_TENANT : undefined,
  };
};
