import { SECOND } from '../../common/duration';
import { countBy } from '../admin/cache_node';
import { histogramBody } from '../support/panels';
import { button, field, see, startApp, subject } from './app_page';

it('explains a pasted search, a recent one, and one that bypasses', async () => {
  const app = await startApp();
  await app.search({ index: 'recent-index', body: { ...countBy('host'), profile: true } });
  const page = await app.open('tester');
  const result = subject(page, 'queryCacheTestResult');

  await field(page, 'Search').fill('GET logs/_search\n{ “size”: 0 }');
  await button(page, 'Test search').click();
  await see(result, 'Line 2 has a curly quote');

  const body = histogramBody(app.clock.now());
  await field(page, 'Search').fill(`# from Console\nGET logs/_search\n${JSON.stringify(body, undefined, 2)}`);
  await field(page, 'Search').press('Control+Enter');
  await see(result, 'This search can be cached');
  await see(result, (await app.ask('POST explain', { body: { index: 'logs', body } })).key);
  await result.getByRole('row', { name: /@timestamp\.gte "2026-02-25T.*" "now-7d"/ }).waitFor();

  const aggs = { hosts: { terms: { field: 'host' }, aggs: { odd: { significant_terms: { field: 'a' } } } } };
  await field(page, 'Search').fill(`GET logs/_search\n${JSON.stringify({ ...body, aggs })}`);
  await button(page, 'Test search').click();
  await result.getByRole('row', { name: /^hosts terms Slices/ }).waitFor();
  await result.getByRole('row', { name: /^hosts>odd significant_terms The cluster, each time/ }).waitFor();

  await button(page, 'Test the search of recent-index').click();
  await see(result, 'This search goes around the cache');
  await see(result, 'It asks for a profile of its own run.');
});

it('lists entries without their answers, and purges one, an index, a rule and all', async () => {
  const rules = [
    { id: 'only-c', match: { index: 'c' }, ttl: '5m' },
    { id: 'rest', ttl: '5m' },
  ];
  const app = await startApp({ settings: { rules } });
  for (const index of ['a', 'a', 'a', 'b', 'c']) await app.search({ index });
  await app.search({ index: 'd', padding: 50_000 });
  const page = await app.open('entries');
  const firstRow = page.locator('tbody tr').first();
  await firstRow.getByRole('cell', { name: 'a', exact: true }).waitFor();
  await button(page, 'Largest').click();
  await firstRow.getByRole('cell', { name: 'd', exact: true }).waitFor();

  await button(page, 'Details of the entry for a').click();
  await see(page, '"field": "host"');
  expect(await page.content()).not.toContain('cached document');
  await button(page, 'Close').click();

  const purgeLeaving = async (left: string[]) => {
    await subject(page, 'confirmModalConfirmButton').click();
    await subject(page, 'confirmModalConfirmButton').waitFor({ state: 'detached' });
    expect((await app.ask('GET entries')).entries.map(({ index }) => index).sort()).toEqual(left);
  };
  const purgeBy = async (scope: string, label: string, name: string) => {
    await button(page, 'Purge…').click();
    await page.getByText(scope).click();
    expect(await subject(page, 'confirmModalConfirmButton').isDisabled()).toBe(true);
    await field(page, label).fill(name);
    await page.keyboard.press('Enter');
  };
  await button(page, 'Purge the entry for a').click();
  await purgeLeaving(['b', 'c', 'd']);
  await purgeBy('The entries of an index', 'Index', 'b*');
  await purgeLeaving(['c', 'd']);
  await purgeBy('The entries of a rule', 'Rule', 'only-c');
  await purgeLeaving(['d']);
  await button(page, 'Purge…').click();
  await purgeLeaving([]);
  await see(page, 'The cache is empty.');
});

it('applies advice with one click, after which the same traffic hits', async () => {
  const app = await startApp({ settings: { rules: [{ id: 'short', ttl: '5s' }] } });
  const refresh = () => {
    app.clock.advance(6 * SECOND);
    return app.search({ origin: { dashboard: { id: 'd1', title: 'Web traffic' } } });
  };
  const page = await app.open('advice');
  await see(page, 'No searches to learn from yet');
  for (let i = 0; i < 100; i++) expect((await refresh()).status).toBe('miss');

  await button(page, 'Refresh').click();
  await button(page.getByRole('group', { name: /Web traffic/ }), /^Set the TTL/).click();
  await see(page, 'Advice applied');
  await refresh();
  expect((await refresh()).status).toBe('hit');
});
