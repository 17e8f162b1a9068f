import { DAY, HOUR, MINUTE, SECOND } from '../../common/duration';

/** Stands for a figure that does not exist yet, which zero would misstate. */
export const NO_VALUE = '–';

const decimal = (value: number, digits: number): string =>
  value.toLocaleString('en-US', { maximumFractionDigits: digits });

const rounded = (value: number): string => decimal(value, value < 10 ? 1 : 0);

export const formatCount = (count: number): string => decimal(count, 0);

export const plural = (count: number, one: string, many = `${one}s`): string =>
  `${formatCount(count)} ${count === 1 ? one : many}`;

/** Only none is 0%, and only all is 100%. */
export const formatShare = (part: number, whole: number): string => {
  if (whole === 0) return NO_VALUE;
  const percent = Math.round((100 * part) / whole);
  if (percent === 0 && part > 0) return '<1%';
  return percent === 100 && part < whole ? '>99%' : `${percent}%`;
};

const TIME_UNITS: Array<[name: string, size: number, from: number]> = [
  ['d', DAY, 2 * DAY],
  ['h', HOUR, HOUR],
  ['min', MINUTE, MINUTE],
  ['s', SECOND, SECOND],
];

export const formatMillis = (millis: number): string => {
  if (millis < 0) return `−${formatMillis(-millis)}`;
  if (millis > 0 && millis < 0.1) return '<0.1 ms';
  const [name, size] = TIME_UNITS.find(([, , from]) => Math.round(millis) >= from) ?? ['ms', 1];
  return `${rounded(millis / size)} ${name}`;
};

/** In whole units, rounded down, as people give an age. */
export const formatAge = (millis: number): string => {
  const [name, size] = TIME_UNITS.find(([, , from]) => millis >= from) ?? ['s', SECOND];
  return `${Math.floor(Math.max(0, millis) / size)} ${name}`;
};

/** Keeps a figure and its unit on one line of running text. */
export const unbroken = (figure: string): string => figure.replace(' ', '\u00a0');

const SIZE_UNITS = ['B', 'KB', 'MB', 'GB', 'TB'];

export const formatBytes = (bytes: number): string => {
  const power = Math.min(Math.floor(Math.log2(Math.max(1, bytes)) / 10), SIZE_UNITS.length - 1);
  return `${rounded(bytes / 1024 ** power)} ${SIZE_UNITS[power]}`;
};

export const formatDateTime = (time: number): string =>
  new Date(time).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short', hourCycle: 'h23' });

export const formatTimeOfDay = (time: number): string =>
  new Date(time).toLocaleTimeString(undefined, { hour: '2-digit', minute: '2-digit', hourCycle: 'h23' });

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

/** A check's message, which follows the name of its field, as a sentence under that field. */
export const sentence = (message: string): string => {
  const words = message.replace(/^is /, '');
  return `${words.charAt(0).toUpperCase()}${words.slice(1)}.`;
};
