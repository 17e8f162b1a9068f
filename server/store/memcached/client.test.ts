import { DAY } from '../../../common/duration';
import { exptimeOf } from './client';

it.each([
  [0, 1],
  [400, 1],
  [1500, 2],
  [30 * DAY, 2_592_000],
  [31 * DAY, 2_592_000],
  ['forever', 0],
])('sends a lifetime of %s ms as exptime %i', (lifetime, exptime) => {
  expect(exptimeOf(lifetime)).toBe(exptime);
});
