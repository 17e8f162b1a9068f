import {
  changeAccounts,
  credentialsOf,
  elasticsearch,
  elasticsearchAs,
  PASSWORD,
  uniqueName,
} from '../support/engines';
import { startRecorder } from '../support/proxy_upstreams';
import { BY_TEAM, settingOn } from './setting';

const { put, createIndex, startCache, afterwards } = settingOn(elasticsearch);
const [admin, reader, analyst] = ['admin', 'reader', 'twin_a'].map((user) => credentialsOf(user));
const probingAs = (username) => ({ probeAuth: { username, password: PASSWORD } });

describe('probes on a secured cluster', () => {
  it("validate a plain reader's answers through the probing account", async () => {
    const index = await createIndex();
    const { twice, notices } = await startCache(probingAs('monitor'));
    expect(await twice(index, BY_TEAM, reader)).toEqual(['miss', 'hit']);
    await put(index, 'new', { team: 'green' });
    expect(await twice(index, BY_TEAM, reader)).toEqual(['miss', 'hit']);
    expect(await notices(admin)).toEqual([]);
  });

  it('reuse nothing for a plain reader alone, are not repeated, and name the role to add', async () => {
    const [alias, secret] = [uniqueName('fresh'), uniqueName('fresh')];
    const index = await createIndex();
    await createIndex(secret, { aliases: { [alias]: {} } });
    const recorder = await startRecorder(elasticsearch.url);
    afterwards(recorder.close);
    const rules = [
      { id: 'never', match: { index: secret }, cache: 'never' },
      { id: 'rest', ttl: 'exact' },
    ];
    const { check, notices } = await startCache({ upstream: recorder.url, rules });
    expect(await check(alias, BY_TEAM, reader)).toBe('bypass: never');
    for (let i = 0; i < 4; i += 1) expect(await check(index, BY_TEAM, reader)).toMatch(/^bypass/);
    expect(recorder.seen.filter(({ url }) => url.startsWith('/_cluster/state'))).toHaveLength(1);
    expect(recorder.seen.filter(({ url }) => url.startsWith(`/${index}?`))).toHaveLength(1);
    expect(await notices(admin)).toEqual([
      expect.objectContaining({
        detail: expect.stringContaining(index),
        remedy: expect.stringContaining('"privileges": ["monitor", "view_index_metadata"]'),
      }),
    ]);
  });

  it('fall back to searching for a user who may read metadata but not statistics', async () => {
    const alias = uniqueName('fresh');
    const index = await createIndex(undefined, {
      settings: { number_of_shards: 2 },
      aliases: { [alias]: {} },
    });
    const { twice, notices } = await startCache();
    expect(await twice(alias, BY_TEAM, analyst)).toEqual(['miss', 'hit']);
    for (const change of [
      () => put(index, 'new', { team: 'green' }),
      () => put(index, 'red', { team: 'red', size: 8 }),
      () => elasticsearch.request('DELETE', `/${index}/_doc/blue?refresh=true`),
      () => elasticsearch.request('PUT', `/${index}/_alias/${alias}`, { filter: { term: { team: 'red' } } }),
      () => elasticsearch.request('PUT', `/${index}/_mapping`, { properties: { more: { type: 'long' } } }),
    ]) {
      await change();
      expect(await twice(alias, BY_TEAM, analyst)).toEqual(['miss', 'hit']);
    }
    expect((await notices(admin)).map(({ id }) => id)).toEqual([expect.stringContaining('search_probe')]);
  });

  it('serve a caller who may search but not resolve, as a reader on an older engine', async () => {
    const [stem, searcher] = [uniqueName('fresh'), uniqueName('searcher')];
    const recent = { filter: { range: { time: { lt: 'now' } } } };
    const index = await createIndex(undefined, {
      aliases: { [`${stem}-all`]: {}, [`${stem}-recent`]: recent },
    });
    await changeAccounts({
      users: { [searcher]: { roles: [searcher] } },
      roles: { [searcher]: { indices: [{ names: [`${stem}-*`], privileges: ['indices:data/read/*'] }] } },
    });
    expect((await elasticsearchAs(searcher).send('GET', `/_resolve/index/${stem}-all`)).status).toBe(403);
    const { check, twice } = await startCache(probingAs('monitor'));
    const caller = credentialsOf(searcher);
    expect(await twice(`${stem}-all`, BY_TEAM, caller)).toEqual(['miss', 'hit']);
    await put(index, 'new', { team: 'green' });
    expect(await twice(`${stem}-all`, BY_TEAM, caller)).toEqual(['miss', 'hit']);
    expect(await check(`${stem}-r*`, BY_TEAM, caller)).toBe('bypass: relative_time');
  });

  it('never let a narrower probing account hide an index that the caller sees', async () => {
    const [stem, narrow] = [uniqueName('fresh'), uniqueName('narrow')];
    await createIndex(`${stem}-seen`);
    await createIndex(`${stem}-unseen`);
    const indices = [{ names: [`${stem}-seen`], privileges: ['monitor', 'view_index_metadata'] }];
    await changeAccounts({
      users: { [narrow]: { roles: [narrow] } },
      roles: { [narrow]: { cluster: ['monitor'], indices } },
    });
    const { twice } = await startCache(probingAs(narrow));
    for (const caller of [reader, admin]) {
      expect(await twice(`${stem}-*`, BY_TEAM, caller)).toEqual(['miss', 'hit']);
      await put(`${stem}-unseen`, uniqueName('new'), { team: 'green' });
      expect(await twice(`${stem}-*`, BY_TEAM, caller)).toEqual(['miss', 'hit']);
    }
  });
});
