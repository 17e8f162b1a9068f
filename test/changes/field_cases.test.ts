import { setTimeout as sleep } from 'node:timers/promises';
import { openSearch as engine, uniqueName } from '../support/engines';
import { statusOf } from '../support/proxy';
import { startRecorder } from '../support/proxy_upstreams';
import { until } from '../support/until';
import { BY_TEAM, settingOn } from './setting';

const { put, createIndex, startCache, afterwards } = settingOn(engine);
const METADATA_DELAY_MS = 10_000;
const aliases = (...actions) => engine.request('POST', '/_aliases', { actions });
const withTtl = (ttl) => ({ rules: [{ id: 'ttl', ttl, cache: 'always', slices: 'never' }] });

/** Only the cache is asked, since a direct search would wake the shard for it. */
const showsThree = async (send, index) => {
  const reply = await send(index);
  return statusOf(reply) === 'hit' && reply.body.hits.total.value === 3;
};

const startCounted = async (settings = {}) => {
  const recorder = await startRecorder(engine.url);
  afterwards(recorder.close);
  const sent = (part) => recorder.seen.filter(({ url }) => url.includes(part)).length;
  return { ...(await startCache({ upstream: recorder.url, ...settings })), sent, recorder };
};

describe('under an exact rule', () => {
  it('shows an insert, an update and a delete in an old or empty bucket on the next request', async () => {
    const index = await createIndex(undefined, { settings: { number_of_shards: 2 } });
    const { twice } = await startCache();
    const daily = {
      size: 0,
      aggs: { days: { date_histogram: { field: 'time', fixed_interval: '1d' }, aggs: BY_TEAM.aggs } },
    };
    expect(await twice(index, daily)).toEqual(['miss', 'hit']);
    for (const change of [
      () => put(index, 'late', { team: 'red', size: 4, time: '2020-01-02T00:00:00Z' }),
      () => put(index, 'red', { team: 'red', size: 8, time: '2020-01-01T00:00:00Z' }),
      () => engine.request('DELETE', `/${index}/_doc/late?refresh=true`),
    ]) {
      await change();
      expect(await twice(index, daily)).toEqual(['miss', 'hit']);
    }
  });

  it('shows an alias edit, a mapping update, an alias swap and a re-created index', async () => {
    const [first, second, alias] = [await createIndex(), await createIndex(), uniqueName('fresh')];
    const filtered = (index, team) => ({ add: { index, alias, filter: { term: { team } } } });
    await put(second, 'more', { team: 'blue', size: 16 });
    await aliases(filtered(first, 'red'));
    const { twice, clock } = await startCache();
    const documents = { fields: ['*'], sort: ['size'] };
    expect(await twice(alias, documents)).toEqual(['miss', 'hit']);
    for (const change of [
      () => aliases(filtered(first, 'blue')),
      () =>
        engine.request('PUT', `/${first}/_mapping`, {
          properties: { side: { type: 'alias', path: 'team' } },
        }),
      () => aliases({ remove: { index: first, alias } }, filtered(second, 'blue')),
      async () => {
        await engine.request('DELETE', `/${second}`);
        await createIndex(second, { aliases: { [alias]: { filter: { term: { team: 'blue' } } } } });
        await put(second, 'more', { team: 'blue', size: 32 });
      },
    ]) {
      await change();
      clock.skip(METADATA_DELAY_MS);
      expect(await twice(alias, documents)).toEqual(['miss', 'hit']);
    }
  });

  it('does not keep an answer from a filter that was edited and then restored', async () => {
    const alias = uniqueName('fresh');
    const index = await createIndex(undefined, {
      aliases: { [alias]: { filter: { term: { team: 'red' } } } },
    });
    const { check, send, clock } = await startCache();
    await check(alias, { size: 0 });
    await aliases({ add: { index, alias, filter: { term: { team: 'blue' } } } });
    await send(alias);
    await aliases({ add: { index, alias, filter: { term: { team: 'red' } } } });
    clock.skip(METADATA_DELAY_MS);
    expect(await check(alias)).toBe('miss');
  });

  it('shows the first and each further index of a pattern at once', async () => {
    const stem = uniqueName('fresh');
    const { check, twice } = await startCache();
    expect(await check(`${stem}-*`)).toBe('bypass: no_probe');
    for (const suffix of ['1', '2']) {
      await createIndex(`${stem}-${suffix}`);
      expect(await twice(`${stem}-*`)).toEqual(['miss', 'hit']);
    }
  });

  it('bypasses what depends on other data or on the clock', async () => {
    const alias = uniqueName('fresh');
    const index = await createIndex(undefined, {
      aliases: { [alias]: { filter: { range: { time: { lt: 'now' } } } } },
    });
    const { check } = await startCache();
    const lookup = { query: { terms: { team: { index, id: 'red', path: 'team' } } } };
    expect(await check(index, lookup)).toBe('bypass: other_data');
    const shapes = await createIndex(undefined, {
      mappings: { properties: { area: { type: 'geo_point' } } },
    });
    await put(shapes, 'zone', {
      shape: {
        type: 'envelope',
        coordinates: [
          [0, 1],
          [1, 0],
        ],
      },
    });
    const inZone = { query: { geo_shape: { area: { indexed_shape: { index: shapes, id: 'zone' } } } } };
    expect(await check(shapes, inZone)).toBe('bypass: other_data');
    expect(await check(`${index},remote*:logs`)).toBe('bypass: other_data');
    await until(async () => (await check(alias)) !== 'bypass: no_probe');
    expect(await check(alias)).toBe('bypass: relative_time');
  });

  it('keeps hitting through scheduled refreshes, and shows a write to an idle shard', async () => {
    const index = await createIndex(undefined, { settings: { 'search.idle.after': '1s' } });
    const { twice, check, send } = await startCache();
    expect(await twice(index)).toEqual(['miss', 'hit']);
    await sleep(2200);
    expect(await check(index)).toBe('hit');
    await sleep(1200);
    await put(index, 'new', { team: 'green', size: 4 }, false);
    await until(() => showsThree(send, index));
  });

  it('shows a write that a search missed just before its shard went idle', async () => {
    const index = await createIndex(undefined, { settings: { 'search.idle.after': '0s' } });
    const { check, send } = await startCache();
    await check(index);
    await put(index, 'new', { team: 'green', size: 4 }, false);
    await send(index);
    await until(() => showsThree(send, index));
  });

  it('touches only the entries of the index that changed, was purged or was deleted', async () => {
    const [changed, other] = [await createIndex(), await createIndex()];
    const { check, proxy, clock, send } = await startCache();
    const held = async () => (await proxy.admin().request('GET', '/stats')).cache_size;
    await check(other);
    await check(changed);
    await put(changed, 'new', { team: 'green' });
    expect([await check(changed), await check(other)]).toEqual(['miss', 'hit']);
    await proxy.admin().request('POST', '/purge', { index: changed });
    expect([await check(changed), await check(other), await held()]).toEqual(['miss', 'hit', 2]);
    await engine.request('DELETE', `/${changed}`);
    clock.skip(METADATA_DELAY_MS);
    expect((await send(changed)).status).toBe(404);
    await until(async () => (await held()) === 1);
    expect(await check(other)).toBe('hit');
  });

  it('shares probes among the panels of one refresh', async () => {
    const index = await createIndex();
    const { proxy, sent, recorder } = await startCounted();
    const panels = Array.from({ length: 12 }, (_, size) => [{ index }, { ...BY_TEAM, size }]).flat();
    await until(async () => {
      recorder.forget();
      const { headers } = await proxy.client().send('POST', '/_msearch', panels);
      return headers['query-cache-items'] === Array(12).fill('hit').join(', ');
    });
    expect([sent('/_stats'), sent('search')]).toEqual([1, 0]);
  });
});

describe('under a TTL', () => {
  it('renews an expired answer without a search until the data changes', async () => {
    const index = await createIndex();
    const { check, clock, sent } = await startCounted(withTtl('1m'));
    // A probe that is late on a busy machine costs one more search.
    await until(async () => (clock.skip(61_000), (await check(index)) === 'hit'));
    const [searches, probes] = [sent('_search'), sent('/_stats')];
    expect([await check(index), sent('/_stats')]).toEqual(['hit', probes]);
    expect(sent('_search')).toBe(searches);
    await put(index, 'new', { team: 'green' });
    clock.skip(61_000);
    expect(await check(index)).toBe('miss');
  });

  it('lets the last 15 minutes of a dead feed fall to zero', async () => {
    const index = await createIndex();
    const { send, clock } = await startCache(withTtl('auto'));
    await put(index, 'last', { time: clock.now() - 1000 });
    const count = async () => {
      const [gte, lte] = [clock.now() - 900_000, clock.now()].map((time) => new Date(time).toISOString());
      return (await send(index, { size: 0, query: { range: { time: { gte, lte } } } })).body.hits.total.value;
    };
    expect(await count()).toBe(1);
    clock.skip(900_000);
    expect(await count()).toBe(0);
  });

  it('bypasses an index whose request cache is off, unless the rule says always', async () => {
    const index = await createIndex(undefined, { settings: { 'requests.cache.enable': false } });
    const cautious = await startCache({ rules: [{ id: 'auto', ttl: 'exact' }] });
    expect(await cautious.check(index)).toBe('bypass: index_cache_off');
    expect(await (await startCache()).twice(index)).toEqual(['miss', 'hit']);
  });

  it('applies a never rule through aliases and data streams', async () => {
    const [stream, alias, sibling] = [uniqueName('fresh'), uniqueName('fresh'), uniqueName('fresh')];
    const index = await createIndex(undefined, { aliases: { [alias]: {}, [sibling]: {} } });
    afterwards(() => engine.send('DELETE', `/_index_template/${stream}`));
    afterwards(() => engine.send('DELETE', `/_data_stream/${stream}`));
    await engine.request('PUT', `/_index_template/${stream}`, { index_patterns: [stream], data_stream: {} });
    await engine.request('PUT', `/_data_stream/${stream}`);
    for (const [named, searched] of [
      [index, alias],
      [alias, index],
      [sibling, alias],
      [stream, `.ds-${stream}-000001`],
      [`.ds-${stream}-*`, stream],
    ]) {
      const never = { id: 'never', match: { index: named }, cache: 'never' };
      const { check } = await startCache({ rules: [never, { id: 'rest', ttl: 'exact' }] });
      expect([named, await check(searched, { size: 0 })]).toEqual([named, 'bypass: never']);
    }
    const { twice, send } = await startCache();
    expect(await twice(stream, { size: 0 })).toEqual(['miss', 'hit']);
    await engine.request('POST', `/${stream}/_doc?refresh=true`, { '@timestamp': 0 });
    const reply = await send(stream, { size: 0 });
    expect([statusOf(reply) === 'hit', reply.body.hits.total.value]).toEqual([false, 1]);
  });
});
