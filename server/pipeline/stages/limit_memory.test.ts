import { cacheFor, completeAnswer, panel } from '../../../test/support/pipeline';
import { Answer } from '../../cluster/answer';

it.each([
  [1000, 'miss', [10_000]],
  [2 ** 30, 'in_flight_limit', []],
])('counts a body of %d bytes while its search runs (%s)', async (bodyLength, status, counted) => {
  const { statusOf, upstream, pipeline } = cacheFor();
  const seen = [];
  upstream.mockImplementation(
    async () => (seen.push(pipeline.budget.used), Answer.fromValue(completeAnswer)),
  );
  expect([await statusOf(panel, { bodyLength }), seen, pipeline.budget.used]).toEqual([status, counted, 0]);
});
