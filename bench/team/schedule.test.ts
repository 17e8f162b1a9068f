import { DAY } from '../../common/duration';
import { countEach } from '../support/runs';
import { scheduleOf, teamOf } from './schedule';

const team = teamOf(20);
const looks = scheduleOf(team, 1);
const ofKind = (kind) => looks.filter((look) => look.kind === kind);

it('depends on the seed alone', () => {
  expect(scheduleOf(team, 1)).toEqual(looks);
  expect(scheduleOf(team, 2)).not.toEqual(looks);
});

it('has every user open the dashboard two or three times on each of three days', () => {
  const opens = Object.values(countEach(ofKind('open').map(({ user, day }) => `${user} ${day}`)));
  expect(opens).toHaveLength(60);
  expect(new Set(opens)).toEqual(new Set([2, 3]));
});

it.each(['zoom', 'filter', 'refresh'])('follows about one open in five with a %s', (kind) => {
  expect(Math.abs(ofKind(kind).length / ofKind('open').length - 0.2)).toBeLessThan(0.1);
});

it('never repeats a filter, and zooms inside the window', () => {
  const filters = ofKind('filter').map(({ view }) => JSON.stringify(view.filters));
  expect(new Set(filters).size).toBe(filters.length);
  for (const { at, view } of ofKind('zoom')) {
    expect(view.now).toBeLessThan(at);
    expect(Number(view.now) - Number(view.window)).toBeGreaterThan(at - 7.01 * DAY);
  }
});
