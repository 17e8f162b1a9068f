import { BoundedMap } from '../../common/bounded_map';
import { DAY, HOUR, MINUTE, SECOND } from '../../common/duration';

/** What one date format makes of a text. */
export interface WrittenTime {
  /** Epoch milliseconds, rounded down. A time without a zone is read as UTC. */
  at: number;
  /** The smallest unit that is written, down to a millisecond. `lte` and `gt` mean the end of it. */
  unitMs: number;
  /** Whether it may lie within the millisecond or the unit, and not at its start. */
  hasRemainder: boolean;
  /** A range's `time_zone` moves a `local` time, and on some engines an `epoch` too. */
  zone: 'written' | 'local' | 'epoch';
}

/** Undefined for a text that is not in its format. */
type TimeReader = (text: string) => WrittenTime | undefined;

const OFFSET = /^([+-])(\d\d):?(\d\d)?$/;

const offsetOf = (zone = ''): number => {
  const [, sign, hours = 0, minutes = 0] = OFFSET.exec(zone) ?? [];
  return (sign === '-' ? -1 : 1) * (Number(hours) * HOUR + Number(minutes) * MINUTE);
};

/** Reads the groups that `LETTERS` names. */
const calendarReader =
  (pattern: RegExp): TimeReader =>
  (text) => {
    const parts = pattern.exec(text)?.groups;
    if (!parts) return undefined;
    const { year, month, day, hour, minute, second, fraction, zone } = parts;
    const midnight = Date.UTC(Number(year), Number(month) - 1, Number(day));
    if (new Date(midnight).getUTCDate() !== Number(day)) return undefined;
    const time = Number(hour ?? 0) * HOUR + Number(minute ?? 0) * MINUTE + Number(second ?? 0) * SECOND;
    return {
      at: midnight + time + Number((fraction ?? '').slice(0, 3).padEnd(3, '0')) - offsetOf(zone),
      unitMs: fraction ? 1 : second ? SECOND : minute ? MINUTE : hour ? HOUR : DAY,
      hasRemainder: fraction !== undefined && fraction.length > 3,
      zone: zone ? 'written' : 'local',
    };
  };

const EPOCH = /^(\d{1,15})(\.\d{1,6})?$/;

const epochReader =
  (unitMs: number): TimeReader =>
  (text) => {
    const [, whole, fraction] = EPOCH.exec(text) ?? [];
    if (whole === undefined) return undefined;
    return { at: Number(whole) * unitMs, unitMs, hasRemainder: fraction !== undefined, zone: 'epoch' };
  };

const YEAR = String.raw`(?<year>[1-9]\d{3})`;
const MONTH = '(?<month>0[1-9]|1[0-2])';
const DAY_OF_MONTH = String.raw`(?<day>\d\d)`;
const HOURS = String.raw`(?<hour>[01]\d|2[0-3])`;
const MINUTES = String.raw`(?<minute>[0-5]\d)`;
const SECONDS = String.raw`(?<second>[0-5]\d)`;
const ZONE_HOURS = String.raw`[+-](?:0\d|1[0-7])`;
const ZONE_MINUTES = String.raw`[0-5]\d`;

const DATE = `${YEAR}-${MONTH}-${DAY_OF_MONTH}`;
const ISO_SECONDS = String.raw`:${SECONDS}(?:\.(?<fraction>\d{1,9}))?`;
const ISO_ZONE = `(?<zone>Z|${ZONE_HOURS}(?::?${ZONE_MINUTES})?)?`;

/** ISO 8601, to the second or finer. */
export const readIso = calendarReader(new RegExp(`^${DATE}T${HOURS}:${MINUTES}${ISO_SECONDS}${ISO_ZONE}$`));
const readShortIso = calendarReader(new RegExp(`^${DATE}(?:T${HOURS}:${MINUTES}${ISO_ZONE})?$`));

/** The letters of Java's date patterns that are read. */
const LETTERS = new Map([
  ['yyyy', YEAR],
  ['uuuu', YEAR],
  ['MM', MONTH],
  ['dd', DAY_OF_MONTH],
  ['HH', HOURS],
  ['mm', MINUTES],
  ['ss', SECONDS],
  ...[3, 6, 9].map((count) => ['S'.repeat(count), String.raw`(?<fraction>\d{${count}})`] as const),
  ['X', `(?<zone>Z|${ZONE_HOURS}(?:${ZONE_MINUTES})?)`],
  ['XX', `(?<zone>Z|${ZONE_HOURS}${ZONE_MINUTES})`],
  ['XXX', `(?<zone>Z|${ZONE_HOURS}:${ZONE_MINUTES})`],
  ['Z', `(?<zone>${ZONE_HOURS}${ZONE_MINUTES})`],
  ["'T'", 'T'],
  ["'Z'", 'Z'],
  ...[...'-/.:,_ '].map((mark) => [mark, `[${mark}]`] as const),
]);
/** In alphabetical order: a whole date, then a time of day without a gap in it, and a zone only with a time. */
const WHOLE_TIME =
  /^day (?:month year|(?:hour|hour minute) month year(?: zone)?|(?:fraction )?hour minute month second year(?: zone)?)$/;

const patternReader = (pattern: string): TimeReader | undefined => {
  const parts = (pattern.match(/'[^']*'|([a-zA-Z])\1*|[^]/g) ?? []).map((each) => LETTERS.get(each));
  const source = parts.join('');
  const names = [...source.matchAll(/<(\w+)>/g)].map(([, name]) => name).sort();
  const isRead = !parts.includes(undefined) && WHOLE_TIME.test(names.join(' '));
  return isRead ? calendarReader(new RegExp(`^${source}$`)) : undefined;
};

/** The engines' names for patterns. */
const NAMED_PATTERNS = new Map([
  ['date', 'yyyy-MM-dd'],
  ['year_month_day', 'yyyy-MM-dd'],
  ['date_hour', "yyyy-MM-dd'T'HH"],
  ['date_hour_minute', "yyyy-MM-dd'T'HH:mm"],
  ['date_hour_minute_second', "yyyy-MM-dd'T'HH:mm:ss"],
  ['date_hour_minute_second_millis', "yyyy-MM-dd'T'HH:mm:ss.SSS"],
  ['date_hour_minute_second_fraction', "yyyy-MM-dd'T'HH:mm:ss.SSS"],
  ['basic_date', 'yyyyMMdd'],
  ['basic_date_time', "yyyyMMdd'T'HHmmss.SSSX"],
  ['basic_date_time_no_millis', "yyyyMMdd'T'HHmmssX"],
]);

const newReader = (format: string): TimeReader | undefined => {
  const name = format.replace(/^strict_/, '');
  if (format === 'epoch_millis') return epochReader(1);
  if (format === 'epoch_second') return epochReader(SECOND);
  if (/^(?:date_optional_time(?:_nanos)?|dateOptionalTime|iso8601)$/.test(name))
    return (text) => readIso(text) ?? readShortIso(text);
  if (/^date_time(?:_no_millis)?$/.test(name)) return readIso;
  return patternReader(NAMED_PATTERNS.get(name) ?? format);
};

const MAX_FORMAT_LENGTH = 512;
const known = new BoundedMap<string, Array<TimeReader | undefined>>(256);

/** A reader for each of the formats that `||` separates, or undefined for one that is not understood. */
export const readersOf = (formats: string): ReadonlyArray<TimeReader | undefined> => {
  if (formats.length > MAX_FORMAT_LENGTH) return [undefined];
  let readers = known.get(formats);
  if (!readers) known.set(formats, (readers = formats.split('||').map(newReader)));
  return readers;
};
