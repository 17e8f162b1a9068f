import { MINUTE } from '../../../common/duration';
import { cacheFor, callerNamed, panel, pipelineWith } from '../../../test/support/pipeline';

describe('whose entry it is', () => {
  it.each([
    ['another caller', { caller: callerNamed('b') }],
    ['another index', { index: 'other' }],
    ['another strategy', { strategy: 'es' }],
    ['another variant', { variant: { legacyHitsTotal: false } }],
  ])('misses for %s', async (_name, difference) => {
    const { statusOf } = cacheFor();
    await statusOf(panel);
    expect(await statusOf(panel, difference)).toBe('miss');
  });

  it.each([
    ['hit', 'logs'],
    ['miss', 'far:logs'],
  ])('is a %s for a caller with equal rights on %s', async (status, index) => {
    const { statusOf } = cacheFor();
    await statusOf(panel, { index, caller: callerNamed('a', { sharedScope: 'team' }) });
    expect(await statusOf(panel, { index, caller: callerNamed('b', { sharedScope: 'team' }) })).toBe(status);
  });

  it.each(['1m', '1h', 'exact'])('bounds reuse under ttl %s where rights cannot be read', async (ttl) => {
    const { statusOf, clock } = cacheFor({ ttl });
    const statuses = [];
    for (const minutes of [0, 2, 2, 2]) {
      clock.advance(minutes * MINUTE);
      statuses.push(await statusOf(panel, { caller: callerNamed('a', { rightsKnown: false }) }));
    }
    expect(statuses).toEqual(['miss', 'hit', 'hit', 'miss']);
  });
});

describe('bypasses', () => {
  it.each([
    ['disabled', (cache) => void (cache.policy.settings.caching = false)],
    ['rules_unavailable', (cache) => void (cache.policy.rules = undefined)],
    ['no_rule', (cache) => void (cache.policy.rules = [])],
    ['unknown_identity', () => ({ caller: null })],
    ['request_cache_off', () => ({ params: { request_cache: false } })],
    ['index_cache_off', (cache) => void (cache.data.facts.requestCacheOff = true)],
    [
      'unknown_modifier',
      (cache) => void (cache.policy.rules = [{ id: 'a', modifiers: [{ key: '*', action: 'gone' }] }]),
    ],
    [
      'never',
      (cache) => ((cache.policy.rules = [{ id: 'a', cache: 'never' }]), { params: { request_cache: true } }),
    ],
    [
      'never',
      (cache) => {
        cache.policy.rules = [{ id: 'a', match: { index: 'billing' }, cache: 'never' }, { id: 'b' }];
        cache.data.facts.names = ['billing'];
      },
    ],
  ])('as %s, even with an entry at hand', async (reason, arrange) => {
    const cache = cacheFor();
    await cache.search(panel);
    expect(await cache.statusOf(panel, arrange(cache))).toBe(reason);
    expect(cache.upstream).toHaveBeenCalledTimes(1);
    expect(cache.events.map(({ status }) => status)).toEqual(['miss', 'bypass']);
  });

  it('a script that a modifier hides from the key', async () => {
    const { statusOf } = cacheFor({ modifiers: [{ key: 'script_fields', action: 'ignore' }] });
    expect(await statusOf({ script_fields: { r: { script: 'Math.random()' } } })).toBe('script');
  });

  it('a body that is not an object', async () => {
    expect(await cacheFor().statusOf('{"size":0}')).toBe('unreadable');
  });
});

describe('a name that resolves to nothing known', () => {
  it('is purged with any index, and stopped by any never rule, until the cluster has answered', async () => {
    const { search, statusOf, store, data, policy } = pipelineWith([{ id: 'all', ttl: '1h' }]);
    data.facts.names = ['*'];
    await search({ size: 0 }, { index: 'current' });
    expect(await store.purge({ index: ['billing'] })).toBe(1);
    policy.rules = [{ id: 'billing', match: { index: 'billing' }, cache: 'never' }, ...policy.rules];
    expect(await statusOf({ size: 0 }, { index: 'current' })).toBe('never');
  });

  it.each([
    ['FROM logs, log*', 'miss'],
    ['FROM logs, a_view', 'other_data'],
  ])('in "%s" gives %s under exact', async (text, status) => {
    const { statusOf, data } = pipelineWith([{ id: 'all', ttl: 'exact' }]);
    data.facts.names = ['logs'];
    const query = { language: 'esql', body: { query: text }, params: {} };
    expect(await statusOf({}, { query })).toBe(status);
  });

  it.each([
    ['FROM logs', 'hit'],
    ['FROM a_view', 'miss'],
    ['FROM far:logs', 'miss'],
  ])('in "%s" gives a colleague with equal local rights a %s', async (text, status) => {
    const { statusOf, data } = pipelineWith([{ id: 'all', ttl: '1m' }]);
    data.facts.names = ['logs'];
    const query = { language: 'esql', body: { query: text }, params: {} };
    const statusFor = (name) => statusOf({}, { query, caller: callerNamed(name, { sharedScope: 'team' }) });
    expect([await statusFor('a'), await statusFor('b')]).toEqual(['miss', status]);
  });
});

describe('a statement that may reach any index', () => {
  const on = (index, rule) => ({ id: index, match: { index }, ...rule });
  const rest = { id: 'rest', ttl: '1m' };

  it.each([
    ['never', [on('a', { ttl: 'exact' }), on('b', { cache: 'never' }), rest], 'b', 'never'],
    ['exact', [on('a', { ttl: '1s' }), on('b', { ttl: 'exact' }), rest], 'b', 'other_data'],
    [
      'the shortest TTL',
      [on('a', { ttl: '9s' }), on('b', { ttl: '5s' }), on('c', { ttl: '1h' }), rest],
      'b',
      'miss',
    ],
    ['no longer TTL', [on('a', { ttl: '1h' }), rest], 'rest', 'miss'],
    ['no rule that never decides', [rest, on('a', { ttl: '1s' })], 'rest', 'miss'],
    ['no rule for others', [{ id: 'a', match: { index: 'a', user: 'z' }, ttl: '1s' }, rest], 'rest', 'miss'],
    ['no rule if some index has none', [on('a', { ttl: '1s' })], undefined, 'no_rule'],
  ])('gets %s', async (_name, rules, rule, status) => {
    const query = { language: 'esql', body: { query: 'FROM logs | ENRICH owners' }, params: {} };
    const { report } = await pipelineWith(rules).search({}, { query });
    expect([report.rule, report.reason ?? report.status]).toEqual([rule, status]);
  });
});
