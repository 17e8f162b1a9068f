import { firstValueFrom, lastValueFrom, map, toArray } from 'rxjs';
import { settle } from '../../../test/support/clock';
import { httpRequest } from '../../../test/support/kibana_and_osd';
import {
  IN_SESSION,
  LENS_CONTEXT,
  reportOf,
  scriptedKibana,
  serialOf,
  statusOf,
} from '../../../test/support/kibana_samples';
import { until } from '../../../test/support/until';
import { Flight } from '../../pipeline/flights';

describe.each(['8.3.3', '8.12.2', '9.4.0'])('Kibana %s', (version) => {
  const how = {
    context: LENS_CONTEXT,
    ...(version.startsWith('9')
      ? { route: '/internal/search/ese', options: { ...IN_SESSION, stream: true, requestHash: 'abc' } }
      : { options: IN_SESSION }),
  };

  it('answers a refresh as the cluster did, less the id', async () => {
    const { kibana, engine, clock, panel } = await scriptedKibana({ version });
    const first = await kibana.search(panel(), how);
    clock.advance(4000);
    const second = await kibana.search(panel(), {
      ...how,
      options: { ...how.options, sessionId: 'session-2', requestHash: 'def' },
    });

    expect(engine.searches).toHaveLength(1);
    expect(first.id).toBeDefined();
    expect(reportOf(first)).toEqual({ status: 'miss', age_ms: 0, rule: 'all' });
    expect(second).toEqual({
      rawResponse: { ...first.rawResponse, query_cache: { status: 'hit', age_ms: 4000, rule: 'all' } },
      isPartial: false,
      isRunning: false,
      total: 2,
      loaded: 2,
      requestParams: { method: 'POST', path: '/logs/_async_search' },
    });
    expect(second.rawResponse.hits.total).toBe(7);
  });

  it('stores a search that ends on a poll, and says so in the last one', async () => {
    const { kibana, engine, panel } = await scriptedKibana({ version });
    const open = engine.hold();
    const { id, isRunning } = await kibana.send(panel(), how);
    const polled = await kibana.send({ id, params: {} }, how);
    expect([isRunning, polled.isRunning, reportOf(polled)]).toEqual([true, true, undefined]);
    open();

    const last = await kibana.search({ id, params: {} }, how);
    expect([last.id, statusOf(last), last.rawResponse.hits.total]).toEqual([id, 'miss', 7]);
    await until(async () => (await kibana.api('GET', 'stats')).body.cache_size === 1);
    expect(statusOf(await kibana.search(panel(), how))).toBe('hit');
    // The poll that keeps a session alive is none of the cache's business.
    expect(reportOf(await kibana.send({ id, params: {} }, how))).toBeUndefined();
    expect(engine.searches).toHaveLength(1);
  });

  it('tells why a slow search bypassed, in its last poll', async () => {
    const { kibana, engine, panel } = await scriptedKibana({ version });
    const open = engine.hold();
    const { id } = await kibana.send(panel({ request_cache: false }), how);
    open();
    const last = await kibana.search({ id, params: {} }, how);
    expect(reportOf(last)).toMatchObject({ status: 'bypass', reason: 'request_cache_off' });
    expect([serialOf(last), last.rawResponse.hits.total]).toEqual([1, 7]);
  });

  it('lets TSVB wait on the server, and reports in a header', async () => {
    const { kibana, engine, panel } = await scriptedKibana({ version });
    const http = httpRequest(version === '8.3.3' ? '/api/metrics/vis/data' : '/internal/metrics/vis/data');
    const open = engine.hold();
    const waiting = kibana.searchOnServer(panel(), { http });
    await until(() => engine.searches.length > 0).then(open);
    expect(serialOf(await waiting)).toBe(1);
    await kibana.searchOnServer(panel(), { http });

    expect(kibana.asyncSearches.held.size).toBe(0);
    expect(JSON.parse(kibana.replyHeaders(http)['x-query-cache-reports'])).toEqual([
      { status: 'miss', age_ms: 0 },
      { status: 'hit', age_ms: 0 },
    ]);
    expect(kibana.replyHeaders(http)).toEqual({});
  });
});

describe('a running search', () => {
  const started = async () => {
    const setting = await scriptedKibana();
    const open = setting.engine.hold();
    const { id } = await setting.kibana.send(setting.panel());
    return { ...setting, open, id };
  };

  it('is cancelled with its only caller', async () => {
    const { kibana, id } = await started();
    await kibana.cancel(id);
    await until(() => kibana.asyncSearches.cancelled.length > 0);
    expect(kibana.asyncSearches.cancelled).toEqual([id]);
  });

  it.each([
    ['cancels', ({ kibana, id }) => kibana.cancel(id)],
    [
      'drops a poll',
      ({ kibana, id, panel }) => {
        const controller = new AbortController();
        const polling = kibana.send({ ...panel(), id }, { options: { abortSignal: controller.signal } });
        return settle()
          .then(() => controller.abort())
          .then(() => polling);
      },
    ],
  ])('goes on for a second caller, who gets no id, when the first %s', async (_name, leave) => {
    const setting = await started();
    const { kibana, engine, panel, open } = setting;
    const join = jest.spyOn(Flight.prototype, 'join');
    const second = kibana.send(panel());
    await until(() => join.mock.calls.length > 0).finally(() => join.mockRestore());
    await leave(setting);
    expect(kibana.asyncSearches.cancelled).toEqual([]);
    open();
    const response = await second;
    expect([response.id, statusOf(response), engine.searches.length]).toEqual([undefined, 'hit', 1]);
  });

  it('is aborted when its caller leaves before it has an id', async () => {
    const { kibana, engine, panel } = await scriptedKibana();
    engine.hold();
    const controller = new AbortController();
    const waiting = kibana.searchOnServer(panel(), { options: { abortSignal: controller.signal } });
    await until(() => engine.searches.length > 0);
    controller.abort();
    await expect(waiting).rejects.toMatchObject({ name: 'AbortError' });
    await until(() => engine.searches[0].signal.aborted);
    expect(engine.searches).toHaveLength(1);
  });

  it('is polled to its end for a subscriber who stays', async () => {
    const { kibana, engine, panel } = await scriptedKibana();
    const open = engine.hold();
    const responses = [];
    const observed = kibana.observe(panel());
    await new Promise((complete, error) =>
      observed.subscribe({ next: (response) => responses.push(response) && open(), complete, error }),
    );
    expect(responses.map(({ isRunning }) => isRunning)).toEqual([true, false]);
    expect(statusOf(responses[1])).toBe('miss');
  });

  it.each(['retrieveResults', 'returnIntermediateResults'])(
    'is not stored from a poll with %s',
    async (option) => {
      const { kibana, id, open } = await started();
      open();
      expect(reportOf(await kibana.send({ id }, { options: { [option]: true } }))).toBeUndefined();
    },
  );

  it('can be polled on another node', async () => {
    const { kibana, panel } = await scriptedKibana();
    const { id } = await firstValueFrom(
      kibana.originals.ese.search(panel(), IN_SESSION, {
        request: httpRequest('/'),
        esClient: { asCurrentUser: { call: async () => ({ body: { hits: { total: { value: 3 } } } }) } },
        uiSettingsClient: { get: async () => false },
      }),
    );
    expect((await kibana.send({ id })).rawResponse).toEqual({ hits: { total: 3 } });
  });
});

describe('what is kept from the cache', () => {
  it.each([
    ['an alert', { isFakeRequest: true }],
    ['a PDF report', { headers: { 'x-kbn-screenshot-mode': 'true' } }],
    ['a CSV download', { route: '/internal/reporting/generate/immediate/csv_searchsource' }],
    ["another strategy's search", { options: { strategy: 'securitySolutionSearchStrategy' } }],
    ["an internal strategy's search", { options: { strategy: Symbol('ese_internal') } }],
    ['a search with transport options', { options: { transport: { requestTimeout: 1 } } }],
  ])('%s gets the very call and response of the host', async (_name, how) => {
    const { kibana, engine, panel, stats } = await scriptedKibana();
    const spy = jest.spyOn(kibana.originals.ese, 'search');
    const request = panel();
    await kibana.search(panel());
    const observed = kibana.observe(request, how);

    expect(observed).toBe(spy.mock.results[1].value);
    expect(spy.mock.calls[1][0]).toBe(request);
    expect((await lastValueFrom(observed.pipe(toArray()))).map(serialOf)).toEqual([2]);
    expect(engine.searches).toHaveLength(2);
    expect((await stats()).details.bypasses).toEqual({ not_interactive: 1 });
  });

  it.each([
    ['saved_session', {}, { options: { ...IN_SESSION, isStored: true } }],
    ['saved_session', {}, { options: { ...IN_SESSION, isRestore: true } }],
    ['saved_session', { isSearchStored: true }, {}],
    ['cursor', { params: { body: { size: 0, pit: { id: 'p' } } } }, {}],
    ['cursor', { params: { size: 0, pit: { id: 'p' } } }, {}],
    ['cursor', { params: { index: 'logs', scroll: '1m', body: {} } }, { strategy: 'es' }],
    ['cursor', { params: { query: 'SELECT 1', keep_cursor: true } }, { strategy: 'sql' }],
    ['cursor', { params: { cursor: 'c' } }, { strategy: 'sql' }],
    ['unreadable', { params: { query: 'SELECT 1', format: 'csv' } }, { strategy: 'sql' }],
    [
      'unreadable',
      { params: { index: 'logs', body: { query: 'any where true' } }, options: { ignore: [400] } },
      { strategy: 'eql' },
    ],
    ['unreadable', { params: { index: 'logs', querystring: { scroll: '1m' } } }, {}],
    ['unknown_identity', {}, { auth: { status: 'unauthenticated' } }],
  ])('%s: %j %j', async (reason, fields, how) => {
    const { kibana, engine, panel } = await scriptedKibana();
    await kibana.search({ ...panel(), ...fields }, how);
    expect(reportOf(await kibana.search({ ...panel(), ...fields }, how))).toMatchObject({
      status: 'bypass',
      reason,
    });
    expect(engine.searches).toHaveLength(2);
  });
});

describe('failures', () => {
  it("rethrows the host's own error, after one search", async () => {
    const { kibana, engine, panel } = await scriptedKibana();
    const error = Object.assign(new Error('Bad query'), { statusCode: 400, errBody: {} });
    engine.answer = () => Promise.reject(error);
    await expect(kibana.search(panel())).rejects.toBe(error);
    await expect(kibana.searchOnServer(panel())).rejects.toBe(error);
    expect(engine.searches).toHaveLength(2);
  });

  it("falls back to the host's search when the plugin throws, and logs no query", async () => {
    const { kibana, panel } = await scriptedKibana();
    const auth = {
      get status() {
        throw new Error('secret words');
      },
    };
    const response = await kibana.search(panel(), { auth });
    expect([serialOf(response), reportOf(response).reason]).toEqual([1, 'error']);
    expect(kibana.logs.filter((line) => /^warn: The plugin failed, .*: Error at /.test(line))).toHaveLength(
      1,
    );
    expect(kibana.logs.join()).not.toContain('secret words');
  });

  it('does not store a result that only its envelope calls partial', async () => {
    const { kibana, panel } = await scriptedKibana();
    const rawResponse = { _shards: { total: 1, successful: 1, failed: 0 }, hits: { hits: [] } };
    kibana.originals.ese.search = () =>
      kibana.originals.es
        .search(
          { params: {} },
          {},
          {
            esClient: { asCurrentUser: { call: async () => ({ body: rawResponse }) } },
          },
        )
        .pipe(map((response) => ({ ...response, isPartial: true })));
    await kibana.search(panel());
    const second = await kibana.search(panel());
    expect([statusOf(second), second.isPartial]).toEqual(['miss', true]);
  });
});

it('has exactly the strategies and methods that the host has', async () => {
  const { kibana } = await scriptedKibana({ version: '8.3.3' });
  expect([...kibana.strategies.keys()].sort()).toEqual(['eql', 'es', 'ese', 'sql']);
  for (const [name, wrapper] of kibana.strategies) {
    expect(wrapper).not.toBe(kibana.originals[name]);
    expect(Object.keys(wrapper).sort()).toEqual(Object.keys(kibana.originals[name]).sort());
  }
});
