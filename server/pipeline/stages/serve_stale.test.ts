import { MINUTE, SECOND } from '../../../common/duration';
import { settle } from '../../../test/support/clock';
import { cacheFor, completeAnswer, deferred, failure, panel } from '../../../test/support/pipeline';
import { Answer } from '../../cluster/answer';

describe('expired answers', () => {
  const expiredBy = async (millis, rule) => {
    const cache = cacheFor(rule);
    await cache.search(panel);
    cache.data.version += 1;
    cache.clock.advance(MINUTE + millis);
    return cache;
  };

  it('are served while one search renews them', async () => {
    const { statusOf, search, upstream } = await expiredBy(SECOND, { staleWhileRevalidate: '30s' });
    const renewal = deferred();
    upstream.mockReturnValueOnce(renewal.promise);
    expect([await statusOf(panel), await statusOf(panel)]).toEqual(['stale', 'stale']);
    renewal.resolve(Answer.fromValue({ ...completeAnswer, number: 2 }));
    await settle();
    expect((await search(panel)).answer.value().number).toBe(2);
    expect(upstream).toHaveBeenCalledTimes(2);
  });

  it('are not served past the bound', async () => {
    const { statusOf } = await expiredBy(31 * SECOND, { staleWhileRevalidate: '30s' });
    expect(await statusOf(panel)).toBe('miss');
  });

  it.each([503, 429, undefined])('cover a failure with status %s', async (statusCode) => {
    const { search, upstream } = await expiredBy(SECOND, { staleIfError: '30s' });
    upstream.mockRejectedValue(failure(statusCode));
    expect((await search(panel)).report).toMatchObject({ status: 'stale', age_ms: 61 * SECOND });
  });

  it.each([
    ['a refusal', 403, SECOND, { staleIfError: '30s' }],
    ['a failure past the bound', 503, 31 * SECOND, { staleIfError: '30s' }],
    ['a failure by default', 503, SECOND, {}],
  ])('do not cover %s, which reaches the caller as it is', async (_name, statusCode, millis, rule) => {
    const { search, upstream } = await expiredBy(millis, rule);
    const error = failure(statusCode);
    upstream.mockRejectedValue(error);
    await expect(search(panel)).rejects.toBe(error);
  });
});
