import { MINUTE } from '../../common/duration';
import { startRelay } from '../../scripts/engines/relay';
import { credentialsOf, elasticsearch, elasticsearchAs, openSearch, PASSWORD } from '../support/engines';
import { startTestProxy, statusOf } from '../support/proxy';
import { BYTES, END, logsOn, overTime, panel, steadyLog, TUESDAY } from './logs';
import { differenceInText, differenceOf } from './rig';

const rules = [{ id: 'exact', ttl: 'exact', slices: 'always' }];
const aggs = {
  hosts: { terms: { field: 'host', size: 3 }, aggs: { t: overTime({ time_zone: 'Europe/Berlin' }, BYTES) } },
};

describe.each([
  ['OpenSearch', openSearch, openSearch, {}, {}],
  [
    'Elasticsearch under document-level security',
    elasticsearch,
    elasticsearchAs('red_only'),
    credentialsOf('red_only'),
    { probeAuth: { username: 'monitor', password: PASSWORD } },
  ],
])('the proxy on %s', (_name, engine, direct, headers, settings) => {
  const logWith = logsOn(engine);

  it('tops up a sliding window, shows a late document at once, and counts both', async () => {
    const { index, put, remove } = await logWith();
    const proxy = await startTestProxy({ upstream: engine.url, rules, ...settings });
    const refresh = async (minutes: number, asked = aggs) => {
      const [path, body] = [
        `/${index}/_search?typed_keys=true`,
        panel(asked, { to: END + minutes * MINUTE }),
      ];
      const reply = await proxy.client(headers).send('POST', path, body);
      expect(differenceOf(reply.body, await direct.request('POST', path, body))).toBeUndefined();
      return statusOf(reply);
    };
    try {
      expect([await refresh(0), await refresh(0), await refresh(1)]).toEqual(['miss', 'hit', 'partial']);
      await put('late', TUESDAY, { host: 'host-1' });
      expect(await refresh(1)).toBe('partial');
      await remove('late');
      expect(await refresh(2)).toBe('partial');
      expect(await refresh(2, { unusual: { significant_terms: { field: 'host' } } })).toBe('miss');

      const stats = await proxy
        .admin(engine === openSearch ? {} : credentialsOf('admin'))
        .request('GET', '/stats');
      expect(stats.partial_count).toBe(3);
      expect(stats.details.declines).toEqual({ not_mergeable: 1 });
    } finally {
      await proxy.close();
    }
  });

  it('explains where each aggregation comes from, with what the data has called for', async () => {
    const urls = Array.from({ length: 2001 }, (_, i) => `/${i}`);
    const usual = steadyLog().map((each) => ({ ...each, urls: '/' }));
    const { index } = await logWith([...usual, { time: TUESDAY, team: 'red', urls }]);
    const proxy = await startTestProxy({ upstream: engine.url, rules, ...settings });
    const body = panel({
      top: {
        terms: { field: 'urls', size: 1 },
        aggs: { ...BYTES, odd: { significant_terms: { field: 'host' } } },
      },
    });
    const sources = async () => {
      const admin = proxy.admin(engine === openSearch ? {} : credentialsOf('admin'));
      return (await admin.request('POST', '/explain', { index, body })).plan.aggregations;
    };
    try {
      expect(await sources()).toEqual([
        { path: 'top', kind: 'terms', from: 'slices' },
        { path: 'top>bytes', kind: 'sum', from: 'slices' },
        {
          path: 'top>odd',
          kind: 'significant_terms',
          from: 'direct',
          reason: 'not_mergeable',
          detail: 'significant_terms',
        },
      ]);
      await proxy.client(headers).request('POST', `/${index}/_search`, body);
      expect((await sources()).map(({ from }) => from)).toEqual(['top_terms', 'slices', 'direct']);
    } finally {
      await proxy.close();
    }
  });

  const DAY_FORMAT = { type: 'date', format: 'yyyy-MM-dd||epoch_millis' };
  const DUE = { date_range: { field: 'due', ranges: [{ to: '2026-02-01' }] } };

  it.each([
    ['a format that only one index maps', 'miss', { due: DAY_FORMAT }, {}, DUE],
    ['two formats', 'miss', { due: DAY_FORMAT }, { due: { type: 'date' } }, { max: { field: 'due' } }],
    ['a format behind an alias', 'miss', { day: DAY_FORMAT, due: { type: 'alias', path: 'day' } }, {}, DUE],
    [
      'a boolean that only one index maps',
      'miss',
      { due: { type: 'boolean' } },
      {},
      { avg: { field: 'due' } },
    ],
    ['one format in both', 'partial', { due: DAY_FORMAT }, { due: DAY_FORMAT }, DUE],
    [
      'the default format in only one',
      'partial',
      { due: { type: 'date', format: 'date_optional_time' } },
      {},
      DUE,
    ],
  ])('writes values as direct does under %s (%s)', async (_name, status, older, newer, due) => {
    const { index, add, pattern } = await logWith(steadyLog().slice(30));
    await engine.request('PUT', `/${await add('b', steadyLog().slice(0, 20))}/_mapping`, {
      properties: newer,
    });
    await engine.request('PUT', `/${index}/_mapping`, { properties: older });
    const proxy = await startTestProxy({ upstream: engine.url, rules, ...settings });
    const statuses = [];
    try {
      for (const to of [END, END + MINUTE]) {
        const [path, body] = [`/${pattern}/_search`, panel({ t: overTime({}, { due }) }, { to })];
        const reply = await proxy.client(headers).send('POST', path, body);
        expect(differenceInText(reply.text, (await direct.send('POST', path, body)).text)).toBeUndefined();
        statuses.push(statusOf(reply));
      }
      expect(statuses).toEqual(['miss', status]);
    } finally {
      await proxy.close();
    }
  });
});

describe('an async search through the proxy', () => {
  const logWith = logsOn(openSearch);

  it('is topped up, and answered as a finished one without an id', async () => {
    const { index, put } = await logWith();
    // No engine on Maven Central has async search, so the relay makes it from a plain one.
    const relay = await startRelay(openSearch.url, async (request, forward) => {
      if (!request.url.includes('_async_search')) return forward();
      const response = await openSearch.request('POST', `/${index}/_search`, request.body.toString());
      const body = Buffer.from(JSON.stringify({ is_partial: false, is_running: false, response }));
      return { status: 200, headers: { 'content-type': 'application/json' }, body };
    });
    const proxy = await startTestProxy({ upstream: relay.url, rules });
    const submit = (body) => proxy.client().send('POST', `/${index}/_async_search`, body);
    try {
      await submit(panel(aggs));
      await put('late', TUESDAY, { host: 'host-1' });
      const body = panel(aggs, { to: END + MINUTE });
      const reply = await submit(body);
      expect([statusOf(reply), reply.body.is_running, reply.body.id]).toEqual(['partial', false, undefined]);
      const direct = await openSearch.request('POST', `/${index}/_search`, body);
      expect(differenceOf(reply.body.response, direct)).toBeUndefined();
    } finally {
      await proxy.close();
      await relay.stop();
    }
  });
});
