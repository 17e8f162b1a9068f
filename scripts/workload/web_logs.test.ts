import { DAY, webLogsBetween } from './web_logs';

const start = Date.parse('2026-03-04T10:17:23.456Z');

it('gives the same log however the time is cut', () => {
  const whole = [...webLogsBetween(start, start + 60_000, 250_000)];
  const cuts = [0, 1, 999, 20_544, 20_545, 60_000].map((offset) => start + offset);
  const parts = cuts.slice(1).flatMap((to, position) => [...webLogsBetween(cuts[position], to, 250_000)]);
  expect(whole.length).toBeGreaterThan(100);
  expect(parts).toEqual(whole);
});

it('gives the number of documents asked for in a day, from many visitors', () => {
  const logs = [...webLogsBetween(start, start + DAY, 10_000)];
  expect(Math.abs(logs.length - 10_000)).toBeLessThanOrEqual(1);
  expect(new Set(logs.map((log) => log.clientip)).size).toBeGreaterThan(5000);
});
