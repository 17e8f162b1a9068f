import { DEFAULT_RULES, PROXY_DEFAULT_RULES } from '../../common/default_rules';
import { startNode } from '../../test/admin/cache_node';
import { scriptedKibana } from '../../test/support/kibana_samples';
import { ruleNotices } from './rule_notices';

const never = (match, id = 'billing') => ({ id, match, cache: 'never' });
const billing = never({ index: 'billing-*' });
const rest = { id: 'rest', ttl: '1m' };
const detailOf = (rules) => ruleNotices(rules, undefined)[0]?.detail;

it.each([
  [{ index: '‘billing-*’' }, 'Its index condition has quotes'],
  [{ index: ['a', '“b', 'c”'] }, 'has a quote'],
  [{ dashboard: '“Sales”' }, 'Its dashboard condition has quotes'],
  [{ index: '${HIDDEN}' }, 'expanded only in the settings file'],
  [{ index: '-*' }, 'excludes everything'],
  [{ user: 'ann\u200b' }, 'invisible character'],
  [{ role: 'auditor ' }, 'stray space'],
  [{ index: 'billing–*' }, 'long dash'],
  [{ index: 'billing-202?' }, 'no index name can have'],
  [{ index: 'a;b' }, 'semicolon'],
  [{ index: 'billing-.*' }, 'regular expression'],
  [{ user: 'ann, bob' }, 'as a list'],
])('names the mistake in %j', (match, cause) => {
  expect(detailOf([never(match)])).toContain(cause);
  expect(detailOf([{ ...never(match), enabled: false }])).toBeUndefined();
});

it('has nothing to say of sound rules', () => {
  const sound = never({
    index: ['logs-*, eu:Metrics.*', '-.*'],
    user: "o'brien",
    role: 'CN=Ann Lee,OU=sales',
    dashboard: ['“Big” screen – EU, by day'],
    window: { min: '1h' },
  });
  expect(ruleNotices([sound, ...PROXY_DEFAULT_RULES], undefined)).toEqual([]);
});

it('tells of a never rule that an earlier one hides, unless that one caches nothing either', () => {
  expect(ruleNotices([...DEFAULT_RULES, billing], undefined)).toMatchObject([
    { id: 'hidden_never_rule', level: 'warning', detail: expect.stringContaining('“aggregations”') },
  ]);
  expect(ruleNotices([never({ index: 'bill*' }, 'wider'), rest, billing], undefined)).toEqual([]);
});

describe('rules in the settings file, once others were saved', () => {
  it.each([
    ['added to the file', [billing, rest], [rest], 'warning'],
    ['widened in the file', [never({ index: 'billing-*,audit' })], [billing], 'warning'],
    ['switched off in the app', [billing], [{ ...billing, enabled: false }], 'warning'],
    ['given another TTL', [billing, rest], [billing, { ...rest, ttl: '2m' }], 'ok'],
    ['all among the saved ones', [rest], [billing, rest], undefined],
  ])('%s', (_name, inFile, saved, level) => {
    expect(ruleNotices(saved, inFile)[0]?.level).toBe(level);
  });

  it('are named in the log and in health, until the rules are reset', async () => {
    const first = await startNode();
    await first.saveRules([rest]);
    const node = await startNode({ saved: first.saved, settings: { rules: [billing, rest] } });
    const words = 'Not in force as the file has them: "billing".';
    expect(JSON.stringify(node.logger.lines)).toContain(JSON.stringify(words).slice(1, -1));
    expect(await node.ask('GET health')).toMatchObject({
      status: 'warning',
      notices: [{ id: 'file_rules_ignored', detail: expect.stringContaining(words) }],
    });
    await node.saveRules(null);
    expect((await node.ask('GET health')).status).toBe('ok');
  });

  it('are named in the plugin too', async () => {
    const text = JSON.stringify({ format: 1, rules: [rest] });
    const savedObjects = new Map([['query-cache:state', { version: '1', attributes: { text } }]]);
    const { kibana } = await scriptedKibana({ savedObjects, settings: { rules: [billing] } });
    expect(JSON.stringify(kibana.logs)).toContain('The rules in the settings file are ignored');
    expect((await kibana.api('GET', 'health')).body.notices).toContainEqual(
      expect.objectContaining({ id: 'file_rules_ignored', level: 'warning' }),
    );
  });
});
