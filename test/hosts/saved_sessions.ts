import { DAY, SECOND } from '../../common/duration';
import { cluster, isAtLeast } from './real_host';
import { untilInHost, subject } from './viewer';
import { INDEX, WEEK_DASHBOARD } from './week';

const WEEK_DOCUMENTS = 7 * 24 * 12;
const SLOW_DASHBOARD = `${WEEK_DASHBOARD}&_a=(query:(language:kuery,query:'slow:true'))`;
const AS_JSON = { headers: { accept: 'application/json' } };
const VERSIONED = { headers: { 'elastic-api-version': '1' } };

const DSL = { index: INDEX, body: { size: 0, query: { term: { slow: true } } } };
const SQL = { query: `SELECT COUNT(*) FROM "${INDEX}" WHERE slow = true` };
const EQL = { index: INDEX, body: { query: 'any where slow == false', timestamp_field: 'time' } };
/** In 8.3, every poll of SQL or EQL resets the expiry, whoever sends it and with whatever options. */
const EXTENDED = [
  ['ese', DSL, '/_async_search'],
  ...(isAtLeast(8, 12)
    ? [
        ['sql', SQL, '/_sql/async'],
        ['eql', EQL, '/_eql/search'],
      ]
    : []),
];

/** Gives the week's documents a field that takes about `ms` to read from all of them, however fast the machine. */
const slowDown = (ms) => {
  const source = `long end = System.nanoTime() + params.nanos;
    while (System.nanoTime() < end) { UUID.randomUUID(); }
    emit(true);`;
  const script = { source, params: { nanos: Math.round((ms * 1e6) / WEEK_DOCUMENTS) } };
  return cluster.request('PUT', `/${INDEX}/_mapping`, { runtime: { slow: { type: 'boolean', script } } });
};

/** Reading the status leaves the expiry as it is. */
const stateOf = async (endpoint, id) => {
  const status = await cluster.request('GET', `${endpoint}/status/${id}`);
  return {
    isRunning: status.is_running,
    daysLeft: Math.round((status.expiration_time_in_millis - Date.now()) / DAY),
  };
};

const searchesOfIndex = async () =>
  (await cluster.request('GET', `/${INDEX}/_stats/search`))._all.total.search.query_total;

/** Tests that need Kibana with search sessions, on a cluster with async search. */
export const describeSavedSessions = (current) =>
  describe('a slow search', () => {
    beforeEach(() => current().host.setRules([{ id: 'all', ttl: '1h', slices: 'never' }]));

    afterAll(() => cluster.request('PUT', `/${INDEX}/_mapping`, { runtime: { slow: null } }));

    // In 8.3.3 the browser sends the save only once the search has ended, so there is nothing left to check.
    const itIfSavedAtOnce = isAtLeast(8, 12) ? it : it.skip;

    itIfSavedAtOnce('is restored from a session that was saved, and left, while it ran', async () => {
      const { host, viewer } = current();
      const { page } = viewer;
      await slowDown(40 * SECOND);
      await viewer.go(SLOW_DASHBOARD);
      await page.waitForSelector(`${subject('searchSessionIndicator')}[data-state="loading"]`);
      const save = page.locator(subject('searchSessionIndicatorSaveBtn'));
      if (!(await save.isVisible())) await page.click(`${subject('searchSessionIndicator')} button`);
      const [saved] = await Promise.all([
        page.waitForResponse((response) => response.url().endsWith('/internal/session')),
        save.click(),
      ]);
      const { sessionId } = saved.request().postDataJSON();
      const session = (method) =>
        host.http.request(method, `/internal/session/${sessionId}`, undefined, VERSIONED);

      try {
        const { id } = await untilInHost(
          async () => Object.values((await session('GET')).attributes.idMapping)[0],
        );
        await page.goto('about:blank');
        expect((await stateOf('/_async_search', id)).isRunning).toBe(true);

        await untilInHost(async () => !(await stateOf('/_async_search', id)).isRunning);
        expect(await stateOf('/_async_search', id)).toEqual({ isRunning: false, daysLeft: 7 });

        const searches = await searchesOfIndex();
        await host.api('POST', 'purge', {});
        await viewer.go('/app/management/kibana/search_sessions');
        await viewer.searchBy(() => page.locator(subject('sessionManagementNameCol')).first().click());
        await page.waitForSelector(`${subject('searchSessionIndicator')}[data-state="restored"]`);
        expect((await viewer.panelTexts()).join()).toMatch(/usual\s[^]*2,01\d/);
        expect(await searchesOfIndex()).toBe(searches);
      } finally {
        await session('DELETE');
      }
    });

    it.each(EXTENDED)(
      'of the %s strategy keeps the expiry that another node gave it',
      async (strategy, params, endpoint) => {
        const { host } = current();
        await slowDown(6 * SECOND);
        const request = { params, sessionId: `session-of-${strategy}`, isStored: false };
        const { id } = await host.http.request('POST', `/internal/search/${strategy}`, request, VERSIONED);
        try {
          // All that reaches the cluster when another node saves or extends the session.
          const extended = await cluster.request(
            'GET',
            `${endpoint}/${id}?keep_alive=7d`,
            undefined,
            AS_JSON,
          );
          expect(extended.is_running).toBe(true);

          // Only while it runs: when SQL or EQL ends, the engine itself goes back to the submit's `keep_alive`.
          const daysLeft = new Set();
          await untilInHost(async () => {
            const state = await stateOf(endpoint, id);
            if (state.isRunning) daysLeft.add(state.daysLeft);
            return !state.isRunning;
          });
          expect([...daysLeft]).toEqual([7]);
          // Nobody else has polled this node, so the cache has.
          await untilInHost(async () => (await host.stats()).cache_size > 0);
        } finally {
          await cluster.send('DELETE', `${endpoint.replace('/async', '/async/delete')}/${id}`);
        }
      },
    );
  });
