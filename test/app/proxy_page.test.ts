import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buildPage } from '../../scripts/bundle';
import { startProxy } from '../../server/proxy';
import { createClient, openSearch, uniqueName } from '../support/engines';
import { clockWithoutTimeouts } from '../support/clock';
import { recordingLogger } from '../support/logger';
import { button, field, goTo, openPage, see, subject } from './app_page';

const index = uniqueName('app');
let dataDir;
let proxy;

beforeAll(async () => {
  dataDir = await mkdtemp(join(tmpdir(), 'query-cache-'));
  await openSearch.request('POST', `/${index}/_doc?refresh=true`, { bytes: 1 });
  const settings = { upstream: openSearch.url, port: 0, dataDir, requestLog: { index } };
  proxy = await startProxy({
    settings,
    clock: clockWithoutTimeouts,
    logger: recordingLogger(),
    pageDir: await buildPage(),
  });
});

afterAll(async () => {
  await proxy?.close();
  await openSearch.send('DELETE', `/${index}`);
  await openSearch.send('DELETE', `/_index_template/${index}`);
  await rm(dataDir, { recursive: true, force: true });
});

it('manages the real proxy from its own page, which asks nothing of any other address', async () => {
  const search = async () => {
    const body = { size: 0, aggs: { sum: { sum: { field: 'bytes' } } } };
    return (await createClient(proxy.url).send('POST', `/${index}/_search`, body)).headers['cache-status'];
  };
  await search();
  expect(await search()).toContain('hit');

  const page = await openPage(`${proxy.url}/_query_cache`);
  await see(page, 'The cache is helping');
  expect(await subject(page, 'queryCacheCounter-hit_count').innerText()).toBe('1');
  await subject(page, 'queryCacheVerdict').locator('svg path').first().waitFor();

  await goTo(page, 'Rules');
  await button(page, 'aggregations').click();
  await field(page, 'Cache').selectOption('never');
  await button(page, 'Save rule').click();
  await see(page, 'Saved “aggregations”');
  expect(await search()).toContain('detail=never');

  await goTo(page, 'Settings');
  const [file] = await Promise.all([
    page.waitForEvent('download'),
    button(page, /^Install the template/).click(),
  ]);
  expect(await readFile(await file.path(), 'utf8')).toContain('"type":"dashboard"');
  expect((await openSearch.send('GET', `/_index_template/${index}`)).status).toBe(200);

  await page.goBack();
  await page.getByRole('tabpanel', { name: 'Rules' }).waitFor();
  const requested = await page.evaluate(() =>
    performance.getEntriesByType('resource').map(({ name }) => name),
  );
  expect(requested.filter((url) => !url.startsWith(`${proxy.url}/_query_cache/`))).toEqual([]);
});
