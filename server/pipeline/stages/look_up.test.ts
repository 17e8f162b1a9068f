import { HOUR, MINUTE, SECOND } from '../../../common/duration';
import { cacheFor, panel } from '../../../test/support/pipeline';

describe('freshness', () => {
  it('under exact, hits until the data changes, and bypasses when it cannot tell', async () => {
    const { statusOf, data, clock } = cacheFor({ ttl: 'exact' });
    const statuses = [];
    for (const version of [1, 1, 2, 2, undefined]) {
      data.version = version;
      clock.advance(HOUR);
      statuses.push(await statusOf(panel));
    }
    expect(statuses).toEqual(['miss', 'hit', 'miss', 'hit', 'no_probe']);
  });

  it('reuses a query with now within a TTL, but never because the data is unchanged', async () => {
    const body = { size: 0, query: { range: { t: { gte: 'now-1h' } } } };
    expect(await cacheFor({ ttl: 'exact' }).statusOf(body)).toBe('relative_time');
    const { statusOf, clock } = cacheFor();
    expect([await statusOf(body), await statusOf(body)]).toEqual(['miss', 'hit']);
    clock.advance(2 * MINUTE);
    expect(await statusOf(body)).toBe('miss');
  });

  it('renews an expired entry with one probe and no search', async () => {
    const { search, clock, detector, upstream } = cacheFor();
    await search(panel);
    clock.advance(2 * MINUTE);
    expect((await search(panel)).report).toMatchObject({ status: 'hit', age_ms: 0 });
    clock.advance(SECOND);
    expect((await search(panel)).report).toMatchObject({ status: 'hit', age_ms: SECOND });
    expect([upstream.mock.calls.length, detector.fingerprint.mock.calls.length]).toEqual([1, 2]);
  });

  it('applies a shortened TTL to entries already stored', async () => {
    const { statusOf, clock, policy, data } = cacheFor();
    await statusOf(panel);
    data.version += 1;
    clock.advance(20 * SECOND);
    policy.rules = [{ id: 'all', ttl: '10s' }];
    expect(await statusOf(panel)).toBe('miss');
  });

  it.each([-HOUR, HOUR])('serves nothing too old after the clock jumps by %d ms', async (jump) => {
    const { statusOf, clock, data } = cacheFor();
    await statusOf(panel);
    data.version += 1;
    clock.jump(jump);
    clock.advance(61 * SECOND);
    expect([await statusOf(panel), await statusOf(panel)]).toEqual(['miss', 'hit']);
  });

  it('gives a fresh answer on request, and keeps that one', async () => {
    const { search } = cacheFor();
    await search(panel);
    await search(panel, { fresh: true });
    expect((await search(panel)).answer.value().number).toBe(2);
  });
});
