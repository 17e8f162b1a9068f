import type { Clock } from '../../../common/clock';
import type { HealthNotice } from '../../../common/health';
import { PLUGIN_ID } from '../../../common/host_protocol';
import type { AccountSettings } from '../../../common/settings/account';
import { basicAuthorization } from '../../../common/settings/account';
import type { ClusterClient } from '../../cluster/client';
import { RoleDefinitions } from '../../identity/role_definitions';
import { clusterClient } from '../shared/cluster_client';
import type { EngineStart, InitializerContext } from '../shared/host_types';
import type { FrontEnd } from '../shared/installation';
import { install } from '../shared/installation';
import { parseOsdSettings } from '../shared/settings';
import { osdAuthorisation } from './authorisation';
import { cachedStrategy, STRATEGIES } from './cached_strategy';
import type { Capabilities, OsdSetup, OsdSetupPlugins, OsdStart, OsdStartPlugins } from './osd_types';
import { signInOf } from './sign_in';

const BATCHED_SEARCHES: HealthNotice = {
  id: 'batched_searches',
  level: 'warning',
  title: 'Most searches go around the cache',
  detail:
    'The advanced setting "Batch concurrent searches" sends them through a route that uses no search strategy. Turn it off in each tenant.',
  remedy: 'courier:batchSearches: false',
};

const showApp = (shown: boolean): Capabilities => ({
  management: { 'opensearch-dashboards': { [PLUGIN_ID]: shown } },
});

/** OSD scopes a client to anything that has headers. */
const clientOf = (account: AccountSettings, { client }: EngineStart): ClusterClient =>
  clusterClient(
    'roles',
    () => client.asScoped({ headers: { authorization: basicAuthorization(account) } }).asCurrentUser,
  );

export const setUpOsd = async (
  context: InitializerContext,
  core: OsdSetup,
  plugins: OsdSetupPlugins,
  clock: Clock,
): Promise<FrontEnd<OsdStart, OsdStartPlugins>> => {
  const settings = parseOsdSettings(
    await new Promise((resolve) => context.config.create().subscribe(resolve)),
  );
  const authorisation = osdAuthorisation(settings);
  let started: OsdStart | undefined;

  const notices = async (): Promise<HealthNotice[]> => {
    const uiSettings = started?.uiSettings.asScopedToClient(
      started.savedObjects.createInternalRepository([]),
    );
    const batched = await uiSettings?.get('courier:batchSearches').catch(() => false);
    return batched ? [BATCHED_SEARCHES] : [];
  };

  const installation = install({
    kind: 'osd',
    context,
    settings,
    clock,
    http: core.http,
    savedObjects: core.savedObjects,
    engine: core.opensearch,
    registry: plugins.data.search,
    strategies: STRATEGIES,
    authorisation,
    notices,
  });

  core.capabilities.registerProvider(() => showApp(true));
  core.capabilities.registerSwitcher(async (request) => {
    // Every page load waits for this, and fails with it.
    const privilege = await installation
      .accountOf(request)
      .then((account) => authorisation.privilegeOf(request, account))
      .catch(() => 'none');
    return showApp(privilege !== 'none');
  });

  return {
    ...installation,
    start(coreStart, { data }) {
      started = coreStart;
      installation.start({
        savedObjects: coreStart.savedObjects,
        engine: coreStart.opensearch,
        lookup: data.search,
        signInOf: (request) => signInOf(core.http.auth, request),
        roleDefinitions:
          settings.rolesAuth &&
          new RoleDefinitions({
            client: clientOf(settings.rolesAuth, coreStart.opensearch),
            clock,
            logger: context.logger.get(),
          }),
        wrap: cachedStrategy,
      });
    },
  };
};
