import { HOUR, MINUTE, SECOND } from '../../common/duration';
import { parseSettings } from '../../common/settings';
import { callerNamed, completeAnswer, deferred, pipelineWith, settle } from '../../test/support/pipeline';
import { Answer } from '../cluster/answer';

const panel = { size: 0, aggs: { total: { sum: { field: 'bytes' } } } };
const cacheFor = (rule = {}, options?) => pipelineWith([{ id: 'all', ttl: '1m', ...rule }], options);
const failure = (statusCode?: number) => Object.assign(new Error('failed'), { statusCode });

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
});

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

  it('tells variants apart when a front end gives the very same query again', async () => {
    const { pipeline, callOf } = cacheFor();
    const call = callOf(panel);
    const statusWith = async (variant) =>
      (await pipeline.search({ ...call, search: { ...call.search, variant } })).report.status;
    expect([await statusWith({}), await statusWith({ form: 1 }), await statusWith({})]).toEqual([
      'miss',
      'miss',
      'hit',
    ]);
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

describe('when the cache fails', () => {
  it.each(['get', 'mark', 'recordUse', 'recordHit'])(
    'in store.%s, the front end searches, and the log holds no query',
    async (method) => {
      const { statusOf, store, logger, events } = cacheFor();
      await statusOf(panel);
      jest.spyOn(store, method).mockImplementation(() => {
        throw new Error('near "bytes"');
      });
      expect(await statusOf(panel)).toBe('error');
      expect(logger.lines).toEqual([expect.not.stringContaining('bytes')]);
      expect(events.map(({ status }) => status)).toEqual(['miss', 'bypass']);
    },
  );

  it('after the search, the caller still gets its answer', async () => {
    const { search, store, events } = cacheFor();
    jest.spyOn(store, 'set').mockImplementation(() => {
      throw new Error('full');
    });
    expect((await search(panel)).answer.value().number).toBe(1);
    expect(events[0].write).toBe('error');
  });

  it('in the slicer, the whole search runs', async () => {
    const { search } = cacheFor({}, { slicer: { answer: () => Promise.reject(new Error('bug')) } });
    expect((await search(panel)).answer.value().number).toBe(1);
  });
});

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
});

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
