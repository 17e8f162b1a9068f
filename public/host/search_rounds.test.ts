import { manualClock } from '../../test/support/clock';
import { SearchRounds } from './search_rounds';

const PAGE = { app: 'dashboards', dashboard: { id: 'web', title: 'Café' } };
const hit = (age_ms) => ({ status: 'hit', age_ms });

const setUp = (session) => {
  const clock = manualClock(100_000);
  const state = { session };
  const rounds = new SearchRounds(() => state.session, clock.now);
  const search = (...reports) => {
    const { headers, end } = rounds.begin(PAGE);
    end(reports);
    return 'x-query-cache-refresh' in headers;
  };
  return { clock, state, rounds, search };
};

it('counts answers, and dates the oldest from when it was asked for', () => {
  const { clock, rounds, search } = setUp('one');
  const slow = rounds.begin(PAGE);
  search(hit(1000), { status: 'miss', age_ms: 0 }, { status: 'bypass', age_ms: 0 });
  clock.advance(5000);
  slow.end([{ status: 'stale', age_ms: 9000 }]);
  expect(rounds.tally()).toEqual({ total: 4, cached: 2, oldestAt: 91_000 });
  expect(JSON.parse(decodeURIComponent(slow.headers['x-query-cache-origin']))).toEqual(PAGE);
});

it("follows Kibana's sessions, so that a panel scrolled to later adds to the count", () => {
  const { clock, state, rounds, search } = setUp('one');
  search(hit(0));
  clock.advance(600_000);
  search(hit(0));
  expect(rounds.tally().total).toBe(2);
  const late = rounds.begin(PAGE);
  state.session = 'two';
  search(hit(0));
  late.end([hit(0)]);
  expect(rounds.tally().total).toBe(1);
});

it('starts again after a pause where there are no sessions, but not while a search runs', () => {
  const { clock, rounds, search } = setUp(undefined);
  const slow = rounds.begin(PAGE);
  clock.advance(10_000);
  search(hit(0));
  slow.end([hit(0)]);
  expect(rounds.tally().total).toBe(2);
  clock.advance(10_000);
  search(hit(0));
  expect(rounds.tally().total).toBe(1);
});

it('asks for new answers for one whole round, however late it begins', () => {
  const { clock, state, rounds, search } = setUp('one');
  const asked = [search(hit(0))];
  rounds.refreshNext();
  search();
  clock.advance(20_000);
  state.session = 'two';
  asked.push(search());
  clock.advance(60_000);
  asked.push(search());
  state.session = 'three';
  expect([...asked, search()]).toEqual([false, true, true, false]);
});

it('stops asking for new answers under an auto-refresh that never pauses', () => {
  const { clock, rounds, search } = setUp(undefined);
  rounds.refreshNext();
  const asked = Array.from({ length: 40 }, () => {
    clock.advance(1000);
    return search();
  });
  expect([asked[0], asked.at(-1)]).toEqual([true, false]);
});

it('counts nothing in other apps', () => {
  const { rounds } = setUp('one');
  rounds.begin({ app: 'lens' }).end([hit(0)]);
  expect(rounds.tally().cached).toBe(0);
});
