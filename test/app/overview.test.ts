import { MINUTE } from '../../common/duration';
import { reportOverhead } from '../admin/overhead';
import { button, see, startApp, subject } from './app_page';

const dashboard = { id: 'd1', title: 'Web traffic' };

it('goes from no searches to a verdict, figures, a chart and reasons, without a reload', async () => {
  const app = await startApp();
  const page = await app.open('overview', { canSkipTime: true });
  await see(page, 'No searches yet');
  expect(await subject(page, 'queryCacheFigure-hitRatio').innerText()).toBe('–');

  for (let i = 0; i < 4; i++)
    await app.search({ origin: { dashboard, panel: { id: 'p1', title: 'Top hosts' } } });
  app.clock.advance(MINUTE);
  await app.search({ params: { request_cache: false } });

  await page.clock.fastForward(MINUTE);
  await see(page, 'It answered 60% of 5 searches, and saved the cluster 600 ms of work.');
  await see(page, 'The cache is helping');
  expect(await subject(page, 'queryCacheFigure-hitRatio').innerText()).toBe('75%');
  expect(await subject(page, 'queryCacheCounter-total_count').innerText()).toBe('4');
  await see(
    page.getByRole('region', { name: 'Why searches went around' }),
    'The request says request_cache=false.',
  );

  await see(page, 'Bypasses 1');
  await page.getByRole('application').press('ArrowLeft');
  expect(await subject(page, 'queryCacheChartTooltip').innerText()).toMatch(
    /Hits\s+3\s+Top-ups\s+0\s+Misses\s+1\s+Bypasses\s+0/,
  );
  await button(page, 'Last day').click();
  await see(page, 'Searches per 15 minutes');

  for (const [view, row] of [
    ['Dashboard', /Web traffic 75% 3 0 1 0 600 ms 200 ms/],
    ['Panel', /Top hosts Web traffic 75%/],
    ['Rule', /aggregations.* 75%/],
    ['Node', /node a \(this node\)/],
    ['Tier', /own memory 3 100%/],
  ]) {
    await button(page, view).click();
    await page.getByRole('row', { name: row }).waitFor();
  }
});

it('shows a loss as a loss', async () => {
  const app = await startApp();
  for (let i = 0; i < 2; i++) await app.search({ origin: { dashboard } });
  await reportOverhead(app, { costMs: 3200, rule: 'aggregations', index: 'logs', origin: { dashboard } });
  const page = await app.open('overview');
  await see(page, 'cost the cluster 3 s more than it saved');
  await see(page, 'A loss: 3.2 s of extra work for time slices, against 200 ms spared');
  expect(await subject(page, 'queryCacheFigure-saved').innerText()).toBe('−3 s');
  await button(page, 'Dashboard').click();
  await page.getByRole('row', { name: /Web traffic 50% 1 0 1 0 −3 s 3.4 s/ }).waitFor();
});

it('puts what needs attention above the figures, with its remedy', async () => {
  const notice = { id: 'n', level: 'warning', title: 'Searches go around the cache', remedy: 'courier: off' };
  const page = await (await startApp({ notices: async () => [notice] })).open('overview');
  const remedy = await page.getByText('courier: off').boundingBox();
  expect(remedy.y).toBeLessThan((await subject(page, 'queryCacheFigure-hitRatio').boundingBox()).y);
});

it('says when the server cannot be reached, and when figures have gone stale', async () => {
  const app = await startApp();
  app.server.down = true;
  const page = await app.open('overview', { canSkipTime: true });
  await see(page, 'The server is restarting.');
  app.server.down = false;
  await button(page, 'Try again').click();
  await see(page, 'No searches yet');

  app.server.down = true;
  await page.clock.fastForward(MINUTE);
  await see(page, 'Could not refresh the statistics, so this may be out of date.');
  await see(page, 'Hit ratio');
});

it('turns caching off with one click', async () => {
  const app = await startApp();
  const page = await app.open('overview');
  await page.getByRole('switch', { name: 'Caching' }).click();
  await see(page, 'Caching is off. Every search goes to the cluster.');
  expect(await app.search()).toMatchObject({ status: 'bypass', reason: 'disabled' });
});
