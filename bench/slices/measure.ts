import { SECOND } from '../../common/duration';
import { createLiveWriter } from '../../scripts/workload/log_writer';
import { rankWithShare, urlOfRank } from '../../scripts/workload/web_logs';
import type { ComparedAnswer, CpuTime, Measured, Pair, Panel, SideBySide } from '../support';
import { compareAnswers, countEach, dashboardPanels, DATA_END, formatCounts, formatMillis } from '../support';
import { mean, median, printIfVerbose, replayClock, startEngineWith, startSideBySide } from '../support';
import { statusOf, tenPanels } from '../support';
import { INDEX, sampleData, sampleFeed } from './data';

export const UNTIMED_REFRESHES = 10;
export const REFRESH_PAUSE = 10 * SECOND;
export const RARE_SHARE = 0.001;

/** A direct search under such a filter takes a few ticks of the CPU counter, so several are measured. */
const RARE_FILTERS = 3;

const EXACT = { rules: [{ id: 'exact', ttl: 'exact' }] };

/** `auto` would not build for a cheap search, and a verification is no part of a build. */
const BUILD_AT_ONCE = { rules: [{ id: 'exact', ttl: 'exact', slices: 'always' }], slices: { verify: 0 } };

export interface Size {
  documents: number;
  timedRefreshes: number;
}

export interface Dashboard {
  title: string;
  panelsAt(now: number): Panel[];
}

export type Figure = Record<'direct' | 'cache', number>;

type CpuFigures = Record<keyof CpuTime, Figure>;

export interface TopUps extends CpuFigures {
  millis: Figure;
  answers: ComparedAnswer[];
  /** Over all refreshes, the untimed ones included. */
  declines: Partial<Record<string, number>>;
}

export interface Build extends CpuFigures {
  /** Of the refresh after it, which shows whether anything was built. */
  statuses: string[];
}

export interface SlicesRun {
  engineName: string;
  /** In the order of the dashboards. */
  topUps: TopUps[];
  /** `first` is the first build on the index, which also pays for what all searches of it share. */
  builds: Record<'first' | 'unfiltered' | 'rare', Build>;
}

/** Moves on to the next refresh, writes the log up to it, and gives its moment. */
type NextRefresh = () => Promise<number>;

const describe = ({ millis, cpuMillis }: Measured): string =>
  `${formatMillis(millis)} (CPU ${formatMillis(cpuMillis)})`;

const figureOf = (pairs: Pair[], of: 'millis' | keyof CpuTime, average: typeof mean): Figure => ({
  direct: average(pairs.map(({ direct }) => direct[of])),
  cache: average(pairs.map(({ cache }) => cache[of])),
});

const meanCpuOf = (pairs: Pair[]): CpuFigures => ({
  cpuMillis: figureOf(pairs, 'cpuMillis', mean),
  workMillis: figureOf(pairs, 'workMillis', mean),
});

const measureTopUps = async (
  sides: SideBySide,
  next: NextRefresh,
  { title, panelsAt }: Dashboard,
  timedRefreshes: number,
): Promise<TopUps> => {
  const timed: Pair[] = [];
  for (let round = 0; round < UNTIMED_REFRESHES + timedRefreshes; round++) {
    const pair = await sides.both(
      { index: INDEX, panels: panelsAt(await next()) },
      round % 2 ? 'cache' : 'direct',
    );
    if (round >= UNTIMED_REFRESHES) timed.push(pair);
    const statuses = formatCounts([countEach(pair.cache.replies.map(statusOf))]);
    printIfVerbose(
      `${title} ${round + 1}: direct ${describe(pair.direct)}, cache ${describe(pair.cache)}, ${statuses}`,
    );
  }
  return {
    millis: figureOf(timed, 'millis', median),
    ...meanCpuOf(timed),
    answers: timed.flatMap(compareAnswers),
    declines: sides.details().declines,
  };
};

const measureBuilds = async (sides: SideBySide, next: NextRefresh): Promise<SlicesRun['builds']> => {
  const build = async (...filterSets: object[][]): Promise<Build> => {
    const pairs: Pair[] = [];
    const statuses: string[] = [];
    for (const filters of filterSets) {
      const searches = async () => ({
        index: INDEX,
        panels: tenPanels(dashboardPanels({ now: await next(), filters })),
      });
      // The index has just been written to and the window is new, so the request cache answers neither side.
      const pair = await sides.both(await searches(), 'direct');
      pairs.push(pair);
      statuses.push(...(await sides.cache(await searches())).replies.map(statusOf));
      printIfVerbose(
        `Build ${JSON.stringify(filters)}: direct ${describe(pair.direct)}, cache ${describe(pair.cache)}`,
      );
    }
    return { ...meanCpuOf(pairs), statuses };
  };
  const rare = (n: number): object[] => [{ match_phrase: { url: urlOfRank(rankWithShare(RARE_SHARE) + n) } }];
  return {
    first: await build(rare(-1)),
    unfiltered: await build([]),
    rare: await build(...Array.from({ length: RARE_FILTERS }, (_, n) => rare(n))),
  };
};

/** One run, on an engine of its own. Each dashboard meets an empty cache. */
export const measureSlices = async (
  { documents, timedRefreshes }: Size,
  dashboards: Dashboard[],
): Promise<SlicesRun> => {
  const engine = await startEngineWith(sampleData(documents));
  const clock = replayClock(DATA_END);
  const writer = createLiveWriter(engine, sampleFeed(documents), DATA_END);

  const withCache = async <T>(
    settings: object,
    work: (sides: SideBySide, next: NextRefresh) => Promise<T>,
  ): Promise<T> => {
    const sides = await startSideBySide(engine, clock, settings);
    const next: NextRefresh = async () => {
      clock.skip(REFRESH_PAUSE);
      const now = clock.now();
      await sides.uncounted(() => writer.writeUntil(now));
      return now;
    };
    return work(sides, next).finally(sides.stop);
  };

  try {
    const topUps: TopUps[] = [];
    for (const dashboard of dashboards)
      topUps.push(
        await withCache(EXACT, (sides, next) => measureTopUps(sides, next, dashboard, timedRefreshes)),
      );
    return { engineName: engine.name, topUps, builds: await withCache(BUILD_AT_ONCE, measureBuilds) };
  } finally {
    await engine.stop();
  }
};
