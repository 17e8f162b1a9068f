export const SECOND = 1000;
export const DAY = 86_400_000;

/** A day more than the dashboard's window, so that the window always cuts through data. */
export const HISTORY = 8 * DAY;

const keyword = { type: 'keyword' };

export const WEB_LOG_MAPPINGS = {
  properties: {
    '@timestamp': { type: 'date' },
    clientip: { type: 'ip' },
    host: keyword,
    url: keyword,
    extension: keyword,
    response: keyword,
    bytes: { type: 'long' },
    duration_ms: { type: 'integer' },
    geo: { properties: { src: keyword, dest: keyword } },
    machine: { properties: { os: keyword } },
  },
};

export interface WebLog {
  '@timestamp': number;
  clientip: string;
  host: string;
  url: string;
  extension: string;
  response: string;
  bytes: number;
  duration_ms: number;
  geo: { src: string; dest: string };
  machine: { os: string };
}

/** The value of rank r is met in proportion to r to the power of minus `exponent`. */
interface Zipf {
  count: number;
  exponent: number;
}

const VISITORS: Zipf = { count: 100_000, exponent: 0.8 };
const PAGES: Zipf = { count: 50_000, exponent: 1 };

/** Log-normal, but for a few slow requests whose durations follow a power law up to a timeout. */
const DURATION = { medianMs: 80, sigma: 0.9, slowShare: 0.03, slowExponent: 1.5, timeoutMs: 120_000 };

export const COUNTRIES = 'US IN CN DE BR GB JP FR ID CA ES MX IT KR NL PL AU SE NG AR'.split(' ');
export const HOSTS = ['www', 'cdn', 'api', 'docs'].map((name) => `${name}.example.com`);
const SECTIONS = ['products', 'blog', 'downloads', 'guide', 'assets', 'account', 'search'];
const EXTENSIONS = ['html', 'js', 'css', 'png', 'gz', 'zip'];
const SYSTEMS = ['windows', 'android', 'ios', 'macos', 'linux'];
const ERRORS = ['404', '301', '503', '403', '500'];
const ERROR_SHARE = 0.1;

/** Traffic swings this far above and below its mean in the course of a day. */
const DAILY_SWING = 0.5;

/** Numbers in [0, 1) that depend on the seed alone: a counter passed through a 32-bit mixing function. */
export const randomFrom = (seed: number): (() => number) => {
  let counter = Math.imul(seed, 0x2c1b3c6d);
  return () => {
    counter = (counter + 0x9e3779b9) | 0;
    let bits = Math.imul(counter ^ (counter >>> 16), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
  };
};

const cycle = (values: string[], position: number): string => values[position % values.length] as string;

/** The rank, from 0, at which the continuous form of the distribution reaches `share`. */
const zipfRank = ({ count, exponent }: Zipf, share: number): number => {
  const power = 1 - exponent;
  const rank = power === 0 ? (count + 1) ** share : (1 + share * ((count + 1) ** power - 1)) ** (1 / power);
  return Math.floor(rank) - 1;
};

const durationMs = (random: () => number): number => {
  const normal = Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
  const delay = random() < DURATION.slowShare ? 5 * (1 - random()) ** (-1 / DURATION.slowExponent) : 1;
  return Math.min(
    DURATION.timeoutMs,
    Math.ceil(DURATION.medianMs * Math.exp(DURATION.sigma * normal) * delay),
  );
};

/** The most popular page has rank 0. */
export const urlOfRank = (page: number): string =>
  `/${cycle(SECTIONS, page)}/page-${page}.${cycle(EXTENSIONS, page)}`;

/** The rank of the page that has about this share of the requests. */
export const rankWithShare = (share: number): number =>
  Math.max(0, Math.round(1 / (share * Math.log(PAGES.count + 1)) - 1.5));

const webLog = (serial: number, timestamp: number): WebLog => {
  const random = randomFrom(serial);
  // The first values of a list are the popular ones.
  const pick = (values: string[]): string => cycle(values, Math.floor(values.length * random() ** 3));
  const visitor = zipfRank(VISITORS, random());
  const page = zipfRank(PAGES, random());
  return {
    '@timestamp': timestamp,
    clientip: `10.${visitor >> 16}.${(visitor >> 8) & 255}.${visitor & 255}`,
    host: pick(HOSTS),
    url: urlOfRank(page),
    extension: cycle(EXTENSIONS, page),
    response: random() < ERROR_SHARE ? pick(ERRORS) : '200',
    bytes: Math.round(200 * 100 ** random()),
    duration_ms: durationMs(random),
    geo: { src: pick(COUNTRIES), dest: pick(COUNTRIES) },
    machine: { os: pick(SYSTEMS) },
  };
};

/** How many requests the site has had from the epoch until `time`. */
const requestsUntil = (time: number, perDay: number): number => {
  const days = time / DAY;
  return Math.floor(perDay * (days - (DAILY_SWING * Math.sin(2 * Math.PI * days)) / (2 * Math.PI)));
};

/** One imagined site's log in `[from, to)`. It is the same however the time is cut into calls. */
export function* webLogsBetween(from: number, to: number, perDay: number): Generator<WebLog> {
  for (let second = Math.floor(from / SECOND) * SECOND; second < to; second += SECOND) {
    const first = requestsUntil(second, perDay);
    const count = requestsUntil(second + SECOND, perDay) - first;
    for (let position = 0; position < count; position++) {
      const timestamp = second + Math.floor(((position + 0.5) * SECOND) / count);
      if (timestamp >= from && timestamp < to) yield webLog(first + position, timestamp);
    }
  }
}
