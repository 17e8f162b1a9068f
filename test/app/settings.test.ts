import { button, field, goTo, see, startApp } from './app_page';

it('checks settings as they are typed, keeps them across pages, and saves only what changed', async () => {
  const app = await startApp({ settings: { memory: { size: '64mb' } } });
  const saved = async () => (await app.ask('GET settings/sources')).saved;
  const page = await app.open('settings');
  await field(page, 'Memory on each node').fill('lots');
  await see(page, 'Must be a size');
  expect(await button(page, 'Save changes').isDisabled()).toBe(true);
  await field(page, 'Memory on each node').fill('32mb');
  await field(page, 'Top-ups to verify, in percent').fill('5');
  await goTo(page, 'Rules');
  await goTo(page, 'Settings');
  await button(page, 'Save changes').click();
  await see(page, 'Settings saved');
  expect(await saved()).toEqual({ memory: { size: '32mb' }, slices: { verify: 0.05 } });

  await button(page, /^Reset to 64mb/).click();
  await button(page, 'Save changes').click();
  await see(page, 'Settings saved');
  expect((await saved()).memory?.size).toBeUndefined();
});

it('shows what someone else saved before it is replaced', async () => {
  const app = await startApp();
  const page = await app.open('settings');
  // A hidden tab stops polling, so only the check made when saving can notice the other change.
  await page.evaluate(() => Object.defineProperty(document, 'hidden', { value: true }));
  await field(page, 'Memory on each node').fill('32mb');
  await app.ask('PUT settings', { body: { memory: { size: '48mb' } } });
  await button(page, 'Save changes').click();
  await see(page, 'Someone else has just set “Memory on each node” to 48mb.');
  expect((await app.ask('GET settings')).memory.size).toBe('48mb');

  await button(page, 'Replace their change').click();
  await see(page, 'Settings saved');
  expect((await app.ask('GET settings')).memory.size).toBe('32mb');
});
