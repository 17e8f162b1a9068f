import { checkFields, fieldsOf, patched, withDraft } from './rule_draft';

const RULE = {
  id: 'logs',
  cache: 'auto',
  match: { index: 'a,b', app: ['lens'] },
  modifiers: [
    { key: 'size', action: 'set', value: null },
    { key: 'query', action: 'mask', value: { keep: '1' } },
  ],
};

it('gives back an untouched rule exactly as it was written', () => {
  expect(checkFields(fieldsOf(RULE), [], ['mask'])).toStrictEqual({ rule: RULE, errors: {} });
});

it('leaves out what was emptied', () => {
  expect(patched(RULE, { match: {}, modifiers: [], cache: undefined })).toStrictEqual({ id: 'logs' });
});

it.each([
  [{ id: 'taken' }, 'id', 'Another rule has this name.'],
  [{ id: ' ' }, 'id', 'Give the rule a name.'],
  [{ id: '', ttl: 'exact', staleIfError: '1m' }, 'staleIfError', 'Cannot be used with ttl: exact'],
  [{ id: 'a', match: { window: { min: '2d', max: '1d' } } }, 'match.window.min', 'Must not be longer'],
  [{ id: 'a', modifiers: [{ key: 'a', action: 'round' }] }, 'modifiers[0].step', 'Required by round.'],
  [
    { id: 'a', modifiers: [{ key: 'a', action: 'set', value: 'text' }] },
    'modifiers[0].value',
    'Must be JSON',
  ],
  [
    { id: 'a', modifiers: [{ key: 'a', action: 'set', value: '9007199254740993' }] },
    'modifiers[0].value',
    'too large',
  ],
])('marks the field at fault in %j', (fields, field, message) => {
  expect(checkFields(fields, [{ id: 'taken' }], []).errors[field]).toContain(message);
});

it.each([
  ['keeps the place of a renamed rule', { original: { id: 'b' } }, 'a,new,c'],
  ['moves an edited rule', { original: { id: 'a' }, position: 2 }, 'b,c,new'],
  ['puts a rule that someone deleted first', { original: { id: 'gone' } }, 'new,a,b,c'],
  ['puts a rule last if the list has shrunk', { position: 9 }, 'a,b,c,new'],
])('%s', (_name, draft, expected) => {
  const rules = withDraft([{ id: 'a' }, { id: 'b' }, { id: 'c' }], draft, { id: 'new' });
  expect(rules.map(({ id }) => id).join()).toBe(expected);
});
