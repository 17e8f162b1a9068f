import { MINUTE, SECOND } from '../../common/duration';
import { settle } from '../../test/support/clock';
import { cacheFor, callerNamed, completeAnswer, deferred, panel } from '../../test/support/pipeline';
import { Answer } from '../cluster/answer';

/** Two colleagues who share. The lookup after a fetch of the first ends when the test says. */
const secured = (rule?) => {
  const cache = cacheFor(rule);
  const lookup = deferred();
  const hasSameRights = jest.fn(() => lookup.promise);
  const owner = { caller: callerNamed('a', { sharedScope: 'team', hasSameRights }) };
  const colleague = { caller: callerNamed('b', { sharedScope: 'team', hasSameRights: async () => true }) };
  const slowSearch = (body, how = {}) => {
    const slow = deferred();
    cache.upstream.mockReturnValueOnce(slow.promise);
    const outcome = cache.search(body, { ...owner, ...how });
    return { outcome, end: () => (slow.resolve(Answer.fromValue(completeAnswer)), settle()) };
  };
  return { ...cache, lookup, hasSameRights, owner, colleague, slowSearch };
};

const numberOf = ({ answer }) => answer.value().number;
const panelNumber = (number) => ({ ...panel, query: { term: { number } } });

describe('an answer on a secured cluster', () => {
  it.each([
    [true, 'stored', 1],
    [false, 'rights_changed', 0],
  ])('reaches its caller before their rights are confirmed (%s)', async (isSame, write, answers) => {
    const { search, owner, lookup, store, events, pipeline } = secured();
    expect(numberOf(await search(panel, owner))).toBe(1);
    expect(store.usage().answers).toBe(0);
    expect(pipeline.budget.used).toBeGreaterThan(0);
    lookup.resolve(isSame);
    await settle();
    expect([store.usage().answers, pipeline.budget.used]).toEqual([answers, 0]);
    expect(events).toMatchObject([{ status: 'miss', write }]);
  });

  it.each([
    [true, 1],
    [false, 2],
  ])('goes to a colleague who comes meanwhile only once they are (%s)', async (isSame, number) => {
    const { search, owner, colleague, lookup } = secured();
    await search(panel, owner);
    const joined = search(panel, colleague);
    await settle();
    lookup.resolve(isSame);
    expect(numberOf(await joined)).toBe(number);
  });

  it('is searched for again by a colleague if the lookup hangs', async () => {
    const { search, owner, colleague, clock } = secured();
    await search(panel, owner);
    const joined = search(panel, colleague);
    await clock.pass(2 * SECOND);
    expect(numberOf(await joined)).toBe(2);
  });

  it('is a hit for an immediate repeat, however long its search took', async () => {
    const { statusOf, owner, lookup, clock, slowSearch } = secured({ ttl: '1h' });
    const slow = slowSearch(panel);
    await settle();
    clock.advance(MINUTE);
    await slow.end();
    const repeat = statusOf(panel, owner);
    await settle();
    lookup.resolve(true);
    expect(await repeat).toBe('hit');
  });

  it('is stored as the cluster gave it, whatever the front end does to it meanwhile', async () => {
    const { search, owner, lookup } = secured();
    (await search(panel, owner)).answer.value().number = 'changed';
    lookup.resolve(true);
    await settle();
    expect(numberOf(await search(panel, owner))).toBe(1);
  });

  it('is not stored after a purge that came meanwhile', async () => {
    const { search, statusOf, owner, lookup, store } = secured();
    await search(panel, owner);
    await store.purge({});
    lookup.resolve(true);
    await settle();
    expect(await statusOf(panel, owner)).toBe('miss');
  });

  it('has replaced the old one by the time a forced refresh returns', async () => {
    const { search, owner, colleague, lookup } = secured();
    await search(panel, colleague);
    await settle();
    const next = search(panel, { ...owner, fresh: true }).then(() => search(panel, owner));
    await settle();
    lookup.resolve(true);
    expect(numberOf(await next)).toBe(2);
  });

  it('does not replace a stale one if the rights changed during the revalidation', async () => {
    const { search, owner, colleague, lookup, clock, data, events } = secured({ staleWhileRevalidate: '1h' });
    await search(panel, colleague);
    await settle();
    clock.advance(2 * MINUTE);
    data.version += 1;
    await search(panel, owner);
    lookup.resolve(false);
    await settle();
    expect(events[1]).toMatchObject({ status: 'stale', write: 'rights_changed' });
    expect(numberOf(await search(panel, colleague))).toBe(1);
  });
});

describe("the lookups for a dashboard's panels", () => {
  const withOneRunning = async () => {
    const cache = secured();
    const leaving = new AbortController();
    cache.lookup.resolve(true);
    const last = cache.slowSearch(panel, { signal: leaving.signal });
    last.outcome.catch(() => undefined);
    await settle();
    for (const number of [1, 2]) await cache.search(panelNumber(number), cache.owner);
    await settle();
    expect(cache.hasSameRights).not.toHaveBeenCalled();
    return { ...cache, last, leaving };
  };

  it.each([
    ['the last panel ends', ({ last }) => last.end(), 3],
    ['the last panel is cancelled', ({ leaving }) => leaving.abort(), 2],
    ['a second has passed', ({ clock }) => clock.pass(SECOND), 2],
    ['someone wants one of the answers', ({ search, colleague }) => search(panelNumber(1), colleague), 2],
    ['an administrator looks', ({ pipeline }) => pipeline.flush(), 2],
  ])('wait until %s', async (_name, act, answers) => {
    const cache = await withOneRunning();
    void act(cache);
    for (let turn = 0; turn < 3; turn += 1) await settle();
    expect(cache.store.usage().answers).toBe(answers);
  });

  it('are waited for before statistics are read', async () => {
    const { search, owner, lookup, pipeline, events } = secured();
    await search(panel, owner);
    const counted = pipeline.flush().then(() => events.length);
    await settle();
    lookup.resolve(true);
    expect(await counted).toBe(1);
  });
});
