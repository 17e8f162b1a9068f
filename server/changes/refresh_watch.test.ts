import { SECOND } from '../../common/duration';
import { manualClock } from '../../test/support/clock';
import { RefreshWatch } from './refresh_watch';

const look = (second: number, refreshes: number, reopenings: number) => [second, refreshes, reopenings];

it.each([
  ['a first look, which may fall in a refresh', false, [look(0, 1, 1)]],
  ['a second look soon after the first', false, [look(0, 1, 2), look(4, 1, 2)]],
  ['a lead that has lasted', true, [look(0, 1, 2), look(5, 6, 7)]],
  ['a reopening that is not counted as a refresh yet', false, [look(0, 1, 1), look(5, 1, 1), look(6, 1, 2)]],
  ['the end of that refresh', true, [look(0, 1, 1), look(5, 1, 1), look(6, 1, 2), look(7, 2, 2)]],
  [
    'a reopening that turned out to be no refresh',
    true,
    [look(0, 1, 1), look(5, 1, 1), look(6, 1, 2), look(11, 1, 2)],
  ],
  [
    'a lead that was taken for rest, once a lower one was seen',
    false,
    [look(0, 0, 1), look(5, 1, 2), look(6, 2, 2), look(7, 2, 3)],
  ],
])('takes %s for rest: %s', (_name, expected, looks) => {
  const clock = manualClock();
  const watch = new RefreshWatch(clock);
  const verdicts = looks.map(([second, refreshes, reopenings], i) => {
    clock.advance((second - (looks[i - 1]?.[0] ?? 0)) * SECOND);
    return watch.isAtRest('copy', { refreshes, reopenings });
  });
  expect(verdicts.at(-1)).toBe(expected);
});
