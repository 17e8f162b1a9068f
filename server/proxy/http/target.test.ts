import fc from 'fast-check';
import { parseParams } from './target';

it('reads any query string as a URL parser does, or not at all', () => {
  const part = fc.constantFrom(
    'a',
    'size',
    '__proto__',
    '=',
    '=',
    '&',
    '&',
    '+',
    '%20',
    '%26',
    '%',
    '%C3%A9',
    '%C3',
    ';',
  );
  let read = 0;
  fc.assert(
    fc.property(fc.array(part, { maxLength: 8 }), (parts) => {
      const params = parseParams(parts.join(''));
      if (!params) return;
      read += 1;
      expect(Object.entries(params).sort()).toEqual([...new URLSearchParams(parts.join(''))].sort());
    }),
    { seed: 11, numRuns: 3000 },
  );
  expect(read).toBeGreaterThan(500);
});
