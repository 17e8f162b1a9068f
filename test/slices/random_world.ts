import { DAY, HOUR, MINUTE } from '../../common/duration';
import type { Client } from '../../scripts/engines/client';
import { uniqueName } from '../support/engines';
import type { Random } from '../support/random';
import { createIndex, iso } from './rig';

/** Clock changes, each with zones that it affects, and one quiet day. */
const OCCASIONS = [
  ['2024-03-10T07:00Z', ['America/New_York', 'America/St_Johns', 'America/Havana']],
  ['2024-11-03T06:00Z', ['America/New_York', 'America/St_Johns', 'America/Havana']],
  ['2024-03-31T01:00Z', ['Europe/Berlin', 'Atlantic/Azores', 'Antarctica/Troll']],
  ['2024-10-27T01:00Z', ['Europe/London', 'Atlantic/Azores', 'Antarctica/Troll']],
  ['2024-04-06T15:00Z', ['Australia/Lord_Howe', 'Australia/Adelaide', 'Pacific/Chatham']],
  ['2024-10-05T15:30Z', ['Australia/Lord_Howe', 'Australia/Adelaide']],
  ['2024-01-01T00:00Z', ['Asia/Kathmandu', 'Asia/Kolkata', '-03:30']],
] as const;

/** Window lengths, each with intervals that give a few buckets or many. */
const SCALES = [
  [15 * MINUTE, ['10s', '30s', '1m', 'minute', '7m']],
  [6 * HOUR, ['5m', '7m', '20m', '30m', '1h', 'hour']],
  [DAY, ['30m', '45m', '1h', 'hour', '3h', '12h']],
  [7 * DAY, ['3h', '10800s', '4h', '5h', '12h', '1d', 'day']],
  [45 * DAY, ['12h', '1d', 'day', '7d', 'week']],
  [400 * DAY, ['7d', '30d', 'week', 'month', 'quarter', 'year']],
] as const;

const HOSTS = ['a', 'b', 'c', 'web-1', 'web-10', 'web-2', 'Zürich', 'ｚ', '😀', '', '10', '9'];
const ADDRESSES = ['9.0.0.1', '10.0.0.2', '10.0.0.10', '192.168.0.1', '::1', '2001:db8::1', '2001:db8:0:1::'];

/** Random indices and documents around a clock change, and random changes to them. */
export const createWorld = async (engine: Client, random: Random) => {
  const [occasion, zones] = random.pick(OCCASIONS);
  const [length, intervals] = random.pick(SCALES);
  const centre = Date.parse(occasion);
  const stem = uniqueName('slices');
  const timeType = random.chance(0.3) ? 'date_nanos' : 'date';
  const indices: string[] = [];
  const homes = new Map<number, string>();
  let lastId = 0;

  const addIndex = async () => {
    indices.push(`${stem}-${lastId++}`);
    const fields = ['seen', 'host', 'address', 'bytes', 'price', 'ok', 'place'];
    const without = random.chance(0.3) ? random.several(1, 2, () => random.pick(fields)) : [];
    await createIndex(engine, indices.at(-1), { shards: random.between(1, 3), timeType, without });
  };
  const anyTime = () => {
    const at = centre + Math.floor((random.real() * 3 - 2) * length);
    // Some stretches stay empty, and many documents lie on a likely seam or just before it.
    if (Math.floor((at - centre) / (length / 9)) % 4 === -1 && random.chance(0.97)) return anyTime();
    const step = random.pick([1, 1, 1, MINUTE, 30 * MINUTE, HOUR, DAY].filter((each) => each < length / 5));
    const seam = at - (at % step);
    if (random.chance(0.75)) return iso(seam);
    return timeType === 'date' ? iso(seam - 1) : iso(seam - 1).replace('Z', '999999Z');
  };
  /** Skewed, with a tail that no slice can list whole. Which values lead changes with the time. */
  const longLists = (id: number, time: string) => {
    const shift = Date.parse(time) > centre - length / 3 && random.chance(0.6) ? 2 : 0;
    const ranks =
      id % 60 === 5
        ? Array.from({ length: 2001 }, (_, i) => 1000 + i)
        : random.several(0, 24, () => shift + Math.floor(1000 ** (random.real() ** 1.5)));
    const ports = [...new Set(ranks)];
    return { time, ports, urls: ports.map((rank) => `/é/${rank}`) };
  };
  const documentOf = (id: number) => ({
    id,
    ...longLists(id, anyTime()),
    seen: random.maybe(0.8, iso(centre + random.between(-40, 40) * HOUR)),
    team: random.pick(['red', 'blue']),
    host: random.maybe(0.9, HOSTS[Math.floor(random.real() ** 2 * HOSTS.length)]),
    tags: random.several(0, 3, () => random.pick(['x', 'y', 'z', 'w'])),
    address: random.pick(ADDRESSES),
    bytes: random.maybe(
      0.8,
      random.chance(0.1) ? [random.pick([7, 42, 500]), 500] : random.between(-50, 1000),
    ),
    price: random.maybe(0.5, random.between(1, 9999) / 100),
    code: random.pick([200, 200, 200, 301, 404, 500]),
    ok: random.chance(0.7),
    place: random.maybe(0.8, { lat: random.between(-600, 600) / 10, lon: random.between(-1700, 1700) / 10 }),
  });
  const put = (id = lastId++) => {
    homes.set(id, homes.get(id) ?? random.pick(indices));
    return [{ index: { _index: homes.get(id), _id: String(id) } }, documentOf(id)];
  };
  const anyId = () => random.pick([...homes.keys()]);
  const edits = [
    () => put(),
    () => put(anyId()),
    (id = anyId()) => [
      { update: { _index: homes.get(id), _id: String(id) } },
      { doc: { team: random.pick(['red', 'blue']), bytes: random.between(0, 9) } },
    ],
    (id = anyId()) => {
      const _index = homes.get(id);
      homes.delete(id);
      return [{ delete: { _index, _id: String(id) } }];
    },
  ];
  const write = (lines: object[][]) => engine.request('POST', '/_bulk', lines.flat());
  const refresh = () => engine.request('POST', `/${stem}-*/_refresh`);

  for (let count = random.between(1, 2); count > 0; count--) await addIndex();
  await write(random.several(150, 700, () => put()));
  await refresh();

  return {
    index: `${stem}-*`,
    length,
    intervals,
    zones: [...zones, 'UTC', '+05:45'],
    centre,
    async change() {
      if (random.chance(0.08) && indices.length < 3) await addIndex();
      if (random.chance(0.04) && indices.length > 1) {
        const gone = indices.pop();
        await engine.request('DELETE', `/${gone}`);
        homes.forEach((home, id) => home === gone && homes.delete(id));
      }
      if (random.chance(0.8))
        await write(
          random.several(1, 5, () => random.pick(homes.size > 0 ? edits : [put.bind(null, undefined)])()),
        );
      if (random.chance(0.8)) await refresh();
    },
    remove: () => engine.request('DELETE', `/${indices.join()}`),
  };
};

export type World = Awaited<ReturnType<typeof createWorld>>;
