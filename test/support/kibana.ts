import { AsyncLocalStorage } from 'node:async_hooks';
import { text } from 'node:stream/consumers';
import { firstValueFrom, lastValueFrom } from 'rxjs';
import { deepFreeze, hostServices, httpRequest } from './kibana_and_osd';
import { kibanaStrategies } from './kibana_strategies';

/** From Kibana 9.4 a search's user has no roles, and some fields throw. The plugin should read none of them. */
const MINIMAL_USER = new Proxy(
  {},
  {
    get(_target, field) {
      throw new Error(`The user's ${String(field)} is not available`);
    },
  },
);

/** What the browser makes of a reply. For ES|QL it reads a streamed search's body as the bare result. */
const readInBrowser = async (response, { strategy, stream, legacyHitsTotal = true }) => {
  const { rawResponse } = response;
  const streamed = typeof rawResponse?.pipe === 'function';
  const body = JSON.parse(streamed ? await text(rawResponse) : JSON.stringify(response));
  if (!stream || (strategy !== 'esql_async' && !streamed)) return body;
  const { id, is_running: isRunning, is_partial: isPartial, response: inner } = body;
  const envelope = {
    id,
    isRunning,
    isPartial,
    warning: rawResponse.headers?.warning,
    headers: rawResponse.headers,
  };
  if (strategy === 'esql_async') return { ...envelope, rawResponse: body };
  const total = legacyHitsTotal ? inner.hits.total.value : inner.hits.total;
  const { headers: _headers, ...fields } = envelope;
  const { total: shards, successful, failed } = inner._shards ?? {};
  return {
    ...fields,
    requestParams: response.requestParams,
    total: shards,
    loaded: successful + failed,
    rawResponse: { ...inner, hits: { ...inner.hits, total } },
  };
};

/**
 * Runs the real plugin in a stand-in for Kibana.
 *
 * Options: `engineUrl` (with `serverHeaders` for Kibana's own account) or `engine`; `version`; `settings`; `clock`;
 * `security`; `privilegesOf(request)`, giving API privileges; `savedObjects`; `allowList`; `uiSettings(space)`;
 * `waitMs`, after which an async search replies that it is still running; `onSetup(contract)`.
 */
export const startKibana = async (options) => {
  const { version = '8.12.2', security = false, waitMs = 200, uiSettings = () => ({}) } = options;
  const { privilegesOf = () => ['read_query_cache', 'manage_query_cache'] } = options;
  const { originals, searches } = kibanaStrategies(version, waitMs);
  const { plugin, http, engine, savedObjects, data, ready } = hostServices(version, originals, options);
  const contexts = new AsyncLocalStorage();
  const features = [];
  const getSpaceId = (request) => request.space ?? 'default';
  const auth = {
    get: (request) => request.auth ?? { status: 'authenticated', state: security ? MINIMAL_USER : undefined },
  };
  const authz = {
    actions: { api: { get: (operation) => `api:${operation}` } },
    mode: { useRbacForRequest: () => security },
    checkPrivilegesWithRequest: (request) => ({
      globally: async ({ kibana }) => ({
        privileges: {
          kibana: kibana.map((privilege) => ({
            privilege,
            authorized: privilegesOf(request).includes(privilege.slice(4)),
          })),
        },
      }),
    }),
  };

  const contract = plugin.setup(
    { elasticsearch: engine, http, savedObjects },
    { data, features: { registerKibanaFeature: (feature) => features.push(feature) } },
  );
  options.onSetup?.(contract);
  const executionContext = { get: () => contexts.getStore() && { toJSON: () => contexts.getStore() } };
  plugin.start(
    { elasticsearch: engine, http: { auth }, savedObjects, executionContext },
    { data, security: { authz }, spaces: { spacesService: { getSpaceId } } },
  );

  const depsOf = (request) => ({
    request,
    esClient: engine.client.asScoped(request),
    uiSettingsClient: { get: async (key) => uiSettings(getSpaceId(request))[key] },
  });

  /** `how` has `strategy`, `options`, `route`, `context`, and fields of the HTTP request such as `headers` and `space`. */
  const observe = (
    request,
    { strategy = 'ese', options, route = '/internal/bsearch', context, http, ...rest } = {},
  ) =>
    contexts.run(context, () =>
      data.search
        .getSearchStrategy(strategy)
        .search(
          deepFreeze(request),
          Object.freeze({ strategy, ...options }),
          depsOf(http ?? httpRequest(route, rest)),
        ),
    );

  /** One request of the browser's, which takes the first response. */
  const send = async (request, how = {}) => {
    const response = await contexts.run(how.context, () => firstValueFrom(observe(request, how)));
    return readInBrowser(response, { strategy: how.strategy, ...how.options });
  };

  return {
    ...(await ready()),
    contract,
    features,
    originals,
    asyncSearches: searches,
    observe,
    send,
    /** Polls to the end, as the browser does. Newer browsers do not repeat `params`. */
    async search(request, how = {}) {
      let response = await send(request, how);
      const again = version.startsWith('8.') ? request : { params: {} };
      while (response.isRunning) response = await send({ ...again, id: response.id }, how);
      return response;
    },
    /** Subscribes to the end, as TSVB and Timelion do. */
    searchOnServer: (request, { options, ...how } = {}) =>
      contexts.run(how.context, () =>
        lastValueFrom(
          observe(request, {
            route: '/internal/metrics/vis/data',
            ...how,
            options: { strategy: undefined, ...options },
          }),
        ),
      ),
    cancel: (id, { strategy = 'ese', ...rest } = {}) =>
      data.search
        .getSearchStrategy(strategy)
        .cancel(id, { strategy }, depsOf(httpRequest(`/internal/search/${strategy}/${id}`, rest))),
  };
};
