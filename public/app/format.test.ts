import { formatAge, formatBytes, formatMillis, formatShare, plural, unbroken } from './format';

it.each([
  [formatShare(0, 0), '–'],
  [formatShare(0, 9), '0%'],
  [formatShare(1, 1000), '<1%'],
  [formatShare(999, 1000), '>99%'],
  [formatShare(9, 9), '100%'],
  [formatMillis(0), '0 ms'],
  [formatMillis(-90_000), '−1.5 min'],
  [formatMillis(0.02), '<0.1 ms'],
  [formatMillis(1.26), '1.3 ms'],
  [formatMillis(999.7), '1 s'],
  [formatMillis(90_000), '1.5 min'],
  [formatMillis(30 * 3_600_000), '30 h'],
  [formatAge(-400), '0 s'],
  [formatAge(119_000), '1 min'],
  [unbroken(formatAge(20_000)), '20\u00a0s'],
  [formatBytes(0), '0 B'],
  [formatBytes(1536), '1.5 KB'],
  [formatBytes(256 * 2 ** 20), '256 MB'],
  [plural(1, 'entry', 'entries'), '1 entry'],
  [plural(1200, 'rule'), '1,200 rules'],
])('writes %s', (written, expected) => {
  expect(written).toBe(expected);
});
