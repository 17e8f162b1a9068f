import { manualClock } from '../../../test/support/clock';
import { scriptedEngine, SHARDS } from '../../../test/support/kibana_and_osd';
import {
  CACHE_ALL,
  reportOf,
  serialOf,
  statusOf,
  stoppedAfterTest,
} from '../../../test/support/kibana_samples';
import { startOsd } from '../../../test/support/osd';
import { histogramBody } from '../../../test/support/panels';
import { until } from '../../../test/support/until';

const as = (authorization, more = {}) => ({ headers: { authorization }, ...more });

const scriptedOsd = async (options = {}) => {
  const clock = manualClock();
  const engine = scriptedEngine({ security: options.security ? 'opensearch' : 'none' });
  const osd = stoppedAfterTest(await startOsd({ engine, clock, settings: CACHE_ALL, ...options }));
  const panel = (params) => ({
    params: { index: 'logs', body: histogramBody(clock.now()), preference: clock.now(), ...params },
  });
  const serials = async (...calls) => {
    const found = [];
    for (const [request, how] of calls) found.push(serialOf(await osd.search(request, how)));
    return found;
  };
  return { osd, engine, clock, panel, serials };
};

describe('searches', () => {
  it.each(['/internal/search/opensearch', '/api/metrics/vis/data', '/api/timeline/run'])(
    'from %s are cached',
    async (route) => {
      const { osd, clock, panel } = await scriptedOsd({ version: '2.8.0' });
      const first = await osd.search(panel(), { route });
      clock.advance(3000);
      expect(first).toMatchObject({ isPartial: false, isRunning: false, total: 2, loaded: 2 });
      expect(await osd.search(panel(), { route })).toEqual({
        ...first,
        rawResponse: { ...first.rawResponse, query_cache: { status: 'hit', age_ms: 3000, rule: 'all' } },
      });
    },
  );

  it('have one key for either spelling of a parameter, and another for another value', async () => {
    const { engine, panel, serials } = await scriptedOsd();
    const spellings = [
      { trackTotalHits: false },
      { track_total_hits: false },
      {},
      { ignoreUnavailable: true },
    ];
    expect(await serials(...spellings.map((params) => [panel(params)]))).toEqual([1, 1, 2, 2]);
    expect(engine.searches.map(({ query }) => query.track_total_hits)).toEqual([false, true]);
  });

  it('keep big integers and the flag that they are serialised by', async () => {
    const { osd, engine } = await scriptedOsd({ version: '3.1.0' });
    const hits = { hits: [{ _source: { id: 9007199254740993n } }] };
    engine.answer = () => ({ status: 200, body: { took: 500, _shards: SHARDS, hits } });
    const statuses = [];
    for (const id of [9007199254740993n, 9007199254740993n, 9007199254740992n]) {
      const request = { params: { index: 'logs', body: { query: { term: { id } } } } };
      const response = await osd.search(request, { strategy: 'opensearch-with-long-numerals' });
      expect([
        response.withLongNumeralsSupport,
        String(response.rawResponse.hits.hits[0]._source.id),
      ]).toEqual([true, '9007199254740993']);
      expect(typeof response.rawResponse.hits.hits[0]._source.id).toBe('bigint');
      statuses.push(statusOf(response));
    }
    expect(statuses).toEqual(['miss', 'hit', 'miss']);
  });

  it('are matched by the app and dashboard that the browser names, or by the Referer', async () => {
    const rules = [
      { id: 'discover', match: { app: 'data-explorer' } },
      { id: 'sales', match: { dashboard: 'Sales' } },
    ];
    const { osd, panel } = await scriptedOsd({ settings: { rules } });
    const origin = encodeURIComponent(
      JSON.stringify({ app: 'dashboards', dashboard: { id: 'd', title: 'Sales' } }),
    );
    const ruleFor = async (headers) => reportOf(await osd.search(panel(), { headers })).rule;
    expect(await ruleFor({ referer: 'http://host/base/app/data-explorer/discover' })).toBe('discover');
    expect(await ruleFor({ 'x-query-cache-origin': origin })).toBe('sales');
    expect(await ruleFor({})).toBeUndefined();
  });

  it('pass untouched from server code and from other routes', async () => {
    const { osd, panel } = await scriptedOsd();
    await osd.search(panel());
    const { client } = osd.contextOf({ headers: {} }).core.opensearch;
    const responses = [
      await osd.strategies.get('opensearch').search({ core: { opensearch: { client } } }, panel()),
      await osd.search(panel(), { route: '/api/reporting/generateReport' }),
    ];
    expect(responses.map((response) => [serialOf(response), reportOf(response)])).toEqual([
      [2, undefined],
      [3, undefined],
    ]);
  });

  it("fail with the host's own error, and survive ours", async () => {
    const { osd, engine, panel } = await scriptedOsd();
    await expect(osd.search({ ...panel(), indexType: 'rollup' })).rejects.toThrow(
      'Unsupported index pattern type',
    );
    const auth = {
      status: 'authenticated',
      get state() {
        throw new Error('Broken');
      },
    };
    expect(reportOf(await osd.search(panel(), { auth })).reason).toBe('error');
    expect(engine.searches).toHaveLength(1);
  });

  it('are cancelled when their caller leaves', async () => {
    const { osd, engine, panel } = await scriptedOsd();
    engine.hold();
    const controller = new AbortController();
    const searching = osd.search(panel(), { options: { abortSignal: controller.signal } });
    await until(() => engine.searches.length > 0);
    controller.abort();
    await expect(searching).rejects.toMatchObject({ name: 'AbortError' });
    expect(engine.searches.map(({ signal }) => signal.aborted)).toEqual([true]);
  });
});

describe('identity', () => {
  it('keeps users and tenants apart, and the global tenant from none', async () => {
    const { panel, serials } = await scriptedOsd({ security: true });
    const callers = [as('ann'), as('bob'), as('ann', { tenant: '' }), as('ann', { tenant: '__user__' })];
    expect(await serials(...[...callers, ...callers].map((how) => [panel(), how]))).toEqual([
      1, 2, 3, 4, 1, 2, 3, 4,
    ]);
  });

  it('bypasses a signed-in user whose credential does not show', async () => {
    const { osd, panel } = await scriptedOsd({ security: true, allowList: ['securitytenant'] });
    expect(reportOf(await osd.search(panel(), { headers: { securitytenant: 'a' } })).reason).toBe(
      'unknown_identity',
    );
  });
});

describe('data sources', () => {
  const withSources = async (options) => {
    const dataSources = { east: scriptedEngine(), west: scriptedEngine() };
    const saved = (id) => [`data-source:${id}`, { version: '1', attributes: { endpoint: `http://${id}` } }];
    const savedObjects = new Map([saved('east'), saved('west')]);
    return { dataSources, savedObjects, ...(await scriptedOsd({ dataSources, savedObjects, ...options })) };
  };

  it('each have their own answers, until the source is edited', async () => {
    const { osd, panel, savedObjects } = await withSources();
    const statuses = [];
    for (const dataSourceId of [undefined, 'east', 'west', 'east'])
      statuses.push(statusOf(await osd.search({ ...panel(), dataSourceId })));
    savedObjects.get('data-source:east').version = '2';
    statuses.push(statusOf(await osd.search({ ...panel(), dataSourceId: 'east' })));
    expect(statuses).toEqual(['miss', 'miss', 'miss', 'hit', 'miss']);
  });

  it('are refused at once to a user who may no longer read them', async () => {
    let allowed = true;
    const { osd, panel } = await withSources({ security: true, mayRead: () => allowed });
    await osd.search({ ...panel(), dataSourceId: 'east' }, as('ann'));
    allowed = false;
    await expect(osd.search({ ...panel(), dataSourceId: 'east' }, as('ann'))).rejects.toThrow('Status 404');
  });
});

describe('the admin API', () => {
  it.each([
    ['a user with all_access', 'ann', ['all_access'], 200, 200],
    ['a security administrator', 'security_admin', [], 200, 200],
    ['a listed reader', 'ann', ['watchers'], 200, 403],
    ['any other user', 'ann', ['kibana_user'], 403, 403],
    ['a user whom the cluster refuses', 'gone', ['all_access'], 403, 403],
  ])('answers %s', async (_name, user, roles, read, manage) => {
    const { osd, engine } = await scriptedOsd({ security: true, settings: { readerRoles: ['watchers'] } });
    engine.roles[user] = roles;
    engine.disabled.add('gone');
    expect((await osd.api('GET', 'rules', as(user))).status).toBe(read);
    expect((await osd.api('POST', 'purge', as(user, { body: {} }))).status).toBe(manage);
    expect((await osd.api('GET', 'viewer', as(user))).status).toBe(200);
    expect((await osd.capabilitiesOf(as(user))).management['opensearch-dashboards'].queryCache).toBe(
      read === 200,
    );
  });

  it('is open to all when there is no security', async () => {
    const { osd } = await scriptedOsd();
    expect((await osd.api('POST', 'purge', { body: {} })).status).toBe(200);
  });

  it('warns of batched searches, and of a strategy that another plugin took', async () => {
    const uiSettings = {};
    const { osd } = await scriptedOsd({ uiSettings });
    const ids = async () =>
      (await osd.api('GET', 'health')).body.notices.filter(({ level }) => level !== 'ok').map(({ id }) => id);
    expect(await ids()).toEqual([]);
    uiSettings['courier:batchSearches'] = true;
    osd.strategies.set('opensearch', {});
    expect((await ids()).sort()).toEqual(['batched_searches', 'strategy_replaced:opensearch']);
  });
});
