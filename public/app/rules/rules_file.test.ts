import fc from 'fast-check';
import { DEFAULT_RULES } from '../../../common/default_rules';
import { readRules, writeRules } from './rules_file';

const RULES = [
  { id: 'billing', match: { index: 'billing-*' }, cache: 'never' },
  { id: 'rest', ttl: '5m' },
];
const LIST = '- id: billing\n  match: { index: "billing-*" }\n  cache: never\n- id: rest\n  ttl: 5m\n';
const indented = (text: string, by = '  ') => text.replace(/^(?=.)/gm, by);
const read = (text: string) => readRules(text, []);

it.each([
  ['a bare YAML list', LIST],
  ['a list cut from the middle of a file', indented(LIST, '    ')],
  ['a bare JSON list', JSON.stringify(RULES)],
  ['JSON indented with tabs', JSON.stringify({ rules: RULES }, undefined, '\t')],
  ['the answer of GET rules', JSON.stringify({ version: 'v', rules: RULES, defaults: DEFAULT_RULES })],
  [
    'JSON with comments and a trailing comma',
    `// ours\n[${JSON.stringify(RULES[0])}, /* then */\n${JSON.stringify(RULES[1])},]`,
  ],
  ['the proxy’s settings', `memory: { size: 10% }\nrules:\n${indented(LIST)}`],
  [
    'kibana.yml, dotted',
    `server.port: 5601\nelasticsearch.password: \${PASSWORD}\nquery_cache.rules:\n${LIST}`,
  ],
  ['kibana.yml, nested', `query_cache:\n  sharing: user\n  rules:\n${indented(LIST, '    ')}`],
  ['a setting of another plugin that we would not accept', `banner: “Hello”\nquery_cache.rules:\n${LIST}`],
  ['document markers', `---\n${LIST}...\n---\n`],
  ['a Markdown fence', `\`\`\`yaml\n${LIST}\`\`\`\n`],
  ['a byte-order mark and CRLF', `\ufeff${LIST.replaceAll('\n', '\r\n')}`],
  ['anchors', `never: &never { cache: never }\nrules:\n${LIST.replace('cache: never', '<<: *never')}`],
])('reads %s', (_name, text) => {
  expect(read(text)).toEqual(RULES);
});

it('reads one rule on its own', () => {
  expect(read('id: rest\nttl: 5m')).toEqual([RULES[1]]);
});

it('leaves curly quotes in a description or a quoted title alone', () => {
  expect(read('- id: a\n  description: “Live” boards\n  match: { dashboard: "“Ops”" }')).toEqual([
    { id: 'a', description: '“Live” boards', match: { dashboard: '“Ops”' } },
  ]);
});

it.each([
  ['curly quotes in YAML', '- id: a\n  match:\n    index: “billing-*”', 'Line 3 has a curly quote (“)'],
  ['curly quotes in JSON', '[\n{ “id”: “a” }]', 'Line 2 has a curly quote'],
  ['a curly quote that closes a string', '[\n{ "id": "a” }]', 'Line 2 has a curly quote (”)'],
  ['no-break spaces as indentation', '- id: a\n\u00a0\u00a0ttl: 5m', 'Line 2 has an invisible character'],
  ['a zero-width space', '- id: a\n  match: { index: logs\u200b }', 'Line 2 has an invisible character'],
  [
    'a bare star',
    '- id: a\n  match:\n    index: *-logs',
    'Line 3: put a pattern that starts with * in quotes',
  ],
  ['tabs', '- id: a\n\tttl: 5m', 'Line 2 is indented with a tab'],
  [
    'a key given twice',
    '[{"id": "a",\n"ttl": "5m", "ttl": "1m"}]',
    'Line 2 is not valid JSON or YAML: Map keys must be unique',
  ],
  ['a misspelt key', 'rules:\n  - id: a\n    tll: 5m', 'Line 3: rules[0].tll is not a known key'],
  ['a missing id', '- id: a\n- ttl: 5m', 'Line 2: rules[1].id is required'],
  [
    'a bad value in a single rule',
    'id: a\nttl: soon',
    'Line 2: rules[0].ttl must be auto, exact or a duration',
  ],
  [
    'an unknown modifier',
    '- id: a\n  modifiers:\n    - { key: a, action: mask }',
    'Line 3: rules[0].modifiers[0].action',
  ],
  [
    'an integer that would be rounded',
    '- id: a\n  modifiers: [{ key: a, action: set, value: 9007199254740993 }]',
    'Line 2 has a number',
  ],
  ['NaN', '[{"id": "a", "modifiers": [{"key": "a", "action": "set", "value": NaN}]}]', 'Line 1 has NaN'],
  ['a file cut short', '{"rules": [{"id": "a"}', 'Line 1 is not valid JSON or YAML'],
  ['two documents', `${LIST}---\n${LIST}`, 'Line 6 starts a second YAML document'],
  ['two lists', 'rules: []\nquery_cache.rules: []', 'more than one list'],
  ['a heading with no list', 'rules:', 'must be a list of rules'],
  ['settings without rules', 'server.port: 5601', 'No rules were found'],
  ['only comments', '# query_cache.rules:', 'nothing to import'],
])('names the cause of %s', (_name, text, message) => {
  expect(() => read(text)).toThrow(message);
});

it.each(['json', 'yaml'] as const)('reads back what it exports as %s', (format) => {
  const awkward = fc.constantFrom(
    'no',
    'NaN',
    '*',
    '- a',
    '1e3',
    '# x',
    'a: b',
    '“Ops”',
    '```',
    '2024-01-01',
    'a\u00a0',
    '👩\u200b',
  );
  const name = fc
    .oneof(awkward, fc.string({ unit: 'grapheme', minLength: 1 }))
    .filter((text) => text.trim() !== '');
  fc.assert(
    fc.property(name, fc.string({ unit: fc.oneof(awkward, fc.constant('\n')) }), (id, description) => {
      const rules = [...DEFAULT_RULES, { id, description, match: { dashboard: [id] } }];
      expect(read(writeRules(rules, format))).toEqual(rules);
    }),
    { seed: 3, numRuns: 150 },
  );
});

it('refuses an item of a list that has no space after its dash, but not an exclusion', () => {
  const withIndex = (index) => readRules(`id: a\ncache: never\nmatch:\n  index:${index}`, [])[0].match.index;
  expect(() => withIndex('\n    -billing-*')).toThrow('Line 5 has no space after its -');
  expect([' -billing-*', '\n    "-billing-*"', ' [\n    -billing-*\n    ]'].map(withIndex)).toEqual([
    '-billing-*',
    '-billing-*',
    ['-billing-*'],
  ]);
});
