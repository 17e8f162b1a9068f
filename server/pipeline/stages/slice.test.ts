import { parseSettings } from '../../../common/settings';
import { cacheFor, callerNamed, completeAnswer, panel, pipelineWith } from '../../../test/support/pipeline';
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

it('tells the slicer what the whole search cost, once it has ended', async () => {
  const onSearched = jest.fn();
  const slicer = { answer: async () => ({ sliced: false, reason: 'building', onSearched }) };
  const { search, upstream } = cacheFor({}, { slicer });
  upstream.mockRejectedValueOnce(new Error('refused'));
  await expect(search(panel)).rejects.toThrow('refused');
  await search(panel);
  expect(onSearched.mock.calls).toEqual([[completeAnswer.took]]);
});

it.each([
  ['none', 'none'],
  ['elasticsearch', 'by_searched_alias'],
  ['other', 'by_any_alias'],
])('stamps slices under security %s with the role filters %s, masked or not', async (security, expected) => {
  const slicer = {
    answer: ({ query, metadataStamps }) =>
      metadataStamps(query, {}).then(() => ({ sliced: false, reason: 'cheap' })),
  };
  const { search, detector } = cacheFor({}, { slicer });
  const stamps = jest.spyOn(detector, 'metadataStamps');
  await search(panel, { caller: { ...callerNamed('a'), security, mayBeMasked: false } });
  expect(stamps.mock.calls.map((call) => call[3])).toEqual([expected]);
});
