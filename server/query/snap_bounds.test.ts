import { dslQuery } from '../../test/support/panels';
import { snapBounds } from './snap_bounds';

const AT = Date.parse('2026-03-04T10:17:23.456Z');
const queryWith = (histogram) =>
  dslQuery({
    aggs: {
      t: {
        terms: {},
        aggs: { h: { date_histogram: { ...histogram, extended_bounds: { min: AT, max: AT } } } },
      },
    },
  });

it.each([
  ['09:00', { fixed_interval: '3h' }],
  ['10:15', { fixed_interval: '3h', time_zone: 'Asia/Kathmandu' }],
  ['10:15', { fixed_interval: '10m', time_zone: 'Asia/Kathmandu' }],
  ['10:17', { fixed_interval: '7m', time_zone: 'Europe/Paris' }],
  ['10:15', { calendar_interval: '1M', time_zone: '-03:30' }],
])('snaps to %s for %j', (time, histogram) => {
  const at = Date.parse(`2026-03-04T${time}Z`);
  expect(snapBounds(queryWith(histogram)).body.aggs.t.aggs.h.date_histogram.extended_bounds).toEqual({
    min: at,
    max: at,
  });
});

it.each([
  { fixed_interval: '3h', offset: '+7m' },
  { fixed_interval: '3h', time_zone: '+00:07' },
  { fixed_interval: '3h', hard_bounds: { min: AT } },
  { calendar_interval: '1m' },
  { interval: '3h' },
])('leaves %j alone', (histogram) => {
  const query = queryWith(histogram);
  expect(snapBounds(query)).toBe(query);
});
