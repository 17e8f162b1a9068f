import { MINUTE } from '../../../common/duration';
import { settle } from '../../../test/support/clock';
import { cacheFor, completeAnswer, deferred, panel } from '../../../test/support/pipeline';
import { Answer } from '../../cluster/answer';

it('tells of each search once, with its rule, its cost and how long it took', async () => {
  const { search, upstream, clock, events } = cacheFor();
  upstream.mockImplementationOnce(async () => (clock.advance(70), Answer.fromValue(completeAnswer)));
  for (const params of [{}, {}, { request_cache: false }]) await search(panel, { params });
  expect(events).toMatchObject([
    { status: 'miss', rule: 'all', durationMs: 70, costMs: 40, savedMs: 0 },
    { status: 'hit', rule: 'all', durationMs: 0, costMs: 0, savedMs: 40 },
    { status: 'bypass', rule: 'all', reason: 'request_cache_off' },
  ]);
});

it('tells of a stale answer when its revalidation has ended', async () => {
  const { search, upstream, clock, data, events } = cacheFor({ staleWhileRevalidate: '1h' });
  await search(panel);
  clock.advance(2 * MINUTE);
  data.version += 1;
  const revalidation = deferred();
  upstream.mockReturnValueOnce(revalidation.promise);
  await search(panel);
  expect(events).toHaveLength(1);
  revalidation.resolve(Answer.fromValue(completeAnswer));
  await settle();
  expect(events.slice(1)).toMatchObject([{ status: 'stale', costMs: 40, savedMs: 0, write: 'stored' }]);
});

it.each([
  [10, { savedMs: 30, lostMs: 0 }],
  [100, { savedMs: 0, lostMs: 60 }],
])('tells what a top-up of %i ms saved or lost against a direct search', async (costMs, expected) => {
  const answer = Answer.fromValue(completeAnswer);
  const result = { sliced: true, answer, reused: true, oldestSliceMs: 0, costMs, directCostMs: 40 };
  const { search, events } = cacheFor({}, { slicer: { answer: async () => result } });
  await search(panel);
  expect(events).toMatchObject([{ status: 'partial', costMs, ...expected }]);
});
