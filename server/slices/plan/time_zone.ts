import { BoundedMap } from '../../../common/bounded_map';
import { HOUR, MINUTE, SECOND } from '../../../common/duration';
import { decline } from '../../query/decline';

/** How far a zone's clocks are ahead of UTC at an instant. */
export type Zone = (at: number) => number;

const FIXED_OFFSET = /^(?:Z|(?:UTC|GMT|UT)?(?:([+-])(\d\d?)(?::?(\d\d))?)?)$/;
const MAX_ZONES = 32;
const MAX_INSTANTS = 4096;

/** `Intl` is slow to set up and to ask, and each refresh asks about the same instants. */
const namedZones = new BoundedMap<string, Zone>(MAX_ZONES);

const formatIn = (timeZone: string): Intl.DateTimeFormat => {
  const [year, month, day, hour, minute, second] = Array<'numeric'>(6).fill('numeric');
  try {
    return new Intl.DateTimeFormat('en-US', {
      timeZone,
      hourCycle: 'h23',
      year,
      month,
      day,
      hour,
      minute,
      second,
    });
  } catch {
    return decline('aggregation_option', 'time_zone');
  }
};

const namedZone = (name: string): Zone => {
  const format = formatIn(name);
  const known = new BoundedMap<number, number>(MAX_INSTANTS);
  return (at) => {
    let offset = known.get(at);
    if (offset === undefined) {
      const [month = 0, day, year = 0, ...time] = (format.format(at).match(/\d+/g) ?? []).map(Number);
      offset = Date.UTC(year, month - 1, day, ...time) - Math.floor(at / SECOND) * SECOND;
      known.set(at, offset);
    }
    return offset;
  };
};

export const zoneOf = (name: string): Zone => {
  const fixed = FIXED_OFFSET.exec(name);
  if (fixed) {
    const offset = Number(fixed[2] ?? 0) * HOUR + Number(fixed[3] ?? 0) * MINUTE;
    return () => (fixed[1] === '-' ? -offset : offset);
  }
  const zone = namedZones.get(name) ?? namedZone(name);
  namedZones.set(name, zone);
  return zone;
};
