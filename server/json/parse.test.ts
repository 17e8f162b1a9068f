import fc from 'fast-check';
import { Answer } from '../cluster/answer';
import { stringifyJson } from './json';
import { parseAnswer, parseAsSpelt, parseRequest } from './parse';
import { UnreadableQuery } from './unreadable';

describe('parseRequest', () => {
  it.each(['{"a":9007199254740993}', '[1.0,1e3,-0,0.10]', '{"__proto__":{"size":1}}', '"\\ud800 \\n"'])(
    'keeps %s as it is',
    (text) => {
      expect(stringifyJson(parseRequest(text))).toBe(text);
    },
  );

  it.each([
    '',
    '{"a":1,"a":1}',
    '{"a":1,"\\u0061":2}',
    '{/**/}',
    '{"a":1,}',
    '[01]',
    '{}{}',
    '"\\x"',
    '"a\nb"',
    '"a\\',
  ])('refuses %j', (text) => {
    expect(() => parseRequest(text)).toThrow(UnreadableQuery);
  });

  it('refuses deep nesting without running out of stack', () => {
    expect(() => parseRequest('['.repeat(1e6))).toThrow(expect.objectContaining({ reason: 'too_large' }));
  });

  it('accepts only what JSON.parse accepts, with the same meaning, however the text is damaged', () => {
    const damage = fc.constantFrom('', '', '"', '\\', ',', '{', ']', ' ', '0', '-', '.', 'e');
    let accepted = 0;
    fc.assert(
      fc.property(fc.json({ maxDepth: 3 }), fc.nat(), damage, (json, at, character) => {
        const text = json.slice(0, at % json.length) + character + json.slice(at % json.length);
        let parsed;
        try {
          parsed = parseRequest(text);
        } catch (error) {
          expect(error).toBeInstanceOf(UnreadableQuery);
          if (!error.message.includes('duplicate')) expect(() => JSON.parse(text)).toThrow();
          return;
        }
        accepted += 1;
        expect(JSON.parse(stringifyJson(parsed))).toEqual(JSON.parse(text));
      }),
      { seed: 4, numRuns: 2000 },
    );
    expect(accepted).toBeGreaterThan(500);
  });
});

describe('answers', () => {
  it('reads big integers whole, and leaves long fractions and strings alone', () => {
    expect(parseAnswer('{"a":[9007199254740993,0.12345678901234568,"9007199254740993"]}')).toEqual({
      a: [9007199254740993n, 0.12345678901234568, '9007199254740993'],
    });
  });

  it('gives big integers back only to a host that sent them', () => {
    const bytes = Answer.fromValue({ key: 9007199254740993n }).bytes();
    expect(bytes.toString()).toBe('{"key":9007199254740993}');
    expect(Answer.fromBytes(bytes, { bigIntegers: true }).value()).toEqual({ key: 9007199254740993n });
    expect(Answer.fromBytes(bytes).value()).toEqual({ key: 9007199254740992 });
  });
});

describe('parseAsSpelt', () => {
  it('keeps the spelling in a long text, and gives others turns meanwhile', async () => {
    const text = `[${Array.from({ length: 50_000 }, (_, i) => `{"key":"\\"${i}","value":${i}.0}`)}]`;
    let hasHadTurn = false;
    setImmediate(() => (hasHadTurn = true));
    expect([stringifyJson(await parseAsSpelt(text)) === text, hasHadTurn]).toEqual([true, true]);
  });
});
