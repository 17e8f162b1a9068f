import { createChangeDetector } from '../../server/changes';
import { elasticsearch, elasticsearchAs, openSearch, uniqueName } from '../support/engines';
import { recordingLogger } from '../support/logger';
import { until } from '../support/until';
import { clientOf, hurriedClock, settingOn } from './setting';

describe.each([
  ['OpenSearch', openSearch, openSearch, openSearch],
  ['Elasticsearch', elasticsearch, elasticsearchAs('reader'), elasticsearchAs('monitor')],
])('the change detector on %s', (_name, engine, caller, server) => {
  const { put, createIndex, afterwards } = settingOn(engine);
  const start = (clock = hurriedClock()) => {
    const logger = recordingLogger();
    const detector = createChangeDetector({ clock, logger });
    afterwards(() => detector.close());
    afterwards(() => expect(logger.lines).toEqual([]));
    const paths = [];
    const access = {
      cluster: 'main',
      asCaller: clientOf('caller', caller, paths),
      asServer: clientOf('server', server, paths),
    };
    const queryOf = (index, params = {}) => ({ language: 'dsl', index, body: {}, params });
    const gone = [];
    detector.onIndicesGone((cluster, indices) => gone.push(...indices.map((name) => `${cluster} ${name}`)));
    return {
      detector,
      clock,
      paths,
      access,
      gone,
      facts: (index, params?) => detector.describe(queryOf(index, params), access),
      fingerprint: (index, params?) => detector.fingerprint(queryOf(index, params), access),
    };
  };

  it('lists every shard, and gives two nodes the same fingerprint', async () => {
    const index = await createIndex(undefined, { settings: { number_of_shards: 2, number_of_replicas: 1 } });
    const first = await start().fingerprint(index);
    const copy = expect.objectContaining({ primary: true, refreshes: expect.any(Number) });
    expect(first.indices).toEqual([
      {
        name: index,
        uuid: expect.any(String),
        shards: [[copy], [copy]],
        visibility: expect.any(String),
        hasSeqNos: true,
      },
    ]);
    expect(first.indices[0].shards.reduce((sum, [{ maxSeqNo }]) => sum + maxSeqNo + 1, 0)).toBe(2);
    expect(await start().fingerprint(index)).toMatchObject({
      digest: first.digest,
      metadata: first.metadata,
    });
  });

  it.each(['an alias', 'a pattern'])(
    'lists an index that joins %s between two of its reads',
    async (kind) => {
      const stem = uniqueName('joining');
      const aliases = { [stem]: {} };
      const names = [await createIndex(`${stem}-1`, { aliases })];
      const { access, fingerprint } = start();
      const { request } = access.asCaller;
      access.asCaller.request = async (sent) => {
        const reply = await request(sent);
        if (names.length === 1) names.push(await createIndex(`${stem}-2`, { aliases }));
        return reply;
      };
      const { indices } = await fingerprint(kind === 'an alias' ? stem : `${stem}-*`);
      expect(indices.map(({ name }) => name)).toEqual([`${stem}-1`, `${stem}-2`]);
    },
  );

  it('moves with a write, and again when a refresh exposes it, but not for a realtime read', async () => {
    const index = await createIndex(undefined, { settings: { refresh_interval: -1 } });
    const { fingerprint } = start();
    const before = await fingerprint(index);
    await put(index, 'red', { team: 'green' }, false);
    const written = await fingerprint(index);
    await engine.request('GET', `/${index}/_doc/red`);
    const read = await fingerprint(index);
    await engine.request('POST', `/${index}/_refresh`);
    const exposed = await fingerprint(index);
    expect(read.digest).toBe(written.digest);
    expect(new Set([before, written, exposed].map(({ digest }) => digest)).size).toBe(3);
    expect(exposed.metadata).toBe(before.metadata);
  });

  it('ignores a change to another index, and reads no mappings', async () => {
    const [index, other] = [await createIndex(), await createIndex()];
    const { fingerprint, clock, paths } = start();
    const before = await fingerprint(index);
    await engine.request('PUT', `/${other}/_mapping`, { properties: { added: { type: 'long' } } });
    clock.skip(10_000);
    expect((await fingerprint(index)).digest).toBe(before.digest);
    expect(paths.filter((path) => !/_resolve|_cluster\/(state|health)|_stats/.test(path))).toEqual([]);
  });

  it('answers from memory while a description is young, and not after `forget`', async () => {
    const index = await createIndex();
    const { facts, paths, detector } = start({ ...hurriedClock(), now: () => 0, monotonic: () => 0 });
    const before = await facts(index);
    await engine.request('PUT', `/${index}/_alias/${index}-alias`);
    paths.length = 0;
    expect(await facts(index)).toBe(before);
    expect(paths).toEqual([]);
    detector.forget('main');
    expect((await facts(index)).names.sort()).toEqual([index, `${index}-alias`]);
  });

  it('watches hidden indices only for a search that reaches them', async () => {
    const stem = uniqueName('fresh');
    await createIndex(`${stem}-shown`);
    await createIndex(`${stem}-hidden`, { settings: { hidden: true } });
    const { fingerprint } = start();
    const namesOf = async (params?) =>
      (await fingerprint(`${stem}-*`, params)).indices.map(({ name }) => name);
    expect(await namesOf()).toEqual([`${stem}-shown`]);
    expect(await namesOf({ expand_wildcards: ['open', 'hidden'] })).toEqual([
      `${stem}-hidden`,
      `${stem}-shown`,
    ]);
  });

  it('follows exclusions, and passes over a missing name', async () => {
    const stem = uniqueName('fresh');
    await createIndex(`${stem}-a`);
    await createIndex(`${stem}-b`);
    const { indices } = await start().fingerprint(`${stem}-*,-${stem}-b,${stem}.none`);
    expect(indices.map(({ name }) => name)).toEqual([`${stem}-a`]);
  });

  it('has no fingerprint for an index with a shard that is not assigned', async () => {
    const stem = uniqueName('fresh');
    await createIndex(`${stem}-whole`);
    afterwards(() => engine.send('DELETE', `/${stem}-red`));
    await engine.request('PUT', `/${stem}-red?wait_for_active_shards=0`, {
      settings: { 'routing.allocation.require._name': 'nowhere' },
    });
    expect(await start().fingerprint(`${stem}-*`)).toBeUndefined();
  });

  it('names the local indices beside a remote cluster, but has no fingerprint', async () => {
    const index = await createIndex();
    const { facts, fingerprint } = start();
    expect((await facts(`${index},remote:logs`)).names).toEqual([index]);
    expect(await fingerprint(`${index},remote:logs`)).toBeUndefined();
  });

  it('reports deleted and closed indices without traffic, but not one that left an alias', async () => {
    const [deleted, closed, moved] = [await createIndex(), await createIndex(), await createIndex()];
    const alias = uniqueName('fresh');
    await engine.request('PUT', `/${deleted},${closed},${moved}/_alias/${alias}`);
    const { fingerprint, facts, gone, clock } = start();
    expect(await fingerprint(alias)).toBeDefined();
    await engine.request('DELETE', `/${moved}/_alias/${alias}`);
    await engine.request('DELETE', `/${deleted}`);
    await engine.request('POST', `/${closed}/_close`);
    await until(() => gone.length >= 2);
    clock.skip(10_000);
    await facts(alias);
    expect(gone.sort()).toEqual([`main ${closed}`, `main ${deleted}`].sort());
  });

  it.each([
    ['a fixed filter', { term: { team: 'red' } }, undefined],
    ['date math', { range: { time: { gte: 'now-1h' } } }, 'relative_time'],
  ])('judges an alias with %s', async (_kind, filter, volatile) => {
    const alias = uniqueName('fresh');
    const index = await createIndex(undefined, { aliases: { [alias]: { filter } } });
    const { facts } = start();
    expect((await facts(alias)).volatile).toBe(volatile);
    expect((await facts(index)).volatile).toBeUndefined();
  });
});
