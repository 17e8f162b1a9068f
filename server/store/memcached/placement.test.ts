import { serverFor } from './placement';

const keys = Array.from({ length: 2000 }, (_, i) => `key ${i}`);
const place = (...names) =>
  keys.map(
    (key) =>
      serverFor(
        names.map((name) => ({ name })),
        key,
      ).name,
  );

it('spreads keys evenly, whatever the order of the servers', () => {
  const placed = place('a', 'b', 'c', 'd');
  expect(place('d', 'b', 'a', 'c')).toEqual(placed);
  for (const name of 'abcd')
    expect(placed.filter((each) => each === name).length / keys.length).toBeCloseTo(0.25, 1);
});

it('moves keys only to a server that joins', () => {
  const before = place('a', 'b', 'c');
  expect(new Set(place('a', 'b', 'c', 'd').filter((name, i) => name !== before[i]))).toEqual(new Set('d'));
});
