import { systemClock } from '../../common/clock';
import { DAY, HOUR } from '../../common/duration';
import { Answer } from '../../server/cluster/answer';
import { ownCluster } from '../../server/observability/request_log/own_cluster';
import { elasticsearch, openSearch, PASSWORD, uniqueName } from '../support/engines';
import { startNode, user } from './cache_node';
import { eventually } from '../support/until';

const created = [];
afterAll(() => Promise.all(created.map(([engine, index]) => engine.send('DELETE', `/${index}`))));

const write = (engine, index, at) =>
  engine.request('POST', `/${index}/_doc?refresh=true`, { at: new Date(at).toISOString() });

const newIndex = async (engine) => {
  const index = uniqueName('admin');
  created.push([engine, index]);
  await write(engine, index, Date.now() - 2 * DAY);
  return index;
};

const exactNode = async (account, settings = {}) => {
  const node = await startNode({
    settings: { rules: [{ id: 'all', ttl: 'exact', slices: 'always' }], ...settings },
    clock: systemClock,
  });
  const client = ownCluster(account);
  const access = { cluster: 'main', asCaller: client, asServer: client };
  const search = async ({ query: { index, body } }) =>
    Answer.fromValue((await client.request({ method: 'POST', path: `/${index}/_search`, body })).body);
  const run = (index, body = { size: 0 }) =>
    node.cache.pipeline.search({
      search: { query: { language: 'dsl', index, body, params: {} }, strategy: 'ese' },
      caller: user('ann'),
      upstream: { ...access, search },
    });
  const untilHit = (index) => eventually(async () => expect((await run(index)).report.status).toBe('hit'));
  return { ...node, access, run, untilHit };
};

it('frees the entries of a deleted index, and only those, without writing saved state', async () => {
  const [kept, deleted] = [await newIndex(openSearch), await newIndex(openSearch)];
  const node = await exactNode({ url: openSearch.url });
  await node.untilHit(kept);
  await node.untilHit(deleted);
  await openSearch.request('DELETE', `/${deleted}`);
  await eventually(async () =>
    expect((await node.ask('GET entries')).entries).toMatchObject([{ index: kept }]),
  );
  expect(node.saved.saves).toBe(0);
});

it('sees an alias move at once when the front end tells of it', async () => {
  const [before, after, alias] = [
    await newIndex(openSearch),
    await newIndex(openSearch),
    uniqueName('alias'),
  ];
  await write(openSearch, after, Date.now());
  await openSearch.request('PUT', `/${before}/_alias/${alias}`);
  const node = await exactNode({ url: openSearch.url });
  await node.untilHit(alias);
  await openSearch.request('POST', '/_aliases', {
    actions: [{ remove: { index: before, alias } }, { add: { index: after, alias } }],
  });
  node.cache.metadataChanged('main');
  expect((await node.run(alias)).answer.value().hits.total.value).toBe(2);
});

it('shows the slice plan, top-ups, and verifications at the share that was set at run time', async () => {
  const index = await newIndex(openSearch);
  const node = await exactNode({ url: openSearch.url }, { slices: { verify: 0 } });
  await node.ask('PUT settings', { body: { slices: { verify: 1 } } });
  const lastWeek = (now = Date.now()) => ({
    size: 0,
    query: {
      range: { at: { gte: new Date(now - 7 * DAY).toISOString(), lte: new Date(now).toISOString() } },
    },
    aggs: { time: { date_histogram: { field: 'at', fixed_interval: '3h' } } },
  });
  await write(openSearch, index, Date.now() - HOUR);
  await eventually(async () => {
    await node.run(index, lastWeek());
    const { partial_count, details } = await node.ask('GET stats');
    expect(Math.min(partial_count, details.slice_entries, details.verification.compared)).toBeGreaterThan(0);
    expect(details.verification.mismatches).toBe(0);
  });
  const explained = await node.ask('POST explain', {
    body: { index, body: lastWeek() },
    access: node.access,
  });
  expect(explained).toMatchObject({ cacheable: true, ttl: 'exact', plan: { sliceable: true, field: 'at' } });
  expect((await node.ask('GET entries')).entries).toContainEqual(
    expect.objectContaining({ kind: 'slices', index }),
  );
});

it('names the right that the probes lack', async () => {
  const index = await newIndex(elasticsearch);
  const node = await exactNode({ url: elasticsearch.url, username: 'reader', password: PASSWORD });
  await eventually(async () => {
    await node.run(index);
    expect((await node.ask('GET health')).notices).toContainEqual(
      expect.objectContaining({ remedy: expect.stringContaining('monitor') }),
    );
  });
});
