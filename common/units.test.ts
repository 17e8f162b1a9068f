import { formatDuration, parseDuration } from './duration';
import { parseSize } from './size';

it.each([
  ['250ms', 250],
  ['30s', 30_000],
  ['90m', 5_400_000],
  ['7d', 604_800_000],
  ['0s', 0],
])('reads and writes the duration %s', (text, millis) => {
  expect(parseDuration(text)).toBe(millis);
  expect(formatDuration(millis)).toBe(text);
});

it.each(['', '30', '-1s', '5 m', '1M', '1w', '1e3s', 's'])('refuses the duration "%s"', (text) => {
  expect(parseDuration(text)).toBeUndefined();
});

it.each([
  ['256mb', 268_435_456],
  ['1.5GB', 1_610_612_736],
  ['10%', 100],
  ['101%', undefined],
  ['256', undefined],
  ['-1mb', undefined],
])('reads the size %s', (text, bytes) => {
  expect(parseSize(text, 1000)).toBe(bytes);
});
