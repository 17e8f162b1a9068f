import { copyFileSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { decodeText } from '../../common/decode_text';
import { readRules } from '../../public/app/rules/rules_file';
import { scriptedKibana } from '../support/kibana_samples';
import { startTestProxy } from '../support/proxy';
import { startStandIn } from '../support/proxy_upstreams';
import { DAMAGED, MISTYPED_RULES, RULES, SETTINGS } from './stored';

const ALL_RULES = [...MISTYPED_RULES, ...RULES];
const stored = (name: string) => join(__dirname, '0.1.0', name);
const folder = mkdtempSync(join(tmpdir(), 'query-cache-upgrade-'));
const requestLog = { file: join(folder, 'requests.log') };

beforeAll(() => (process.env.HIDDEN = 'expanded'));
afterAll(() => {
  delete process.env.HIDDEN;
  rmSync(folder, { recursive: true });
});

/** The document is whole as it is read, untouched by reading, and whole again after a save. */
const expectWhole = async (api, textNow: () => string) => {
  const text = textNow();
  const { rulesSave } = JSON.parse(text);
  const expectContents = async (settings) => {
    const { rules, source, saved_at, saved_by, problem } = await api('GET', 'rules');
    expect({ rules, source, saved_at, saved_by, problem }).toEqual({
      rules: ALL_RULES,
      source: 'saved',
      saved_at: rulesSave.at,
      saved_by: rulesSave.by,
    });
    expect(await api('GET', 'settings')).toMatchObject(settings);
    expect((await api('GET', 'saved_state')).replaced).toEqual([{ at: rulesSave.at, text: DAMAGED }]);
  };

  await expectContents(SETTINGS);
  expect(textNow()).toBe(text);

  await api('PUT', 'settings', { caching: true });
  await expectContents({ ...SETTINGS, caching: true });
  expect(JSON.parse(textNow()).purges).toEqual(JSON.parse(text).purges);
  const ruleFor = async (index) => (await api('POST', 'explain', { index, body: { size: 0 } })).rule;
  expect(await Promise.all(['billing-1', 'secret-1', 'audit-1', 'expanded'].map(ruleFor))).toEqual([
    'billing',
    'curly',
    'capitals',
    'rest',
  ]);
  expect((await api('GET', 'health')).notices).toContainEqual(
    expect.objectContaining({ title: 'The rule "curly" has a mistyped pattern' }),
  );

  const { version, rules } = await api('GET', 'rules');
  expect((await api('PUT', 'rules', { version, rules })).rules).toEqual(ALL_RULES);
};

describe('what release 0.1.0 stored', () => {
  it("is whole in the proxy's saved.json", async () => {
    const file = join(folder, 'saved.json');
    copyFileSync(stored('saved.json'), file);
    const cluster = await startStandIn(() => false);
    const proxy = await startTestProxy({ upstream: cluster.url, dataDir: folder, requestLog });
    try {
      await expectWhole(
        (method, path, body) => proxy.admin().request(method, `/${path}`, body),
        () => readFileSync(file, 'utf8'),
      );
    } finally {
      await proxy.close();
      await cluster.close();
    }
  });

  it("is whole in a host's saved object", async () => {
    const { type, id, attributes } = JSON.parse(readFileSync(stored('saved_object.json'), 'utf8'));
    const savedObjects = new Map([[`${type}:${id}`, { attributes, version: '1' }]]);
    const { kibana } = await scriptedKibana({ savedObjects, settings: { requestLog } });
    await expectWhole(
      async (method, path, body) => (await kibana.api(method, path, { body })).body,
      () => savedObjects.get(`${type}:${id}`).attributes.text,
    );
  });

  it.each(['json', 'yaml'])('is whole in an export as %s', (format) => {
    const text = decodeText(readFileSync(stored(`query-cache-rules.${format}`)));
    expect(readRules(text, [])).toEqual(ALL_RULES);
  });
});
