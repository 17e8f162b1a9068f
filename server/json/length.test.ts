import { estimateJsonLength } from './length';

const listOf = (count: number, member) => Array.from({ length: count }, (_, n) => member(n));

it.each([
  ['a few terms', { terms: { host: ['web-1', 'web-2', 'web-3'] } }],
  ['many terms', { terms: { host: listOf(100_001, (n) => `web-${n}`) } }],
  [
    'nested buckets',
    listOf(300, (key) => ({ key, inner: listOf(key, (n) => ({ key: `k${n}`, doc_count: n })) })),
  ],
])('is within a quarter of the length of %s', (_name, value) => {
  expect(Math.abs(estimateJsonLength(value) / JSON.stringify(value).length - 1)).toBeLessThan(0.25);
});

it('survives any nesting', () => {
  let value = [];
  for (let depth = 0; depth < 100_000; depth += 1) value = [value];
  expect(estimateJsonLength(value)).toBeGreaterThan(0);
});
