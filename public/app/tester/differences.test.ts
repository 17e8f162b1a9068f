import { differencesOf } from './differences';

it('names each part that differs as a modifier would', () => {
  const before = { params: { preference: 1 }, body: { size: 0, filter: [{ gte: 5, lte: 9 }] } };
  const after = { params: {}, body: { filter: [{ lte: 9, gte: 'now-7d' }], size: 0, constructor: {} } };
  expect(differencesOf(before, after)).toEqual([
    { path: '?preference', before: '1' },
    { path: 'filter.0.gte', before: '5', after: '"now-7d"' },
    { path: 'constructor', after: '{}' },
  ]);
});
