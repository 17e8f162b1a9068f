import { MINUTE, SECOND } from '../../common/duration';
import { settle } from '../../test/support/clock';
import {
  callerNamed,
  completeAnswer,
  deferred,
  failure,
  panel,
  pipelineWith,
} from '../../test/support/pipeline';
import { Answer } from '../cluster/answer';

const answer = (more = {}) => Answer.fromValue({ ...completeAnswer, number: 1, ...more });

describe('searches that finish on a poll', () => {
  const withPolling = (options?) => {
    const cache = pipelineWith([{ id: 'all', ttl: '5m' }], options);
    const running = (id) => ({ running: true, id, reply: { id } });
    const polling = {
      submit: jest.fn(async () => running(`id${polling.submit.mock.calls.length}`)),
      poll: jest.fn(async (id) => running(id)),
      cancel: jest.fn(async () => undefined),
    };
    return {
      ...cache,
      polling,
      wait: (seconds) => cache.clock.pass(seconds * SECOND),
      submit: (more?) => cache.pipeline.submit(cache.callOf(panel, more), polling),
    };
  };
  const holder = callerNamed('a');

  it("store the answer of the holder's last poll, and pass it to those who waited", async () => {
    const { submit, pipeline, polling, events } = withPolling();
    expect(await submit()).toMatchObject({ type: 'running', reply: { id: 'id1' } });
    const waiting = submit();
    await settle();
    const last = answer();
    expect(pipeline.asyncSearches.polled('id1', holder, last)).toMatchObject({ status: 'miss', rule: 'all' });
    last.value().query_cache = 'added by the front end';
    expect((await waiting).answer.value()).toEqual(answer().value());
    expect((await submit()).report.status).toBe('hit');
    expect([polling.submit, polling.poll, polling.cancel].map(({ mock }) => mock.calls.length)).toEqual([
      1, 0, 0,
    ]);
    expect(events.map(({ status }) => status).sort()).toEqual(['hit', 'hit', 'miss']);
  });

  it('ignore a poll or a cancel by someone else', async () => {
    const { submit, pipeline, store } = withPolling();
    await submit();
    expect(pipeline.asyncSearches.polled('id1', callerNamed('b'), answer())).toBeUndefined();
    expect(pipeline.asyncSearches.release('id1', undefined)).toBe(false);
    await settle();
    expect(store.usage().answers).toBe(0);
  });

  it('are followed by the cache when the holder polls elsewhere', async () => {
    const { submit, polling, wait } = withPolling();
    await submit();
    polling.poll.mockResolvedValue({ running: false, answer: answer() });
    await wait(2);
    expect((await submit()).report.status).toBe('hit');
    expect(polling.cancel).not.toHaveBeenCalled();
  });

  it('are cancelled only once nobody waits', async () => {
    const { submit, pipeline, polling } = withPolling();
    await submit();
    const leaving = new AbortController();
    const waiting = submit({ signal: leaving.signal });
    await settle();
    expect(pipeline.asyncSearches.release('id1', holder)).toBe(true);
    await settle();
    expect(polling.cancel).not.toHaveBeenCalled();
    leaving.abort();
    await expect(waiting).rejects.toMatchObject({ name: 'AbortError' });
    await settle();
    expect(polling.cancel.mock.calls).toEqual([['id1']]);
  });

  it('are left alone, not cancelled, when the holder falls silent', async () => {
    const { submit, polling, wait } = withPolling();
    await submit();
    await wait(65);
    polling.poll.mockClear();
    await wait(10);
    expect([polling.poll.mock.calls, polling.cancel.mock.calls]).toEqual([[], []]);
  });

  it('never give one id to two callers, and hold nobody for long', async () => {
    const { submit, wait } = withPolling();
    await submit();
    const waiting = submit();
    await wait(21);
    expect(await waiting).toMatchObject({ type: 'running', reply: { id: 'id2' } });
  });

  it('hold nobody for a search that is known to outlast the hold', async () => {
    const { submit, search, upstream, clock, data } = withPolling();
    upstream.mockResolvedValueOnce(answer({ took: MINUTE }));
    await search(panel);
    clock.advance(6 * MINUTE);
    data.version += 1;
    await submit();
    expect(await submit()).toMatchObject({ type: 'running', reply: { id: 'id2' } });
  });

  it('give the caller a search of its own when slices take too long', async () => {
    const { submit, wait } = withPolling({ slicer: { answer: () => deferred().promise } });
    const waiting = submit();
    await wait(21);
    expect(await waiting).toMatchObject({ type: 'running', reply: { id: 'id1' } });
  });

  it('report a failure after the hand-over, and serve no stale answer to nobody', async () => {
    const { submit, search, polling, policy, clock, data, events, wait } = withPolling();
    policy.rules = [{ id: 'all', ttl: '1m', staleIfError: '1h' }];
    await search(panel);
    clock.advance(2 * MINUTE);
    data.version += 1;
    await submit();
    polling.poll.mockRejectedValue(failure(503));
    await wait(2);
    expect(events.at(-1)).toMatchObject({ status: 'miss', failure: { statusCode: 503 } });
  });
});
