import { ownCluster } from '../../server/observability/request_log/own_cluster';
import { changeAccounts, elasticsearch, openSearch, PASSWORD, uniqueName } from '../support/engines';
import { startNode } from './cache_node';
import { eventually } from '../support/until';

const rules = [{ id: 'all', ttl: '1m' }];
const as = (username: string) => ({ url: elasticsearch.url, username, password: PASSWORD });
const indices: Array<[typeof openSearch, string]> = [];

const logTo = (engine) => {
  const index = uniqueName('log');
  indices.push([engine, index]);
  return index;
};

afterAll(async () => {
  for (const [engine, index] of indices) {
    for (const name of Object.keys(await engine.request('GET', `/${index}-*`)))
      await engine.request('DELETE', `/${name}`);
    await engine.send('DELETE', `/_index_template/${index}`);
  }
});

const outcomesIn = async (engine, index) => {
  await engine.request('POST', `/${index}-*/_refresh`);
  const aggs = {
    types: { terms: { field: 'type' } },
    outcomes: { terms: { field: 'outcome' } },
    saved: { sum: { field: 'saved_ms' } },
  };
  const { aggregations } = await engine.request('POST', `/${index}-*/_search`, { size: 0, aggs });
  const counts = [...aggregations.types.buckets, ...aggregations.outcomes.buckets].map(
    ({ key, doc_count }) => [key, doc_count],
  );
  return { ...Object.fromEntries(counts), saved: aggregations.saved.value };
};

const searchThrice = async (node) => {
  for (let time = 0; time < 3; time += 1) await node.search();
  // A change of settings ends the period.
  await node.ask('PUT settings', { body: { requestLog: { period: '2h' } } });
  await eventually(async () =>
    expect(await node.ask('GET request_log')).toMatchObject({ written: 7, dropped: 0 }),
  );
};
const THREE_SEARCHES = { request: 3, response: 3, key: 1, stored: 1, used: 2, saved: 400 };

it("writes to this cluster under the host's account, fit for the dashboard even before the set-up", async () => {
  const index = logTo(openSearch);
  const client = ownCluster({ url: openSearch.url });
  const node = await startNode({
    settings: { rules, requestLog: { enabled: true, queries: true, period: '1h', index } },
    serverClient: () => client,
  });
  await searchThrice(node);
  expect(await outcomesIn(openSearch, index)).toEqual(THREE_SEARCHES);

  const { saved_objects } = await node.ask('POST request_log/setup', {
    access: { cluster: 'main', asCaller: client },
  });
  await openSearch.request('POST', `/${index}-2000.01.01/_doc`, { outcome: 'used' });
  const { fields } = await openSearch.request('GET', `/${index}-*/_field_caps?fields=*`);
  expect(Object.keys(fields.outcome)).toEqual(['keyword']);

  const objects = saved_objects
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  const charted = objects
    .flatMap(({ attributes }) => JSON.parse(attributes.visState ?? '{"aggs":[]}').aggs)
    .flatMap(({ params }) => params.field ?? []);
  expect(charted.length).toBeGreaterThan(10);
  expect(charted.filter((field) => !Object.values(fields[field])[0].aggregatable)).toEqual([]);
  expect(objects.map(({ id }) => id)).toEqual(
    expect.arrayContaining(objects.flatMap(({ references }) => references.map(({ id }) => id))),
  );
  expect(objects[0].attributes.title).toBe(`${index}-*`);
});

it('names the role that a refused account lacks, and that role is enough on another cluster', async () => {
  const index = logTo(elasticsearch);
  const requestLog = { enabled: true, period: '1s', index };
  const refused = await startNode({
    settings: { rules, requestLog },
    serverClient: () => ownCluster(as('reader')),
  });
  expect(await refused.search()).toMatchObject({ status: 'miss' });
  await eventually(async () =>
    expect(await refused.ask('GET request_log')).toMatchObject({
      dropped: 3,
      last_error: expect.stringContaining('403'),
    }),
  );
  expect(
    await refused.call('POST request_log/setup', {
      access: { cluster: 'main', asCaller: ownCluster(as('reader')) },
    }),
  ).toMatchObject({
    status: 403,
    body: { message: expect.stringContaining('manage_index_templates') },
  });

  const { remedy } = (await refused.ask('GET health')).notices.find(({ id }) => id === 'request_log');
  const name = uniqueName('logger');
  await changeAccounts({
    users: { [name]: { roles: [name] } },
    roles: { [name]: JSON.parse(remedy.slice(remedy.indexOf('{'))) },
  });
  const node = await startNode({ settings: { rules, requestLog: { ...requestLog, cluster: as(name) } } });
  expect(await node.ask('POST request_log/setup')).toMatchObject({ template: index });
  await searchThrice(node);
  expect(await outcomesIn(elasticsearch, index)).toEqual(THREE_SEARCHES);
  expect(
    JSON.stringify([
      node.logger.lines,
      await node.ask('GET request_log'),
      await node.ask('GET settings/sources'),
    ]),
  ).not.toContain(PASSWORD);
});

it('drops and counts what a blocked index refuses, while searches go on', async () => {
  const index = logTo(openSearch);
  await openSearch.request('PUT', `/${index}-2026.03.04`, { settings: { 'index.blocks.write': true } });
  const node = await startNode({
    settings: { rules, requestLog: { enabled: true, index, cluster: { url: openSearch.url } } },
  });
  await node.search();
  await eventually(async () =>
    expect(await node.ask('GET request_log')).toMatchObject({
      dropped: 2,
      last_error: expect.stringContaining('cluster_block'),
    }),
  );
  expect(await node.search()).toMatchObject({ status: 'hit' });
  expect((await node.ask('GET health')).notices.find(({ id }) => id === 'request_log')).not.toHaveProperty(
    'remedy',
  );
});
