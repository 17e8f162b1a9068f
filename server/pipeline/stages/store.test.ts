import { settle } from '../../../test/support/clock';
import { cacheFor, completeAnswer, deferred, panel } from '../../../test/support/pipeline';
import { Answer } from '../../cluster/answer';

describe('what is stored', () => {
  it.each([
    ['a failed shard', { _shards: { total: 2, successful: 1, failed: 1 } }],
    ['an unassigned shard', { _shards: { total: 2, successful: 1, failed: 0 } }],
    ['a skipped remote', { _clusters: { total: 2, successful: 1, skipped: 1 } }],
    ['a timeout', { timed_out: true }],
    ['a partial answer', { is_partial: true }],
    ['a running search', { is_running: true }],
    ['a cursor', { cursor: 'abc' }],
    ['an error', { error: { type: 'x' } }],
  ])('asks the cluster again after %s', async (_name, flaw) => {
    const { statusOf, upstream } = cacheFor();
    upstream.mockImplementation(async () => Answer.fromValue({ ...completeAnswer, ...flaw }));
    expect([await statusOf(panel), await statusOf(panel)]).toEqual(['miss', 'miss']);
  });

  it.each([
    ['miss', { ...panel, terminate_after: 10 }],
    ['hit', panel],
  ])('takes terminated_early seriously only with terminate_after (%s)', async (status, body) => {
    const { statusOf, upstream } = cacheFor();
    upstream.mockImplementation(async () => Answer.fromValue({ ...completeAnswer, terminated_early: true }));
    await statusOf(body);
    expect(await statusOf(body)).toBe(status);
  });

  it('passes on an answer that is not JSON, and does not keep it', async () => {
    const { search, upstream, logger, store } = cacheFor();
    upstream.mockImplementation(async () => Answer.fromBytes(Buffer.from('a,b\n')));
    expect((await search(panel)).answer.bytes().toString()).toBe('a,b\n');
    expect([store.usage().answers, logger.lines]).toEqual([0, []]);
  });

  it('gives each caller a value of its own', async () => {
    const { search } = cacheFor();
    (await search(panel)).answer.value().took = 'changed';
    (await search(panel)).answer.value().took = 'changed';
    expect((await search(panel)).answer.value().took).toBe(40);
  });

  it('still gives the caller its answer if storing fails', async () => {
    const { search, store, events } = cacheFor();
    jest.spyOn(store, 'set').mockImplementation(() => {
      throw new Error('full');
    });
    expect((await search(panel)).answer.value().number).toBe(1);
    expect(events[0].write).toBe('error');
  });

  it('does not let a slow search replace the answer of a later one', async () => {
    const { search, upstream, clock } = cacheFor();
    const slow = deferred();
    upstream.mockReturnValueOnce(slow.promise);
    const first = search(panel);
    await settle();
    clock.advance(1);
    await search(panel, { fresh: true });
    slow.resolve(Answer.fromValue({ ...completeAnswer, number: 1 }));
    await first;
    expect((await search(panel)).answer.value().number).toBe(2);
  });
});
