import { MINUTE, SECOND } from '../../common/duration';
import { callerNamed, completeAnswer, deferred, pipelineWith, settle } from '../../test/support/pipeline';
import { Answer } from '../cluster/answer';

const panel = { size: 0 };
const answer = (more = {}) => Answer.fromValue({ ...completeAnswer, number: 1, ...more });

const withSlowSearch = (ttl = '1m') => {
  const cache = pipelineWith([{ id: 'all', ttl }]);
  const slow = deferred();
  cache.upstream.mockReturnValueOnce(slow.promise);
  return { ...cache, slow, isCancelled: () => cache.upstream.mock.calls[0][1].aborted };
};

describe('concurrent misses', () => {
  it.each(['1m', 'exact'])('make one search for 100 callers under ttl %s', async (ttl) => {
    const { search, slow, upstream } = withSlowSearch(ttl);
    const all = Promise.all(Array.from({ length: 100 }, () => search(panel)));
    await settle();
    slow.resolve(answer());
    expect(new Set((await all).map((outcome) => outcome.answer.value())).size).toBe(100);
    expect(upstream).toHaveBeenCalledTimes(1);
  });

  it('go on when the first caller leaves', async () => {
    const { search, slow, isCancelled } = withSlowSearch();
    const leaving = new AbortController();
    const [first, second] = [search(panel, { signal: leaving.signal }), search(panel)];
    await settle();
    leaving.abort();
    await expect(first).rejects.toMatchObject({ name: 'AbortError' });
    expect(isCancelled()).toBe(false);
    slow.resolve(answer());
    expect((await second).answer.value().number).toBe(1);
  });

  it('are cancelled when the last caller leaves, and not joined after that', async () => {
    const { search, isCancelled } = withSlowSearch();
    const controllers = [new AbortController(), new AbortController()];
    const all = Promise.allSettled(controllers.map(({ signal }) => search(panel, { signal })));
    await settle();
    controllers.forEach((controller) => controller.abort());
    await all;
    expect(isCancelled()).toBe(true);
    expect((await search(panel)).answer.value().number).toBe(2);
  });

  it.each([
    ['an error', (slow) => slow.reject(new Error('only for the first'))],
    ['an incomplete answer', (slow) => slow.resolve(answer({ timed_out: true }))],
  ])('do not share %s', async (_name, end) => {
    const { search, slow } = withSlowSearch();
    const all = Promise.allSettled([search(panel), search(panel)]);
    await settle();
    end(slow);
    expect((await all)[1].value.answer.value().number).toBe(2);
  });

  it.each([
    ['another user', '1m', () => ({ caller: callerNamed('b') })],
    ['someone who came after a write', 'exact', ({ data }) => void (data.version += 1)],
    ['someone who came after a purge', '1m', ({ store }) => void store.purge({ index: ['logs'] })],
    [
      'someone who came after the TTL',
      '1m',
      ({ clock, data }) => void (clock.advance(2 * MINUTE), (data.version += 1)),
    ],
  ])('are not shared with %s', async (_name, ttl, arrange) => {
    const cache = withSlowSearch(ttl);
    void cache.search(panel);
    await settle();
    expect((await cache.search(panel, arrange(cache))).answer.value().number).toBe(2);
  });

  it('are not joined once they may be hung, although data and bounds are the same', async () => {
    const { search, clock, upstream } = withSlowSearch('exact');
    void search(panel);
    await settle();
    clock.advance(20 * SECOND);
    void search(panel);
    await settle();
    expect(upstream).toHaveBeenCalledTimes(1);
    clock.advance(1);
    expect((await search(panel)).answer.value().number).toBe(2);
  });

  it('are joined for longer if the query is known to be slow', async () => {
    const { search, clock, data, upstream } = pipelineWith([{ id: 'all', ttl: 'exact' }]);
    upstream.mockResolvedValueOnce(answer({ took: MINUTE })).mockReturnValueOnce(deferred().promise);
    await search(panel);
    data.version += 1;
    for (const wait of [0, MINUTE, 2 * MINUTE]) {
      clock.advance(wait);
      void search(panel);
      await settle();
    }
    expect(upstream).toHaveBeenCalledTimes(2);
  });

  it('do not undo a purge', async () => {
    const { search, statusOf, slow, store } = withSlowSearch();
    const running = search(panel);
    await settle();
    await store.purge({});
    slow.resolve(answer());
    await running;
    expect(await statusOf(panel)).toBe('miss');
  });
});

describe('searches that finish on a poll', () => {
  beforeEach(() => jest.useFakeTimers({ doNotFake: ['setImmediate'] }));
  afterEach(() => jest.useRealTimers());

  const withPolling = (options?) => {
    const cache = pipelineWith([{ id: 'all', ttl: '5m' }], options);
    const running = (id) => ({ running: true, id, reply: { id } });
    const polling = {
      submit: jest.fn(async () => running(`id${polling.submit.mock.calls.length}`)),
      poll: jest.fn(async (id) => running(id)),
      cancel: jest.fn(async () => undefined),
    };
    const wait = async (seconds) => {
      for (let second = 0; second < seconds; second++) {
        cache.clock.advance(SECOND);
        await jest.advanceTimersByTimeAsync(SECOND);
      }
    };
    return {
      ...cache,
      polling,
      wait,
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
    expect(pipeline.polled('id1', holder, last)).toMatchObject({ status: 'miss', rule: 'all' });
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
    expect(pipeline.polled('id1', callerNamed('b'), answer())).toBeUndefined();
    expect(pipeline.release('id1', undefined)).toBe(false);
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
    expect(pipeline.release('id1', holder)).toBe(true);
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
});
