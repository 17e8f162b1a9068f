import { SECOND } from '../../common/duration';
import { histogramBody } from '../support/panels';
import { button, field, goTo, see, seriousFindings, startApp } from './app_page';

const MARKUP = '<img src=x onerror="throw 1"><b>bold</b>';

/** Traffic that gives every page something to show, with markup in each name that a user can choose. */
const startBusyApp = async () => {
  const rules = [
    { id: MARKUP, description: MARKUP, ttl: '5s' },
    { id: 'hidden', cache: 'never' },
  ];
  const notice = {
    id: 'n',
    level: 'warning',
    title: 'A grant is missing',
    detail: MARKUP,
    remedy: 'monitor',
  };
  const app = await startApp({ settings: { rules }, notices: async () => [notice] });
  const origin = { dashboard: { id: 'd', title: MARKUP }, panel: { id: 'p', title: MARKUP } };
  for (let i = 0; i < 100; i++) {
    app.clock.advance(4 * SECOND);
    await app.search({ origin, body: histogramBody(app.clock.now()) });
  }
  await app.search({ params: { request_cache: false } });
  return app;
};

it.each(['light', 'dark'])(
  'has no serious axe finding, and shows markup as text (%s)',
  async (colorScheme) => {
    const page = await (await startBusyApp()).open('overview', { colorScheme });
    const check = async (within = page.getByRole('tabpanel')) => {
      await see(within, MARKUP);
      expect(await page.locator('img, b').count()).toBe(0);
      expect(await seriousFindings(page)).toEqual([]);
    };
    await button(page, 'Panel').click();
    await check(page.getByRole('table'));
    const [red] = await page
      .locator('main')
      .evaluate((main) => getComputedStyle(main).backgroundColor.match(/\d+/));
    expect(Number(red) < 128).toBe(colorScheme === 'dark');

    await goTo(page, 'Rules');
    await check();
    await button(page, MARKUP).click();
    await button(page, 'More conditions').click();
    await button(page, 'Add a modifier').click();
    await button(page, 'Save rule').click();
    await check(page.getByRole('dialog'));
    await button(page, 'Cancel').click();
    await button(page, 'Discard').click();
    await button(page, 'Import').click();
    await field(page, 'Or paste the text').fill('[]');
    await check(page.getByRole('dialog'));
    await field(page, 'Or paste the text').fill('');
    await button(page, 'Cancel').click();

    await goTo(page, 'Tester');
    await button(page, /^Test the search/)
      .last()
      .click();
    await check(page.getByRole('region', { name: 'Result' }));

    await goTo(page, 'Entries');
    await check();
    await button(page, 'Purge…').click();
    await page.getByText('The entries of a rule').click();
    expect(await seriousFindings(page)).toEqual([]);
    await button(page, 'Cancel').click();

    await goTo(page, 'Advice');
    await check();

    await goTo(page, 'Settings');
    await field(page, 'Memory on each node').fill('lots');
    expect(await seriousFindings(page)).toEqual([]);
  },
);

it('lets a reader see everything but query text, and change nothing', async () => {
  const app = await startBusyApp();
  app.server.privilege = 'read';
  const page = await app.open('overview');
  const enabled = (within, selector: string) =>
    within
      .locator(selector)
      .and(page.locator(':enabled'))
      .evaluateAll((all) => all.map((each) => each.ariaLabel ?? each.textContent));
  const FIELDS = 'input, select, [role=switch]';
  await see(page, 'Read only');
  await see(page, 'Caching on');
  expect(await page.getByRole('switch').count()).toBe(0);

  const panel = page.getByRole('tabpanel');
  await goTo(page, 'Rules');
  expect(await enabled(panel, 'button')).toEqual(['Export', MARKUP, 'hidden']);
  await button(page, MARKUP).click();
  await see(page.getByRole('dialog'), 'How to cache them');
  expect(await enabled(page.getByRole('dialog'), FIELDS)).toEqual([]);
  expect(await button(page, 'Save rule').count()).toBe(0);
  await button(page, 'Close').click();

  await goTo(page, 'Tester');
  expect(await enabled(panel, 'button')).toEqual(['Test search', 'Refresh']);

  await goTo(page, 'Entries');
  expect(await button(page, /^Purge/).count()).toBe(0);
  await button(page, /^Details/)
    .first()
    .click();
  await see(page, 'Only those who may manage the cache can see query text.');
  await button(page, 'Close').click();

  await goTo(page, 'Advice');
  await see(page, 'Estimated saving');
  expect(await enabled(panel, 'button')).toEqual(['Refresh']);

  await goTo(page, 'Settings');
  expect(await enabled(panel, `${FIELDS}, button`)).toEqual([]);
});

it('tells someone without access whom to ask', async () => {
  const app = await startApp();
  app.server.privilege = 'none';
  const page = await app.open('rules');
  await see(page, 'You do not have access to Query Cache');
  expect(await page.getByRole('tab').count()).toBe(0);
});
