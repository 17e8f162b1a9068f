import type { Clock } from '../../../common/clock';
import type { SignIn } from '../shared/accounts';
import type { HostRequest, InitializerContext } from '../shared/host_types';
import type { FrontEnd } from '../shared/installation';
import { install } from '../shared/installation';
import { parseKibanaSettings } from '../shared/settings';
import { featureFor, kibanaAuthorisation } from './authorisation';
import { cachedStrategy } from './cached_strategy';
import type { Dialect } from './dialects';
import { DIALECTS } from './dialects';
import { frozenSetting } from './frozen_setting';
import type { KibanaSetup, KibanaSetupPlugins, KibanaStart, KibanaStartPlugins } from './kibana_types';
import { originOf } from './origin';

/** The signed-in user is never read here: from Kibana 9.4 its roles are empty and some of its fields throw. */
const signInOf = (
  core: KibanaStart,
  plugins: KibanaStartPlugins,
  request: HostRequest,
): SignIn | undefined => {
  const { status, state } = core.http.auth.get(request);
  const space = plugins.spaces?.spacesService.getSpaceId(request);
  // Without Kibana's security plugin, the cluster may still check a header that a gateway adds.
  if (status === 'unknown') return { security: 'unknown', signedIn: false, space };
  if (status !== 'authenticated') return undefined;
  return state
    ? { security: 'elasticsearch', signedIn: true, space }
    : { security: 'off', signedIn: false, space };
};

export const setUpKibana = (
  context: InitializerContext,
  core: KibanaSetup,
  { data, features }: KibanaSetupPlugins,
  clock: Clock,
): FrontEnd<KibanaStart, KibanaStartPlugins> => {
  let started: KibanaStartPlugins | undefined;
  features?.registerKibanaFeature(featureFor(context.env.packageInfo.version));
  const installation = install({
    kind: 'kibana',
    context,
    settings: parseKibanaSettings(context.config.get?.()),
    clock,
    http: core.http,
    savedObjects: core.savedObjects,
    engine: core.elasticsearch,
    registry: data.search,
    strategies: DIALECTS,
    authorisation: kibanaAuthorisation(() => started?.security?.authz),
  });

  return {
    ...installation,
    start(coreStart, plugins) {
      started = plugins;
      const own = {
        includesFrozen: frozenSetting(clock),
        originOf: (request: HostRequest) => originOf(coreStart.executionContext?.get?.()?.toJSON(), request),
      };
      installation.start({
        savedObjects: coreStart.savedObjects,
        engine: coreStart.elasticsearch,
        lookup: plugins.data.search,
        signInOf: (request) => signInOf(coreStart, plugins, request),
        wrap: (name, original, interception) =>
          cachedStrategy(name, DIALECTS[name] as Dialect, original, { ...interception, ...own }),
      });
    },
  };
};
