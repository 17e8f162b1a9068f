import { readFile } from 'node:fs/promises';
import { savedInMemory } from '../admin/cache_node';
import { button, field, see, startApp, subject } from './app_page';

const RULES = [
  { id: 'logs', match: { index: 'logs*' }, ttl: '5m' },
  { id: 'rest', ttl: '1m' },
];

const openRules = async (options = { settings: { rules: RULES } }) => {
  const app = await startApp(options);
  const ids = async () => (await app.rules()).map(({ id }) => id);
  return { app, ids, page: await app.open('rules') };
};

const choose = async (page, rule: string, action: string) => {
  await button(page, `Actions for ${rule}`).click();
  await page.getByRole('menuitem', { name: action }).click();
};

const upload = (page, buffer: Buffer) =>
  field(page, 'File').setInputFiles({ name: 'rules.yml', mimeType: 'text/plain', buffer });

it('creates a rule, checked as it is typed, which then takes effect', async () => {
  const { app, page } = await openRules();
  await button(page, 'Create rule').click();
  await button(page, 'Save rule').click();
  await see(page, 'Give the rule a name.');
  await field(page, 'Name').fill('mine');
  await field(page, 'Index').fill('logs, metrics-*');
  await field(page, 'How old an answer may be (TTL)').focus();
  await field(page, 'How old an answer may be (TTL)').selectOption('fixed');
  await field(page, 'Duration').fill('soon');
  await see(page, 'Must be a duration above zero.');
  await field(page, 'Duration').fill('2h');
  await button(page, 'Add a modifier').click();
  await field(page, 'Part of the query').fill('timeout');
  await field(page, 'Action').selectOption('set');
  await field(page, 'Value, as JSON').fill('30s');
  await see(page, 'Must be JSON');
  await field(page, 'Value, as JSON').fill('"30s"');
  await field(page, 'Position').selectOption({ label: 'After rest' });
  await see(page, 'Never used: “rest” comes first');
  await field(page, 'Position').selectOption({ label: 'First' });
  await button(page, 'Save rule').click();
  await see(page, 'Saved “mine”');

  expect((await app.rules())[0]).toEqual({
    id: 'mine',
    match: { index: ['logs', 'metrics-*'] },
    ttl: '2h',
    modifiers: [{ key: 'timeout', action: 'set', value: '30s' }],
  });
  await app.search();
  expect(await app.search()).toMatchObject({ status: 'hit', rule: 'mine' });
  await page.getByRole('row', { name: /mine .* 1 200 ms/ }).waitFor();
});

it('reorders from the keyboard, disables, duplicates, deletes and resets', async () => {
  const { app, ids, page } = await openRules();
  await button(page, 'Move logs down').press('Enter');
  await see(subject(page, 'queryCacheHiddenRule'), '“rest” comes first');
  expect(await ids()).toEqual(['rest', 'logs']);
  await page.waitForFunction(() => document.activeElement.ariaLabel === 'Move logs up');

  await page.getByRole('switch', { name: 'Enable rest' }).click();
  await subject(page, 'queryCacheHiddenRule').waitFor({ state: 'detached' });
  expect((await app.rules())[0].enabled).toBe(false);

  await choose(page, 'logs', 'Duplicate');
  await button(page, 'Save rule').click();
  await see(page, 'Saved “logs-copy”');
  await choose(page, 'rest', 'Delete');
  await subject(page, 'confirmModalConfirmButton').click();
  await see(page, 'Deleted “rest”');
  expect(await ids()).toEqual(['logs-copy', 'logs']);

  await button(page, 'Reset to defaults').click();
  await see(page, '1 added, 1 removed, 1 unchanged');
  await button(page, 'Reset').click();
  await see(page, 'These rules come from the settings file.');
  expect(await app.rules()).toEqual(RULES);
});

it('keeps unsaved edits through Escape, a reload and a failed save', async () => {
  const { app, page } = await openRules();
  page.on('dialog', (dialog) => dialog.accept());
  await button(page, 'logs').click();
  await field(page, 'Description').fill('half a thought');
  await page.keyboard.press('Escape');
  await button(page, 'Keep editing').click();
  await page.reload();
  expect(await field(page, 'Description').inputValue()).toBe('half a thought');

  app.server.down = true;
  await button(page, 'Save rule').click();
  await see(page, 'The rule was not saved');
  app.server.down = false;
  await button(page, 'Save rule').click();
  await see(page, 'Saved “logs”');
  expect(await app.rules()).toEqual([{ ...RULES[0], description: 'half a thought' }, RULES[1]]);
});

it('does not let two administrators overwrite each other', async () => {
  const { app, page } = await openRules();
  await button(page, 'logs').click();
  await field(page, 'Duration').fill('10m');
  const theirs = [
    { id: 'billing', match: { index: 'billing' }, cache: 'never' },
    { ...RULES[0], ttl: '7m' },
    RULES[1],
  ];
  await app.saveRules(theirs);

  await button(page, 'Save rule').click();
  await see(page, 'Someone else changed this rule while you were editing it');
  await see(page, 'ttl: 7m');
  expect(await app.rules()).toEqual(theirs);

  await button(page, 'Replace their version').click();
  await see(page, 'Saved “logs”');
  expect(await app.rules()).toEqual([theirs[0], { ...RULES[0], ttl: '10m' }, RULES[1]]);
});

it('previews and imports a kibana.yml saved on Windows, and exports the result', async () => {
  const { app, ids, page } = await openRules();
  await button(page, 'Import').click();
  await upload(page, Buffer.from('- id: café', 'latin1'));
  await see(page, 'Line 1 is not valid UTF-8');
  await upload(
    page,
    Buffer.from('\ufeffquery_cache.rules:\r\n  - id: café\r\n    cache: never\r\n', 'utf16le'),
  );
  await see(page, '1 added, 2 removed');
  await page.getByText('Keep current rules').click();
  await see(page, '1 added, 2 unchanged');
  expect(await ids()).toEqual(['logs', 'rest']);
  await button(page.getByRole('dialog'), 'Import').click();
  await see(page, 'Imported 1 rule');
  expect(await ids()).toEqual(['café', 'logs', 'rest']);

  await button(page, 'Export').click();
  const [file] = await Promise.all([
    page.waitForEvent('download'),
    page.getByRole('menuitem', { name: 'As JSON' }).click(),
  ]);
  expect(JSON.parse(await readFile(await file.path(), 'utf8'))).toEqual({ rules: await app.rules() });
});

it('reports damaged rules, hands them over, and replaces them only when told to', async () => {
  const { app, page } = await openRules({ saved: savedInMemory('{"rules": [') });
  await see(page, 'The saved rules are damaged, so nothing is cached');
  const [file] = await Promise.all([
    page.waitForEvent('download'),
    button(page, 'Download what is saved').click(),
  ]);
  expect(await readFile(await file.path(), 'utf8')).toBe('{"rules": [');

  await button(page, 'Reset to defaults').click();
  expect(app.saved.saves).toBe(0);
  await button(page, 'Reset').click();
  await see(page, 'These are the built-in rules.');
  expect(await app.search()).toMatchObject({ status: 'miss' });
});

it('marks a mistyped pattern in the list, and in an import before it is saved', async () => {
  const rules = [{ id: 'billing', match: { index: '‘billing-*’' }, cache: 'never' }, ...RULES];
  const { page } = await openRules({ settings: { rules } });
  await see(subject(page, 'queryCacheMistypedRule'), 'Its index condition has quotes');
  await button(page, 'Import').click();
  await field(page, 'Or paste the text').fill('id: hidden\ncache: never\nmatch:\n  index: ${HIDDEN}');
  await see(subject(page, 'queryCacheMistypedRule'), 'is expanded only in the settings file');
});
