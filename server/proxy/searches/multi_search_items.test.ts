import fc from 'fast-check';
import { UnreadableQuery } from '../../json/unreadable';
import { readItems, writeItem } from './multi_search_items';

const whole = { language: 'dsl', index: 'all', body: {}, params: { typed_keys: 'true' } };
const line = fc.constantFrom(
  '{}',
  '{}',
  '{"index":"a"}',
  '{"index":["a","b"],"routing":"r"}',
  '{"size":0}\r',
  '{"index":["a,b"]}',
  '{"index":1}',
  '{"indices":"a"}',
  '[]',
  '{',
  '',
);

it('reads any multi-search into items that say what it said, or refuses it', () => {
  let read = 0;
  fc.assert(
    fc.property(fc.array(line, { maxLength: 5 }), fc.constantFrom('\n', '\n', ''), (lines, end) => {
      const text = lines.join('\n') + end;
      let items;
      try {
        items = readItems(text, whole);
      } catch (error) {
        return error instanceof UnreadableQuery;
      }
      read += 1;
      expect(items.map((item) => item.text).join('')).toBe(text);
      const rewritten = readItems(items.map(({ query }) => writeItem(query, whole)).join(''), whole);
      expect(rewritten.map(({ query }) => query)).toEqual(items.map(({ query }) => query));
    }),
    { seed: 10, numRuns: 3000 },
  );
  expect(read).toBeGreaterThan(100);
});
