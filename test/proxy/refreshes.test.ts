import { gzipSync } from 'node:zlib';
import { manualClock } from '../support/clock';
import { credentialsOf, elasticsearch, openSearch, uniqueName } from '../support/engines';
import { startMemcached } from '../support/memcached';
import type { TestProxy } from '../support/proxy';
import { startTestProxy, statusOf } from '../support/proxy';
import { sendBytes } from '../support/proxy_upstreams';

const SUM = { size: 0, aggs: { n: { sum: { field: 'n' } } } };
const ALL = { query: { match_all: {} } };

describe.each([
  ['OpenSearch', openSearch, {}],
  ['Elasticsearch', elasticsearch, credentialsOf('admin')],
])('on %s, under the default rules', (_name, engine, headers) => {
  const stem = uniqueName('refreshes');
  const [index, alias, other] = [`${stem}-a`, `view-${stem}`, `${stem}-other`];
  const ONE = [{ index: { _index: index } }, { n: 1 }];
  const clock = manualClock(Date.now());
  let proxy: TestProxy;

  const send = (method: string, path: string, body?: unknown) =>
    proxy.client(headers).request(method, path, body);
  const answersOf = async (client) => [
    (await client.request('GET', `/${index}/_count`)).count,
    (await client.request('GET', `/${alias}/_count`)).count,
    (await client.request('POST', `/${stem}-a*/_search`, SUM)).aggregations.n.value,
    (await client.request('POST', '/_msearch', [{ index }, SUM])).responses[0].aggregations.n.value,
  ];
  const countStatus = async (of = index) =>
    statusOf(await proxy.client(headers).send('GET', `/${of}/_count`));

  beforeAll(async () => {
    await engine.request('PUT', `/${index}`, {
      settings: { refresh_interval: '200ms' },
      aliases: { [alias]: {} },
    });
    // A scheduled refresh that comes late would count as a change.
    await engine.request('PUT', `/${other}`, { settings: { refresh_interval: -1 } });
    await engine.request('POST', `/${other}/_doc?refresh=true`, { n: 1 });
  });
  beforeEach(async () => {
    await engine.request('PUT', `/${index}/_doc/1?refresh=true`, { n: 1 });
    proxy = await startTestProxy({ upstream: engine.url }, { clock });
  });
  afterEach(() => proxy.close());
  afterAll(() => engine.request('DELETE', `/${index},${other}`));

  const writeThen = (method: string, path: string) => async () => {
    await send('POST', `/${index}/_doc`, { n: 1 });
    await send(method, path);
  };

  /** The Elasticsearch of the tests lacks the module for these. */
  const byQuery = [
    ['an update by query', writeThen('POST', `/${index}/_update_by_query?refresh=true`)],
    ['a delete by query', () => send('POST', `/${index}/_delete_by_query?refresh=true`, ALL)],
    [
      'a reindex',
      () => send('POST', '/_reindex?refresh=true', { source: { index: other }, dest: { index } }),
    ],
  ];

  it.each([
    ['POST _refresh', writeThen('POST', `/${index}/_refresh`)],
    ['GET _refresh of a pattern', writeThen('GET', `/${stem}-*/_refresh`)],
    ['refresh=true', () => send('POST', `/${index}/_doc?refresh=true`, { n: 1 })],
    ['a bare refresh, through an alias', () => send('POST', `/${alias}/_doc?refresh`, { n: 1 })],
    [
      'an update with wait_for',
      () => send('POST', `/${index}/_update/1?refresh=wait_for`, { doc: { n: 5 } }),
    ],
    ['a delete', () => send('DELETE', `/${index}/_doc/1?refresh=true`)],
    ['a bulk', () => send('POST', '/_bulk?refresh=wait_for', ONE)],
    ['a bulk whose path names another index', () => send('POST', `/${other}/_bulk?refresh=true`, ONE)],
    [
      'a compressed bulk',
      () =>
        sendBytes(
          `${proxy.url}/_bulk?refresh=true`,
          'POST',
          { ...headers, 'content-type': 'application/x-ndjson', 'content-encoding': 'gzip' },
          gzipSync(ONE.map((line) => `${JSON.stringify(line)}\n`).join('')),
        ),
    ],
    ...(engine === openSearch ? byQuery : []),
  ])('the next search shows %s', async (_what, write) => {
    const before = await answersOf(proxy.client(headers));
    expect(await countStatus()).toBe('hit');
    await write();
    const direct = await answersOf(engine);
    expect(direct).not.toEqual(before);
    expect(await answersOf(proxy.client(headers))).toEqual(direct);
    expect(await countStatus()).toBe('hit');
  });

  it('the next search shows a change of alias', async () => {
    const count = async () => (await send('GET', `/${alias}/_count`)).count;
    const before = await count();
    await send('PUT', `/${other}/_alias/${alias}`);
    const widened = await count();
    await send('POST', '/_aliases', { actions: [{ remove: { index: other, alias } }] });
    expect([widened > before, await count()]).toEqual([true, before]);
  });

  it('a refresh removes nothing, and an answer whose data is unchanged stays a hit', async () => {
    await countStatus(other);
    // A change of alias may concern any index.
    await send('PUT', `/${index}/_alias/second-${stem}`);
    expect(await countStatus(other)).toBe('hit');
    expect((await proxy.admin(headers).request('GET', '/stats')).details.removals.purged).toBeUndefined();
  });

  it.each([
    ['a shipper that asks for no refresh', '/_bulk', ONE],
    ['a shipper that declines one', '/_bulk?refresh=false', ONE],
    ['a refreshed bulk for another index', '/_bulk?refresh=true', [{ index: { _index: other } }, { n: 1 }]],
    ["Kibana's own bulk", '/_bulk?refresh=wait_for', [{ delete: { _index: '.kibana_none', _id: '1' } }]],
    [
      "Kibana's task manager",
      '/.kibana_task_manager/_update_by_query?refresh=true&ignore_unavailable=true',
      ALL,
    ],
  ])('a live index keeps its hits beside %s', async (_who, path, body) => {
    await countStatus();
    await engine.request('POST', `/${index}/_doc?refresh=true`, { n: 1 });
    await proxy.client(headers).send('POST', path, body);
    expect(await countStatus()).toBe('hit');
  });

  it('the next search shows a refresh through another proxy on the same memcached', async () => {
    const server = await startMemcached();
    const memcached = { servers: [server.address], secret: 's'.repeat(32), timeout: '5s' };
    const fleet = await Promise.all(
      [0, 1, 2].map(() => startTestProxy({ upstream: engine.url, memcached }, { clock })),
    );
    try {
      for (const writer of fleet) {
        for (const reader of fleet) await answersOf(reader.client(headers));
        await writer.client(headers).request('POST', `/${index}/_doc?refresh=true`, { n: 1 });
        const answers = await Promise.all(fleet.map((reader) => answersOf(reader.client(headers))));
        expect(answers).toEqual(Array(3).fill(await answersOf(engine)));
      }
    } finally {
      await Promise.all(fleet.map((each) => each.close()));
      await server.stop();
    }
  });
});
