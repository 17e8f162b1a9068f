import { DAY, rankWithShare, urlOfRank, webLogsBetween } from './web_logs';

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

describe('long tails', () => {
  const logs = [...webLogsBetween(start, start + DAY, 100_000)];
  const shareOf = (matches) => logs.filter(matches).length / logs.length;

  it('has a few popular URLs and addresses among very many', () => {
    expect(new Set(logs.map((log) => log.url)).size).toBeGreaterThan(15_000);
    expect(new Set(logs.map((log) => log.clientip)).size).toBeGreaterThan(35_000);
    expect(shareOf((log) => log.url === urlOfRank(0))).toBeGreaterThan(0.05);
    expect(shareOf((log) => log.clientip === '10.0.0.0')).toBeGreaterThan(0.01);
  });

  it.each([0.01, 0.001])('names a URL that has %d of the requests', (share) => {
    const url = urlOfRank(rankWithShare(share));
    expect(Math.abs(shareOf((log) => log.url === url) / share - 1)).toBeLessThan(0.25);
  });

  it('has a few durations far above the median', () => {
    expect(shareOf((log) => log.duration_ms < 82)).toBeCloseTo(0.5, 1);
    expect(shareOf((log) => log.duration_ms > 8000)).toBeGreaterThan(0.0003);
  });
});
