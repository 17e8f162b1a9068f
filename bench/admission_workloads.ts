import { execFileSync } from 'child_process';
import { existsSync } from 'fs';
import { mulberry32 } from '../test/support/random';

export interface Access {
  key: string;
  pattern: string;
  costMs: number;
  bytes: number;
}

const DASHBOARDS = 300;
const PATTERNS = 8;
/** Dashboards that are open at any moment, and the chance that one is refreshed once more before it is closed. */
const OPEN_DASHBOARDS = 25;
const REFRESH_CHANCE = 0.6;
const ONE_OFF_SHARE = 0.3;

/**
 * Viewers open dashboards of 6 to 18 panels by a Zipf law, refresh them a few times and leave. Costs and sizes are
 * log-normal and independent, around 60 ms and 4 kB. Three searches in ten never repeat. Halfway through, other
 * dashboards become the popular ones. The working set is every panel.
 */
export const dashboardWorkload = (seed: number, length: number): { panels: Access[]; accesses: Access[] } => {
  const random = mulberry32(seed);
  const below = (limit: number): number => Math.floor(random() * limit);
  const logNormal = (median: number, sigma: number): number =>
    Math.ceil(
      median * Math.exp(sigma * Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random())),
    );
  const search = (key: string, pattern: number): Access => ({
    key,
    pattern: `pattern-${pattern}`,
    costMs: logNormal(60, 1.5),
    bytes: logNormal(4000, 1),
  });
  const dashboards = Array.from({ length: DASHBOARDS }, (_, dashboard) =>
    Array.from({ length: 6 + below(13) }, (_, panel) =>
      search(`${dashboard}/${panel}`, dashboard % PATTERNS),
    ),
  );

  const accesses: Access[] = [];
  const pick = (): Access[] => {
    const rank = Math.floor((DASHBOARDS + 1) ** random()) - 1;
    return dashboards[accesses.length < length / 2 ? rank : DASHBOARDS - 1 - rank] ?? [];
  };
  const open = Array.from({ length: OPEN_DASHBOARDS }, pick);
  while (accesses.length < length) {
    const viewer = below(OPEN_DASHBOARDS);
    for (const panel of open[viewer] ?? []) {
      while (random() < ONE_OFF_SHARE) accesses.push(search(`once/${accesses.length}`, below(PATTERNS)));
      accesses.push(panel);
    }
    if (random() >= REFRESH_CHANCE) open[viewer] = pick();
  }
  return { panels: dashboards.flat(), accesses };
};

/** Reads an xz file of big-endian int32 keys, all of one cost and size. Undefined if there is no such file. */
export const traceWorkload = (path: string, limit: number, costMs: number): Iterable<Access> | undefined => {
  if (!existsSync(path)) return undefined;
  const keys = execFileSync('xz', ['--decompress', '--stdout', path], { maxBuffer: 2 ** 28 });
  return {
    *[Symbol.iterator]() {
      for (let i = 0; i < Math.min(limit, keys.length / 4); i++) {
        yield { key: String(keys.readInt32BE(4 * i)).padStart(11), pattern: 'trace', costMs, bytes: 1 };
      }
    },
  };
};
