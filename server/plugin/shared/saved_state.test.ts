import { repositoryOver } from '../../../test/support/kibana_and_osd';
import { reportOf, scriptedKibana } from '../../../test/support/kibana_samples';
import { savedObjectStore } from './saved_state';

const storeOver = (repository) => savedObjectStore(() => ({ createInternalRepository: () => repository }));

it('writes only over the revision that was read', async () => {
  const store = storeOver(repositoryOver(new Map()));
  expect(await store.load()).toBeUndefined();
  expect([
    await store.save('a', 'gone'),
    await store.save('a', undefined),
    await store.save('b', undefined),
  ]).toEqual([false, true, false]);
  const { revision } = await store.load();
  expect([await store.save('c', revision), await store.save('d', revision)]).toEqual([true, false]);
  expect((await store.load()).text).toBe('c');
});

it('does not take an outage for nothing saved', async () => {
  const outage = Object.assign(new Error('Unavailable'), { output: { statusCode: 503 } });
  await expect(storeOver({ get: () => Promise.reject(outage) }).load()).rejects.toBe(outage);
});

it('writes nothing until an administrator saves, and another node then reads it', async () => {
  const savedObjects = new Map();
  const { kibana, panel } = await scriptedKibana({ savedObjects });
  await kibana.search(panel());
  const { version } = (await kibana.api('GET', 'rules')).body;
  expect(savedObjects.size).toBe(0);

  await kibana.api('PUT', 'rules', { body: { version, rules: [{ id: 'saved', ttl: '1m' }] } });
  const other = await scriptedKibana({ savedObjects });
  expect(reportOf(await other.kibana.search(panel())).rule).toBe('saved');
});

it('caches nothing while the saved object is damaged, and keeps it', async () => {
  const damaged = { version: '1', attributes: { text: 42 } };
  const savedObjects = new Map([['query-cache:state', damaged]]);
  const { kibana, panel } = await scriptedKibana({ savedObjects });
  expect(reportOf(await kibana.search(panel())).reason).toBe('rules_unavailable');
  expect([...savedObjects.values()]).toEqual([damaged]);
});
