import { text } from 'node:stream/consumers';
import { firstValueFrom } from 'rxjs';
import { SHARDS } from '../../../test/support/kibana_and_osd';
import {
  IN_SESSION,
  reportOf,
  scriptedKibana,
  serialOf,
  statusOf,
} from '../../../test/support/kibana_samples';
import { until } from '../../../test/support/until';

const as = (authorization, more = {}) => ({ headers: { authorization, ...more } });

describe('the key', () => {
  it.each([
    ['legacyHitsTotal', {}, { options: { legacyHitsTotal: false } }],
    ['projectRouting', {}, { options: { projectRouting: '_alias:*' } }],
    ['approximation', {}, { options: { approximation: true } }],
    ['indexType', { indexType: 'rollup' }, {}],
    ['an unknown field', { novelty: 1 }, {}],
    ['the strategy', {}, { strategy: 'es' }],
    ['a space that includes frozen indices', {}, { space: 'frozen' }],
  ])('holds %s', async (_name, fields, how) => {
    const uiSettings = (space) => ({ 'search:includeFrozen': space === 'frozen' });
    const { kibana, panel } = await scriptedKibana({ uiSettings });
    const statuses = [statusOf(await kibana.search(panel()))];
    for (let time = 0; time < 2; time++)
      statuses.push(statusOf(await kibana.search({ ...panel(), ...fields }, how)));
    expect(statuses).toEqual(['miss', 'miss', 'hit']);
  });

  it('is the same on either route, for a flat body, and with the defaults spelt out', async () => {
    const { kibana, engine, panel } = await scriptedKibana();
    const { index, body } = panel().params;
    await kibana.search(panel());
    await kibana.search(
      { ...panel(), isSearchStored: false },
      { route: '/internal/search/ese', options: { legacyHitsTotal: true } },
    );
    await kibana.search({ params: { index: [index], ...body } });
    await kibana.search(panel({ track_total_hits: true, wait_for_completion_timeout: '1s' }));
    await kibana.searchOnServer(panel(), { route: '/internal/timelion/run', space: 'other' });
    expect(engine.searches).toHaveLength(1);
  });

  it('gives Maps the total as an object', async () => {
    const { kibana, panel } = await scriptedKibana();
    for (let time = 0; time < 2; time++) {
      const { rawResponse } = await kibana.search(panel(), { options: { legacyHitsTotal: false } });
      expect(rawResponse.hits.total).toEqual({ value: 7, relation: 'eq' });
    }
  });
});

describe('identity', () => {
  it.each([
    ['users, spaces and forwarded headers', 'user', [1, 2, 3, 4]],
    ['spaces and forwarded headers', 'permissions', [1, 1, 2, 3]],
  ])(
    'keeps %s apart under sharing: %s, without reading the signed-in user',
    async (_name, sharing, expected) => {
      const allowList = ['authorization', 'es-security-runas-user', 'x-opaque-id'];
      const { kibana, panel } = await scriptedKibana({ security: true, allowList, settings: { sharing } });
      const callers = [
        as('ann'),
        as('bob'),
        { ...as('ann'), space: 'other' },
        as('ann', { 'es-security-runas-user': 'bob' }),
      ];
      for (const round of ['a', 'b']) {
        const serials = [];
        for (const { headers, ...how } of callers) {
          const noise = { 'x-opaque-id': round, cookie: round };
          serials.push(serialOf(await kibana.search(panel(), { ...how, headers: { ...headers, ...noise } })));
        }
        expect(serials).toEqual(expected);
      }
    },
  );

  it('stops answering a user whom the cluster has disabled', async () => {
    const { kibana, engine, clock, panel } = await scriptedKibana({ security: true });
    await kibana.search(panel(), as('ann'));
    engine.disabled.add('ann');
    clock.advance(10_000);
    await expect(kibana.search(panel(), as('ann'))).rejects.toMatchObject({ statusCode: 401 });
  });

  it('bypasses when security is on and no credential shows', async () => {
    const { kibana, panel } = await scriptedKibana({ security: true });
    expect(reportOf(await kibana.search(panel())).reason).toBe('unknown_identity');
  });

  it.each([
    ['security is off', undefined],
    ['Kibana has no security plugin', { status: 'unknown' }],
  ])("keeps a gateway's credentials apart when %s", async (_name, auth) => {
    const { kibana, panel } = await scriptedKibana();
    const serials = [];
    for (const user of ['ann', 'bob', 'ann'])
      serials.push(serialOf(await kibana.search(panel(), { ...as(user), auth })));
    expect(serials).toEqual([1, 2, 1]);
  });

  it('forgets the answers of a cluster that was replaced', async () => {
    const { kibana, engine, clock, panel } = await scriptedKibana();
    await kibana.search(panel());
    engine.uuid = 'cluster-two';
    clock.advance(61_000);
    await until(async () => statusOf(await kibana.search(panel())) === 'miss');
    expect(engine.searches).toHaveLength(2);
  });
});

describe('other languages', () => {
  const esql = { query: 'FROM logs | STATS count()', locale: 'en', dropNullColumns: true };

  it.each([
    ['9.4.0', 'esql', esql],
    ['9.4.0', 'esql_async', esql],
    ['8.12.2', 'sql', { query: 'SELECT COUNT(*) FROM logs', fetch_size: 10 }],
    ['8.12.2', 'eql', { index: 'logs', body: { query: 'any where true' } }],
  ])('Kibana %s caches %s, slow or not, and replays no id', async (version, strategy, params) => {
    const { kibana, engine } = await scriptedKibana({ version });
    const how = { strategy, options: { ...IN_SESSION, stream: strategy === 'esql_async' } };
    const isRunning = () =>
      (strategy === 'esql' ? engine.searches.length : kibana.asyncSearches.held.size) > 0;
    void until(isRunning).then(engine.hold());
    const { id: _id, query_cache: report, ...result } = (await kibana.search({ params }, how)).rawResponse;
    await until(async () => (await kibana.api('GET', 'stats')).body.cache_size === 1);
    const second = await kibana.search({ params }, how);

    expect([report.status, statusOf(second), second.id]).toEqual(['miss', 'hit', undefined]);
    expect(second.rawResponse).toEqual({ ...result, query_cache: reportOf(second) });
    await kibana.search({ params: { ...params, dropNullColumns: false } }, how);
    expect(engine.searches).toHaveLength(2);
  });

  it("never replays the client's own fields of an EQL result in Kibana 8.3", async () => {
    const { kibana } = await scriptedKibana({ version: '8.3.3' });
    const request = { params: { index: 'logs', body: { query: 'any where true' } } };
    const first = await kibana.search(request, { strategy: 'eql' });
    const second = await kibana.search(request, { strategy: 'eql' });
    expect(second.rawResponse).toEqual({
      query_cache: reportOf(second),
      body: first.rawResponse.body,
      statusCode: 200,
    });
  });

  it('streams ES|QL with its warning, on a miss, a hit and a bypass', async () => {
    const { kibana, engine } = await scriptedKibana({ version: '9.4.0' });
    engine.answer = () => ({
      status: 200,
      body: { columns: [], values: [['é']] },
      headers: { warning: '299 No limit' },
    });
    for (const [status, isStored] of [['miss'], ['hit'], ['bypass', true]]) {
      const { rawResponse, headers } = await kibana.search(
        { params: esql },
        { strategy: 'esql_async', options: { stream: true, isStored } },
      );
      expect(rawResponse).toMatchObject({ query_cache: { status }, values: [['é']] });
      expect(headers).toEqual({ 'content-type': 'application/json', warning: '299 No limit' });
    }
  });

  it('cancels an ES|QL search whose caller left before its id came', async () => {
    const { kibana, engine } = await scriptedKibana({ version: '9.4.0', waitMs: 200 });
    engine.hold();
    const controller = new AbortController();
    const sent = kibana.send(
      { params: esql },
      { strategy: 'esql_async', options: { abortSignal: controller.signal } },
    );
    await until(() => engine.searches.length > 0);
    controller.abort();
    await expect(sent).rejects.toMatchObject({ name: 'AbortError' });
    await until(() => kibana.asyncSearches.cancelled.length === 1);
  });
});

describe("the cache's own searches", () => {
  it('refresh in the background with no session, no kept result and a long wait', async () => {
    const settings = { rules: [{ id: 'all', ttl: '10s', staleWhileRevalidate: '1m' }] };
    const { kibana, engine, clock, panel, stats } = await scriptedKibana({ settings });
    await kibana.search(panel(), { options: IN_SESSION });
    const spy = jest.spyOn(kibana.originals.ese, 'search');
    clock.advance(20_000);
    const controller = new AbortController();
    const open = engine.hold();
    const stale = await kibana.search(panel(), {
      options: { ...IN_SESSION, abortSignal: controller.signal },
    });
    controller.abort();
    open();
    await until(async () => (await stats()).cache_count === 2);

    expect(statusOf(stale)).toBe('stale');
    const [[{ params }, options]] = spy.mock.calls;
    expect(params).toMatchObject({ wait_for_completion_timeout: '10s', keep_on_completion: false });
    expect(options.sessionId).toBeUndefined();
    expect(serialOf(await kibana.search(panel()))).toBe(2);
  });

  it('send what a modifier made of the query', async () => {
    const modifiers = [{ key: 'size', action: 'double', scope: 'query' }];
    const { kibana, engine } = await scriptedKibana({
      settings: { rules: [{ id: 'all', ttl: '1m', modifiers }] },
      onSetup: (contract) => contract.registerModifier('double', (size) => size * 2),
    });
    await kibana.search({ params: { index: 'logs', size: 4, routing: 'r' } });
    expect(engine.searches[0]).toMatchObject({
      path: '/logs/_search',
      body: { size: 8 },
      query: { routing: 'r' },
    });
  });
});

it("keeps a host's changes to a response, and the report, out of what is stored", async () => {
  const { kibana, engine, panel, stats } = await scriptedKibana();
  const body = () => ({
    took: 500,
    _shards: SHARDS,
    hits: { hits: [] },
    aggregations: { serial: { value: 1 } },
  });
  engine.answer = () => ({ status: 200, body: body() });
  for (let time = 0; time < 3; time++) {
    const { rawResponse } = await kibana.searchOnServer(panel());
    expect(rawResponse).toEqual({ ...body(), query_cache: expect.anything() });
    rawResponse.aggregations.serial.value = 'changed';
  }
  expect((await stats()).hit_count).toBe(2);
});

it('gives one viewer a new answer, unless the control is off', async () => {
  const { kibana, panel } = await scriptedKibana();
  const refresh = { headers: { 'x-query-cache-refresh': 'true' } };
  const serials = [];
  for (const how of [{}, refresh, {}]) serials.push(serialOf(await kibana.search(panel(), how)));
  await kibana.api('PUT', 'settings', { body: { viewerControl: false } });
  serials.push(serialOf(await kibana.search(panel(), refresh)));
  expect(serials).toEqual([1, 2, 2, 2]);
});

it("explains a search with the key of that search's own entry", async () => {
  const { kibana, panel } = await scriptedKibana();
  await kibana.search(panel());
  const { index, body } = panel().params;
  const { key } = (await kibana.api('POST', 'explain', { body: { index, body } })).body;
  expect((await kibana.api('POST', 'purge', { body: { key } })).body.purged).toBe(1);
});

describe('bytes in flight', () => {
  const settings = { rules: [{ id: 'all', ttl: '5m' }], memory: { inFlight: '1mb' } };
  const OVER = { status: 'bypass', reason: 'in_flight_limit' };
  const rowsOf = (count) => Array.from({ length: count }, (_, n) => [`row-${n}`.padEnd(95)]);

  it('count a stream until it is read, so that further searches stream from the cluster', async () => {
    const { kibana, engine } = await scriptedKibana({ version: '9.4.0', settings });
    engine.answer = () => ({ status: 200, body: { columns: [], values: rowsOf(6000) } });
    const how = { strategy: 'esql_async', options: { stream: true } };
    const requestFor = (limit) => ({
      params: { query: `FROM logs | STATS n = COUNT() BY host | LIMIT ${limit}` },
    });
    const unread = await firstValueFrom(kibana.observe(requestFor(1), how));
    const second = await kibana.search(requestFor(2), how);
    expect([reportOf(second), second.rawResponse.values.length]).toMatchObject([OVER, 6000]);

    expect(JSON.parse(await text(unread.rawResponse)).values).toHaveLength(6000);
    expect(statusOf(await kibana.search(requestFor(2), how))).toBe('miss');
  });

  it('keep the last poll from being copied if it does not fit', async () => {
    const { kibana, engine, panel, stats } = await scriptedKibana({ settings });
    const aggregations = { rows: rowsOf(20_000) };
    engine.answer = () => ({ status: 200, body: { _shards: SHARDS, hits: { hits: [] }, aggregations } });
    const open = engine.hold();
    const { id } = await kibana.send(panel());
    open();
    const last = await kibana.search({ ...panel(), id });
    expect([reportOf(last), last.rawResponse.aggregations.rows.length]).toMatchObject([OVER, 20_000]);
    await until(async () => (await stats()).bypass_count === 1);
    expect([(await stats()).cache_count, engine.searches.length]).toEqual([0, 1]);
  });
});
