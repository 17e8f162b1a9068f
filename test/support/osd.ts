import {
  deepFreeze,
  engineClient,
  hostServices,
  httpRequest,
  repositoryOver,
  searchPath,
} from './kibana_and_osd';

const snakeCase = (key) => key.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

const opensearchStrategy = (longNumerals) => ({
  async search(context, request, options) {
    if (request.indexType) throw new Error(`Unsupported index pattern type ${request.indexType}`);
    const given = Object.entries({ ignoreUnavailable: true, trackTotalHits: true, ...request.params });
    const { index, body, ...query } = Object.fromEntries(
      given.map(([key, value]) => [snakeCase(key), value]),
    );
    const client =
      request.dataSourceId && context.dataSource
        ? await context.dataSource.opensearch.getClient(request.dataSourceId)
        : context.core.opensearch.client.asCurrentUser;
    const call = { method: 'POST', path: searchPath(index), query, body, signal: options?.abortSignal };
    const { body: rawResponse } = await client.call({ ...call, bigIntegers: longNumerals });
    const { total, successful, failed } = rawResponse._shards;
    return {
      isPartial: false,
      isRunning: false,
      rawResponse,
      total,
      loaded: successful + failed,
      ...(longNumerals && { withLongNumeralsSupport: true }),
    };
  },
});

/**
 * Runs the real plugin in a stand-in for OpenSearch Dashboards.
 *
 * Options: `engineUrl` (with `serverHeaders` for OSD's own account) or `engine`; `version`; `settings`; `clock`;
 * `security`; `savedObjects`; `allowList`; `uiSettings`; `dataSources`, engines by id; `mayRead(request)`, for their
 * saved objects.
 */
export const startOsd = async (options) => {
  const {
    version = '2.19.0',
    security = false,
    uiSettings = {},
    dataSources,
    mayRead = () => true,
  } = options;
  const originals = {
    opensearch: opensearchStrategy(false),
    ...(!version.startsWith('2.8.') && { 'opensearch-with-long-numerals': opensearchStrategy(true) }),
  };
  const { plugin, http, engine, savedObjects, data, ready } = hostServices(version, originals, options);
  const switchers = [];
  const auth = {
    get: (request) =>
      request.auth ??
      (security
        ? { status: 'authenticated', state: { authInfo: {}, selectedTenant: request.tenant } }
        : { status: 'unknown' }),
  };
  const capabilities = {
    registerProvider: () => undefined,
    registerSwitcher: (switcher) => switchers.push(switcher),
  };

  const contract = await plugin.setup(
    { opensearch: engine, http: { ...http, auth }, savedObjects, capabilities },
    { data },
  );
  plugin.start(
    {
      opensearch: engine,
      savedObjects,
      uiSettings: { asScopedToClient: () => ({ get: async (key) => uiSettings[key] }) },
    },
    { data },
  );

  const contextOf = (request) => {
    const readable = repositoryOver(mayRead(request) ? (options.savedObjects ?? new Map()) : new Map());
    const getClient = async (id) => {
      await readable.get('data-source', id);
      return engineClient(dataSources[id], { authorization: 'stored' });
    };
    return {
      core: {
        opensearch: { request, client: engine.client.asScoped(request) },
        savedObjects: { client: readable },
      },
      dataSource: dataSources && { opensearch: { getClient } },
    };
  };

  return {
    ...(await ready()),
    contract,
    contextOf,
    capabilitiesOf: (how) => switchers[0](httpRequest('/api/core/capabilities', how)),
    /**
     * `how` has `strategy`, `options`, `route`, and fields of the HTTP request such as `headers` and `tenant`. The
     * response is the strategy's, before OSD's route makes a number of `hits.total`.
     */
    search: (
      request,
      { strategy = 'opensearch', options, route = `/internal/search/${strategy}`, http, ...rest } = {},
    ) =>
      data.search
        .getSearchStrategy(strategy)
        .search(
          contextOf(http ?? httpRequest(route, rest)),
          deepFreeze(request),
          Object.freeze({ strategy, ...options }),
        ),
  };
};
