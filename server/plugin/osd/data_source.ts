import { createHash } from 'crypto';
import type { HostAccount } from '../shared/accounts';
import { clusterClient } from '../shared/cluster_client';
import type { OsdContext } from './osd_types';

/**
 * The account for a search of another cluster, which OSD reaches with stored credentials. Its only check on the
 * user is that they can read the data source's saved object, so that read is repeated for every search.
 */
export const dataSourceAccount = async (
  id: string,
  { core, dataSource }: Required<OsdContext>,
  home: HostAccount,
): Promise<HostAccount> => {
  const [saved, caller] = await Promise.all([
    core.savedObjects.client.get('data-source', id).catch(() => undefined),
    home.caller(),
  ]);
  // Two tenants can each hold a data source of this id.
  const cluster = createHash('sha256')
    .update(
      JSON.stringify([home.access.cluster, caller?.space, id, saved?.version, saved?.attributes.endpoint]),
    )
    .digest('base64url');
  const asCaller = clusterClient(`${home.access.asCaller.id}:${cluster}`, () =>
    dataSource.opensearch.getClient(id),
  );
  return {
    access: { cluster, asCaller },
    // Rights in the home cluster say nothing of what the stored credentials may read.
    caller: async () =>
      saved &&
      caller && {
        ...caller,
        sharedScope: undefined,
        rightsId: undefined,
        rightsKnown: false,
        mayBeMasked: true,
      },
  };
};
