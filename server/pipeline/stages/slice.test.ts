import { parseSettings } from '../../../common/settings';
import { cacheFor, completeAnswer, panel, pipelineWith } from '../../../test/support/pipeline';
import { Answer } from '../../cluster/answer';

describe('the searches for slices', () => {
  it.each([
    ['count while they are merged', 1000, 'fetched'],
    ['are given up without room for their parsed form', 300_000, 'in_flight_limit'],
  ])('%s', async (_name, length, expected) => {
    const seen = [];
    const slicer = {
      async answer({ query, search }) {
        const before = pipeline.budget.used;
        seen.push(
          await search(query, new AbortController().signal).then(
            () => 'fetched',
            ({ reason }) => reason,
          ),
        );
        seen.push(pipeline.budget.used - before > length);
        return { sliced: false, reason: 'search_failed' };
      },
    };
    const settings = parseSettings({ memory: { inFlight: '1mb' } }, {});
    const rules = [{ id: 'all', ttl: '1m' }];
    const { pipeline, upstream, statusOf } = pipelineWith(rules, {
      slicer,
      policy: () => ({ rules, settings }),
    });
    upstream.mockResolvedValueOnce(Answer.fromValue({ ...completeAnswer, padding: ' '.repeat(length) }));
    expect(await statusOf(panel)).toBe('miss');
    expect([seen, pipeline.budget.used]).toEqual([[expected, expected === 'fetched'], 0]);
  });
});

it('runs the whole search if the slicer fails', async () => {
  const { search } = cacheFor({}, { slicer: { answer: () => Promise.reject(new Error('bug')) } });
  expect((await search(panel)).answer.value().number).toBe(1);
});
