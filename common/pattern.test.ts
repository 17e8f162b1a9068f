import fc from 'fast-check';
import { matchesPattern, patternsOverlap, splitList } from './pattern';

const pattern = fc.string({ unit: fc.constantFrom('a', 'b', '*'), maxLength: 5 });
const byRegExp = (source: string, text: string) => new RegExp(`^${source.replace(/\*/g, '.*')}$`).test(text);
const namesUpTo = (length: number): string[] =>
  length === 0 ? [''] : ['', ...namesUpTo(length - 1).flatMap((name) => [`a${name}`, `b${name}`])];

describe('patterns', () => {
  it('match as the same regular expression would', () => {
    const name = fc.string({ unit: fc.constantFrom('a', 'b'), maxLength: 7 });
    fc.assert(
      fc.property(pattern, name, (source, text) => matchesPattern(source, text) === byRegExp(source, text)),
      { seed: 1, numRuns: 3000 },
    );
  });

  it('overlap exactly when some name matches both', () => {
    const names = namesUpTo(8);
    fc.assert(
      fc.property(
        pattern,
        pattern,
        (a, b) =>
          patternsOverlap(a, b) === names.some((name) => matchesPattern(a, name) && matchesPattern(b, name)),
      ),
      { seed: 2, numRuns: 300 },
    );
  });

  it('treat the characters of regular expressions as text', () => {
    expect(matchesPattern('(a+)+.', 'aaa!')).toBe(false);
    expect(matchesPattern('(a+)+.*', '(a+)+.x')).toBe(true);
  });

  it('split lists, without blanks', () => {
    expect(splitList(['a, b,', ' c'])).toEqual(['a', 'b', 'c']);
  });
});
