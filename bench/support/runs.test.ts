import { formatCounts, formatRuns } from './runs';

it.each([
  [[3, 1, 2], '2 (1 to 3)'],
  [[4], '4'],
  [[NaN, 4, 4], '4'],
  [[NaN], 'none'],
])('gives the median and the range of %j', (figures, expected) => {
  expect(formatRuns(figures)).toBe(expected);
});

it('counts a name that a run lacks as 0', () => {
  expect(formatCounts([{ miss: 5 }, { miss: 5, hit: 2 }, { miss: 5, hit: 1 }])).toBe(
    'hit 1 (0 to 2), miss 5',
  );
});
