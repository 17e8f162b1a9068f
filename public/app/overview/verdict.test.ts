import { verdictOf } from './verdict';

const verdict = ({ hits = 0, misses = 0, topUps = 0, bypasses = 0, caching = true, saved = 90_000 }) =>
  verdictOf(
    {
      hit_count: hits,
      miss_count: misses + topUps,
      partial_count: topUps,
      total_count: hits + misses + topUps,
      bypass_count: bypasses,
      saved_time_in_millis: saved,
    },
    { caching, bypasses: { script: 1, never: bypasses } },
  );

it.each([
  [{}, 'No searches yet', 'Open a dashboard'],
  [{ misses: 12 }, 'The cache is warming up', 'answered 0% of 12 searches.'],
  [
    { hits: 80, misses: 20 },
    'The cache is helping',
    'answered 80% of 100 searches, and saved the cluster 1.5 min',
  ],
  [{ topUps: 80, misses: 20 }, 'The cache is helping', 'answered or topped up 80%'],
  [{ hits: 5, misses: 495 }, 'The cache is helping little', 'Most of the rest missed'],
  [{ hits: 10, bypasses: 990 }, 'The cache is helping little', 'A rule says never to cache it.'],
  [
    { topUps: 100, saved: -2000 },
    'The cache costs more than it saves',
    'cost the cluster 2 s more than it saved',
  ],
  [{ misses: 24, saved: -2000 }, 'The cache is warming up', 'cost the cluster 2 s more than it saved'],
  [{ bypasses: 9 }, 'The cache is not helping yet', 'went around it'],
  [{ hits: 80, caching: false }, 'The cache is not in use', 'answered 100%'],
])('judges %j', (traffic, headline, detail) => {
  expect(verdict(traffic)).toMatchObject({ headline, detail: expect.stringContaining(detail) });
});
