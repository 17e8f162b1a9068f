import { DAY, HOUR, SECOND } from '../../common/duration';
import { BYTES, END, logsOn, overTime, steadyLog, TUESDAY } from '../slices/logs';
import { during, iso } from '../slices/rig';
import { uniqueName } from '../support/engines';
import { statusOf } from '../support/proxy';
import { CLUSTERS, proxiesOn, REFRESH_MS, UNDER_EXACT, UNDER_TTL } from './rig';

const WEEK = 7 * DAY;
const plain = (at: number) => iso(at).replace('T', ' ').slice(0, -1);
const seconds = (at: number) => Math.floor(at / SECOND);

const search = (query: object, aggs: object = { t: overTime({}, BYTES) }) => ({ size: 0, query, aggs });
const ranged =
  (write, more = {}, field = 'time') =>
  (to: number) =>
    search(
      { range: { [field]: { gte: write(to - WEEK), lte: write(to), ...more } } },
      { ...BYTES, t: overTime({ field, min_doc_count: 1 }) },
    );
const filtered = (clause: object) => (to: number) =>
  search({ bool: { filter: [during(to - WEEK, to), clause] } });
const showing = (aggs: object) => (to: number) => search(during(to - WEEK, to), aggs);
const legacy = (options: object) => showing({ t: { date_histogram: { field: 'time', ...options } } });

const fromJava = (isIncluded: boolean) => (to: number) =>
  search(
    {
      bool: {
        filter: [
          {
            range: {
              time: {
                from: iso(to - WEEK),
                to: iso(to),
                include_lower: isIncluded,
                include_upper: isIncluded,
                boost: 1,
              },
            },
          },
          { range: { bytes: { from: null, to: 6000, include_lower: true, include_upper: true, boost: 1 } } },
          {
            query_string: {
              query: 'team:(red OR blue)',
              fields: [],
              type: 'best_fields',
              fuzziness: 'AUTO',
              boost: 1,
            },
          },
        ],
        adjust_pure_negative: true,
        boost: 1,
      },
    },
    {
      t: overTime({ offset: 0, order: { _key: 'asc' }, keyed: false, min_doc_count: 0 }, BYTES),
      sizes: {
        histogram: { field: 'bytes', interval: 500, offset: 0, order: { _key: 'asc' }, keyed: false },
      },
      hosts: {
        terms: {
          field: 'host',
          size: 10,
          min_doc_count: 1,
          shard_min_doc_count: 0,
          show_term_doc_count_error: false,
          order: [{ _count: 'desc' }, { _key: 'asc' }],
        },
        aggs: {
          last: {
            top_hits: {
              from: 0,
              size: 1,
              version: false,
              explain: false,
              sort: [{ time: { order: 'desc' } }],
              _source: ['time'],
            },
          },
        },
      },
    },
  );

const GRAYLOG = 'yyyy-MM-dd HH:mm:ss.SSS';

const SPELLINGS = [
  ['a Java builder, with both ends', fromJava(true)],
  ['a Java builder, without its ends', fromJava(false)],
  ['bare milliseconds', ranged(Number)],
  ['bare milliseconds as text', ranged(String)],
  ['epoch seconds', ranged(seconds, { format: 'epoch_second' })],
  ['epoch seconds before milliseconds', ranged(seconds, { format: 'epoch_second||epoch_millis' })],
  ['epoch seconds with a fraction', ranged((at) => (at / SECOND).toFixed(3), { format: 'epoch_second' })],
  ['milliseconds in UTC', ranged(Number, { format: 'epoch_millis', time_zone: 'UTC' })],
  ["Graylog's pattern", ranged(plain, { format: GRAYLOG })],
  ['a pattern to the second', ranged((at) => plain(at).slice(0, 19), { format: 'uuuu-MM-dd HH:mm:ss' })],
  [
    'a local time at an offset',
    ranged((at) => plain(at + 2 * HOUR), { format: GRAYLOG, time_zone: '+02:00' }),
  ],
  [
    'a local time in a zone',
    ranged((at) => iso(at - 4 * HOUR).slice(0, -1), { time_zone: 'America/New_York' }),
  ],
  ['an offset without a colon', ranged((at) => iso(at + 2 * HOUR).replace('Z', '+0200'))],
  ['basic ISO 8601', ranged((at) => iso(at).replace(/[-:]/g, ''), { format: 'basic_date_time' })],
  [
    'histogram bounds in its format',
    (to) =>
      showing({
        t: overTime({ format: GRAYLOG, extended_bounds: { min: plain(to - WEEK), max: plain(to) } }),
      })(to),
  ],
  ['a quoted tilde', filtered({ query_string: { query: 'NOT host:"/~me"' } })],
  ['an escaped tilde', filtered({ query_string: { query: String.raw`NOT host:\/\~me` } })],
  [
    'a quoted tilde in a simple query',
    filtered({ simple_query_string: { query: '-"/~me"', fields: ['host'] } }),
  ],
  ['a quoted "now"', filtered({ query_string: { query: 'NOT host:"buy now"' } })],
];

describe.each(CLUSTERS)('on $name', (cluster) => {
  const { engine, name } = cluster;
  const [logWith, start] = [logsOn(engine), proxiesOn(cluster)];
  let path: string;

  beforeAll(async () => {
    const ends = [END, END + REFRESH_MS].flatMap((to) => [to, to - WEEK]);
    const nearEnds = ends
      .flatMap((at) => [at - 1, at, at + 1])
      .map((at) => ({ time: iso(at), team: 'red', bytes: 7 }));
    path = `/${(await logWith([...steadyLog(), ...nearEnds])).index}/_search`;
  });

  /** The statuses of a second look under a TTL, and under `exact`. */
  const secondLooks = async (bodyAt, target = path) => {
    const statuses = [];
    for (const rules of [UNDER_TTL, UNDER_EXACT]) {
      const { compare, send, clock, untilStored } = await start(rules);
      expect(await compare(target, bodyAt(END))).toBe('miss');
      await untilStored(1);
      clock.advance(REFRESH_MS);
      const body = bodyAt(END + REFRESH_MS);
      statuses.push(rules === UNDER_TTL ? statusOf(await send(target, body)) : await compare(target, body));
    }
    return statuses;
  };

  it.each(SPELLINGS)('%s hits under a TTL, and is topped up under exact', async (_name, bodyAt) => {
    expect(await secondLooks(bodyAt)).toEqual(['hit', 'partial']);
  });

  it.each([
    ['fuzziness beside quoted text', filtered({ query_string: { query: 'host:"/~me" OR host:host-9~1' } })],
    [
      'an epoch that only some engines move by its zone',
      ranged(Number, { format: 'epoch_millis', time_zone: '+02:00' }),
    ],
    ['a keyed histogram', showing({ t: overTime({ keyed: true }) })],
  ])('%s is not sliced', async (_name, bodyAt) => {
    expect(await secondLooks(bodyAt)).toEqual(['hit', 'miss']);
  });

  it.each([
    ['1h', { calendar_interval: '1h' }],
    ['day', { calendar_interval: 'day' }],
    ['3h', { fixed_interval: '3h' }],
    [3 * HOUR, { fixed_interval: `${3 * HOUR}ms` }],
  ])(
    'an interval of %j is sliced or refused as the engine decides, whatever is stored',
    async (interval, current) => {
      const zone = { time_zone: 'Asia/Kolkata' };
      const { compare, clock, untilStored } = await start(UNDER_EXACT);
      await compare(path, legacy({ ...current, ...zone })(END));
      await untilStored(1);
      const statuses = [await compare(path, legacy({ interval, ...zone })(END))];
      clock.advance(REFRESH_MS);
      statuses.push(await compare(path, legacy({ interval, ...zone })(END + REFRESH_MS)));
      expect(statuses).toEqual(name === 'OpenSearch' ? ['miss', 'partial'] : ['refused', 'refused']);
    },
  );

  it('keeps the answer and the slices of "Other" when the top terms change places', async () => {
    const other = (to: number, hosts: string[]) => {
      const excluded = hosts.map((host) => ({ match_phrase: { host } }));
      const filters = { '': { bool: { filter: [{ exists: { field: 'host' } }], must_not: excluded } } };
      return showing({ 'other-filter': { filters: { filters }, aggs: BYTES } })(to);
    };
    const { compare, untilStored } = await start(UNDER_EXACT);
    await compare(path, other(END, ['host-1', 'host-2', 'host-3']));
    await untilStored(1);
    expect([
      await compare(path, other(END, ['host-3', 'host-1', 'host-2'])),
      await compare(path, other(END + REFRESH_MS, ['host-2', 'host-3', 'host-1'])),
      await compare(path, other(END + REFRESH_MS, ['host-2', 'host-3', 'host-4'])),
    ]).toEqual(['hit', 'partial', 'miss']);
  });

  describe('a bound without a format', () => {
    const made = [];
    afterAll(() => engine.request('DELETE', `/${made.join()}`));

    /** One index for each mapping of `at`, whose documents have it as `write` spells it. */
    const mappedAs = async (...mappings: Array<[object, (at: number) => unknown]>) => {
      const stem = uniqueName('formats');
      for (const [i, [at, write]] of mappings.entries()) {
        const index = `${stem}-${i}`;
        made.push(index);
        await engine.request('PUT', `/${index}`, {
          settings: { number_of_replicas: 0 },
          mappings: { properties: { at, bytes: { type: 'long' } } },
        });
        const documents = steadyLog().flatMap(({ time, bytes }) => [
          { index: {} },
          { at: write(Date.parse(time)), bytes },
        ]);
        await engine.request('POST', `/${index}/_bulk?refresh=true`, documents);
      }
      return `/${stem}-*/_search`;
    };
    const inSeconds = [{ type: 'date', format: 'epoch_second' }, seconds];
    const [TIME, NO_TIME] = [
      ['hit', 'partial'],
      ['miss', 'miss'],
    ];

    it.each([
      ['the pattern of its mapping', [[{ type: 'date', format: GRAYLOG }, plain]], plain, TIME],
      ['seconds as text, as mapped', [inSeconds], (at) => String(seconds(at)), TIME],
      ['milliseconds on nanoseconds', [[{ type: 'date_nanos' }, iso]], Number, TIME],
      ['a number on a number', [[{ type: 'long' }, Number]], Number, NO_TIME],
      [
        'a date in one index only',
        [
          [{ type: 'date' }, iso],
          [{ type: 'long' }, Number],
        ],
        Number,
        NO_TIME,
      ],
      ['two formats', [[{ type: 'date' }, iso], inSeconds], (at) => String(seconds(at)), NO_TIME],
    ])('%s', async (_name, mappings, write, statuses) => {
      expect(await secondLooks(ranged(write, {}, 'at'), await mappedAs(...mappings))).toEqual(statuses);
    });

    it('a JSON number on a field of seconds counts in the unit that this engine takes it for', async () => {
      const write = name === 'OpenSearch' ? seconds : Number;
      const target = await mappedAs(inSeconds);
      const { hits } = await engine.request('POST', target, ranged(write, {}, 'at')(END));
      expect(hits.total.value).toBeGreaterThan(200);
      expect(await secondLooks(ranged(write, {}, 'at'), target)).toEqual(TIME);
    });
  });

  it('shows a late document through the slices of a Java builder', async () => {
    const { index, put } = await logWith();
    const { compare } = await start(UNDER_EXACT);
    await compare(`/${index}/_search`, fromJava(true)(END));
    await put('late', TUESDAY);
    expect(await compare(`/${index}/_search`, fromJava(true)(END + REFRESH_MS))).toBe('partial');
  });
});
