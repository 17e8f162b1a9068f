import { MINUTE, SECOND } from '../../../common/duration';
import { settle } from '../../../test/support/clock';
import { callerNamed, completeAnswer, deferred, panel, pipelineWith } from '../../../test/support/pipeline';
import { Answer } from '../../cluster/answer';

const answer = (more = {}) => Answer.fromValue({ ...completeAnswer, number: 1, ...more });

const withSlowSearch = (ttl = '1m') => {
  const cache = pipelineWith([{ id: 'all', ttl }]);
  const slow = deferred();
  cache.upstream.mockReturnValueOnce(slow.promise);
  return { ...cache, slow, isCancelled: () => cache.upstream.mock.calls[0][0].signal.aborted };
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
