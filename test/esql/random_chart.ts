import { DAY, HOUR, MINUTE } from '../../common/duration';
import type { Random } from '../support/random';

export const END = Date.UTC(2026, 2, 12);
export const LENGTH = 40 * DAY;

export const PROPERTIES = {
  '@timestamp': { type: 'date' },
  seen: { type: 'date' },
  team: { type: 'keyword' },
  host: { properties: { name: { type: 'keyword' } } },
  tags: { type: 'keyword' },
  message: { type: 'keyword' },
  address: { type: 'ip' },
  bytes: { type: 'long' },
  sizes: { type: 'long' },
  code: { type: 'integer' },
  price: { type: 'double' },
  ratio: { type: 'double' },
  ok: { type: 'boolean' },
};

/** Some are the start of others, and UTF-16 orders the last two otherwise than UTF-8. */
const HOSTS = ['a', 'ab', 'abc', 'B', '', 'é', '\u{ff5e}', '\u{1f600}'];

export const randomDocument = ({ between, pick, maybe, several, real, chance }: Random) => {
  const at = END - Math.floor(LENGTH * real() ** 3);
  return {
    // Many lie on a seam, or just before one.
    '@timestamp': chance(0.2) ? at - (at % pick([HOUR, 20 * MINUTE, DAY])) - between(0, 1) : at,
    seen: maybe(0.8, at - between(0, 3 * DAY)),
    team: pick(['red', 'blue', 'green']),
    host: { name: maybe(0.9, pick(HOSTS)) },
    tags: several(0, 3, () => pick(['x', 'y', 'z'])),
    message: `${pick(['GET', 'PUT'])} /${between(1, 4)}`,
    address: `10.0.0.${pick([2, 10, 100])}`,
    bytes: maybe(0.9, between(-50, 5000)),
    sizes: several(0, 2, () => between(0, 9)),
    code: pick([200, 200, 404, 500]),
    // Sums of these are exact, so they can decide an order.
    price: maybe(0.7, between(-40, 400) / 4),
    ratio: maybe(0.02, real() * 1e3),
    ok: maybe(0.9, chance(0.5)),
  };
};

const MERGED = [
  ...[
    'COUNT(*)',
    'count( * )',
    'COUNT(bytes)',
    'COUNT(tags)',
    'COUNT(1)',
    'SUM(bytes)',
    'SUM(sizes)',
    'SUM(code)',
  ],
  ...[
    'SUM(price)',
    'SUM(1)',
    'SUM(bytes * 2)',
    'AVG(bytes)',
    'AVG(price)',
    'AVG(sizes)',
    'avg(`code`)',
    'MIN(bytes)',
  ],
  ...[
    'MAX(price)',
    'MIN(ratio)',
    'MAX(sizes)',
    'MIN(seen)',
    'MAX(@timestamp)',
    'MAX(CASE(code == 500, 1, 0))',
  ],
];
const ROUNDED = ['SUM(ratio)', 'AVG(ratio)'];
const WHOLE = [
  ...['COUNT_DISTINCT(host.name)', 'COUNT_DISTINCT(sizes)', 'PERCENTILE(code, 100)', 'ROUND(AVG(price), 1)'],
  ...['MAX(bytes) - MIN(bytes)', 'MV_COUNT(VALUES(tags))', 'SUM(bytes) * 1.0 / COUNT(*)'],
];
const GROUPS = [
  ...['team', 'host.name', 'tags', 'code', 'ok', 'address', 'size = BUCKET(bytes, 2000.0)'],
  ...['day = DATE_TRUNC(1 week, seen)', 'hour = DATE_EXTRACT("hour_of_day", @timestamp) / 8', 'LENGTH(team)'],
];
const ROW_COMMANDS = [
  ...[
    'WHERE code != 404',
    'WHERE team == "red" OR bytes > 2500',
    'WHERE code IN (200, 500) AND ok',
    'WHERE bytes > 4990',
  ],
  ...[
    'WHERE team == ?team',
    'WHERE team == "nobody"',
    'EVAL bytes = bytes % 100, unused = [1, 2]',
    'MV_EXPAND tags',
  ],
  ...[
    'DISSECT message "%{verb} %{path}" | WHERE verb == "GET"',
    'GROK message "%{WORD:team} "',
    'RENAME message AS m | EVAL message = m',
  ],
  ...[
    'KEEP @time*, se*, t*, host.*, message, address, bytes, sizes, code, price, ratio, ok',
    'WHERE ratio IS NULL // | LIMIT 1\n',
  ],
];
const SPANS: Array<[string, number]> = [
  ['1 minute', MINUTE],
  ['7 minutes', 7 * MINUTE],
  ['30 min', 30 * MINUTE],
  ['1h', HOUR],
  ['3 hours', 3 * HOUR],
  ['5 hours', 5 * HOUR],
  ['1 day', DAY],
  ['2 days', 2 * DAY],
  ['7 days', 7 * DAY],
  ['1 week', 7 * DAY],
  ['1 month', 30 * DAY],
];

const iso = (at: number) => new Date(at).toISOString();

/** A chart, as a function from the end of its window to its request. */
export const randomChart = (random: Random, index: string) => {
  const { pick, chance, several, between, maybe } = random;
  const length = pick([2 * HOUR, 13 * HOUR, DAY, 3 * DAY, 7 * DAY, 30 * DAY]);
  const isWhole = chance(0.3);
  const spans = SPANS.filter(([, millis]) => millis * 400 > length && (!isWhole || millis * 4 <= length));
  const [span] = pick(spans);
  const bucket = pick([
    `BUCKET(@timestamp, ${span})`,
    `DATE_TRUNC(${span}, \`@timestamp\`)`,
    `BUCKET(@timestamp, ${pick([20, 50, 100])}, ?t_start, ?t_end)`,
    `BUCKET(@timestamp, ${pick([30, 75])}, "FROM_TIME", "TO_TIME")`,
  ]);
  const timing =
    isWhole || chance(0.5)
      ? pick(['named', 'eval', 'same', bucket.includes('_TIME') ? 'named' : 'bare'])
      : undefined;
  const functions = [
    ...new Set([...(isWhole ? [pick(WHOLE)] : []), ...several(1, 3, () => pick([...MERGED, ...ROUNDED]))]),
  ];
  const aggregates = functions.map((text, i) => (chance(0.7) ? `v${i} = ${text}` : text));
  const groups = [...new Set(several(0, 2, () => pick(GROUPS)))];
  if (timing)
    groups.splice(
      between(0, groups.length),
      0,
      { named: `t = ${bucket}`, eval: 't', same: `@timestamp = ${bucket}`, bare: bucket }[timing],
    );

  const nameOf = (item: string) => /^([@\w]+) = /.exec(item)?.[1] ?? item;
  const sortable = [...aggregates.filter((_, i) => !ROUNDED.includes(functions[i])), ...groups]
    .map(nameOf)
    .filter((name) => name !== 'address' && !name.includes('`'));
  const sortedBy = sortable.length > 0 ? [...new Set(several(0, 3, () => pick(sortable)))] : [];
  const orders = sortedBy.map(
    (name) =>
      `\`${name}\`${pick(['', ' ASC', ' DESC', ' desc'])}${pick(['', '', ' NULLS FIRST', ' NULLS LAST'])}`,
  );
  const limit = maybe(0.6, pick([0, 1, 5, 20, 200, 10_000]));
  const windowIn = pick(['filter', 'filter', 'both', 'where']);
  const commands = [
    `FROM ${index}${chance(0.1) ? ' METADATA _index' : ''}`,
    windowIn !== 'filter' &&
      pick([
        'WHERE @timestamp >= ?t_start::datetime AND @timestamp < TO_DATETIME(?t_end)',
        'WHERE @timestamp > "FROM_TIME" | WHERE code > 0 AND @timestamp <= "TO_TIME"',
      ]),
    ...several(0, 2, () => pick(ROW_COMMANDS)),
    timing === 'eval' && `EVAL t = DATE_TRUNC(${span}, @timestamp)`,
    `STATS ${aggregates.join(', ')}${groups.length > 0 ? ` BY ${groups.join(', ')}` : ''}`,
    orders.length > 0 && `SORT ${orders.join(', ')}`,
    timing === 'named' &&
      !sortedBy.includes('t') &&
      maybe(0.3, pick(['RENAME t AS `every so often`', 'DROP t'])),
    sortedBy.length > 0 &&
      maybe(
        0.1,
        `KEEP ${[...sortedBy]
          .reverse()
          .map((name) => `\`${name}\``)
          .join(', ')}`,
      ),
  ].filter(Boolean);
  const other = maybe(0.3, pick([{ term: { team: 'blue' } }, { range: { bytes: { gte: 100 } } }]));

  const bodyAt = (end: number, rows = limit) => {
    const [from, to] = [iso(end - length), iso(end)];
    const range = { range: { '@timestamp': { gte: from, lte: to, format: 'strict_date_optional_time' } } };
    const filter = [windowIn !== 'where' && range, other].filter(Boolean);
    const text = [...commands, ...(rows === undefined ? [] : [`LIMIT ${rows}`])].join(' | ');
    return {
      query: text.replaceAll('FROM_TIME', from).replaceAll('TO_TIME', to),
      params: [{ t_start: from }, { t_end: to }, { team: 'red' }],
      filter: filter.length > 0 ? { bool: { filter } } : undefined,
    };
  };
  return { length, sortedBy, limit, bodyAt, params: chance(0.3) ? '?drop_null_columns=true' : '' };
};
