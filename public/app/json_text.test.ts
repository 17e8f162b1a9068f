import fc from 'fast-check';
import { indentJson, memberText, toStrictJson } from './json_text';

const seeded = { seed: 7, numRuns: 300 };

it('indents as JSON.stringify does', () => {
  fc.assert(
    fc.property(fc.jsonValue(), (value) => {
      expect(indentJson(JSON.stringify(value))).toBe(JSON.stringify(value, undefined, 2));
    }),
    seeded,
  );
});

it('leaves strict JSON as it is, whatever its strings hold', () => {
  const tricky = fc.string({
    unit: fc.constantFrom('"', '\\', '//', '/*', '#', ',', ']', '\n', '\u00a0', '\u2028'),
  });
  fc.assert(
    fc.property(fc.dictionary(tricky, fc.array(tricky)), (value) => {
      const json = JSON.stringify(value, undefined, 1);
      expect(toStrictJson(json)).toBe(json);
    }),
    seeded,
  );
});

it('keeps large integers whole', () => {
  const json = '{"a":{"body":1},"body":{"id":[9007199254740993]},"z":2}';
  expect(memberText(json, 'body')).toBe('{"id":[9007199254740993]}');
  expect(indentJson(json)).toContain('9007199254740993');
});
