import { button, see, startApp, subject } from './app_page';

it.each([
  ['kibana', 'Any other node follows within 10 seconds.'],
  ['proxy', 'another proxy follows only if it shares this proxy’s dataDir'],
])('says whom a purge reaches without memcached: %s', async (kind, words) => {
  const app = await startApp({ kind });
  await app.search();
  const page = await app.open('entries');
  await button(page, 'Purge…').click();
  await subject(page, 'confirmModalConfirmButton').click();
  await see(page, words);
  expect((await app.ask('GET entries')).total).toBe(0);
});
