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

export const EXACT = { rules: [{ id: 'exact', ttl: 'exact' }] };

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
export type NextRefresh = () => Promise<number>;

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

/** Both sides take each of `count` refreshes, and take turns to go first. */
export const refreshBoth = async (
  sides: SideBySide,
  next: NextRefresh,
  { title, panelsAt }: Dashboard,
  count: number,
): Promise<Pair[]> => {
  const pairs: Pair[] = [];
  for (let round = 0; round < count; round++) {
    const pair = await sides.both(
      { index: INDEX, panels: panelsAt(await next()) },
      round % 2 ? 'cache' : 'direct',
    );
    pairs.push(pair);
    const statuses = formatCounts([countEach(pair.cache.replies.map(statusOf))]);
    printIfVerbose(
      `${title} ${round + 1}: direct ${describe(pair.direct)}, cache ${describe(pair.cache)}, ${statuses}`,
    );
  }
  return pairs;
};

export const topUpsOf = (timed: Pair[], sides: SideBySide): TopUps => ({
  millis: figureOf(timed, 'millis', median),
  ...meanCpuOf(timed),
  answers: timed.flatMap(compareAnswers),
  declines: sides.details().declines,
});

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

/** Runs `work` with an empty cache. */
type WithCache = <T>(
  settings: object,
  work: (sides: SideBySide, next: NextRefresh) => Promise<T>,
) => Promise<T>;

/** Runs `measure` on an engine of its own, with one live index. */
export const onLiveIndex = async <T>(
  documents: number,
  measure: (withCache: WithCache, engineName: string) => Promise<T>,
): Promise<T> => {
  const engine = await startEngineWith(sampleData(documents));
  const clock = replayClock(DATA_END);
  const writer = createLiveWriter(engine, sampleFeed(documents), DATA_END);
  const withCache: WithCache = async (settings, work) => {
    const sides = await startSideBySide(engine, clock, settings);
    const next: NextRefresh = async () => {
      clock.skip(REFRESH_PAUSE);
      const now = clock.now();
      await sides.uncounted(() => writer.writeUntil(now));
      return now;
    };
    return work(sides, next).finally(sides.stop);
  };
  return measure(withCache, engine.name).finally(() => engine.stop());
};

/** One run. Each dashboard meets an empty cache. */
export const measureSlices = (
  { documents, timedRefreshes }: Size,
  dashboards: Dashboard[],
): Promise<SlicesRun> =>
  onLiveIndex(documents, async (withCache, engineName) => {
    const topUps: TopUps[] = [];
    for (const dashboard of dashboards) {
      await withCache(EXACT, async (sides, next) => {
        const pairs = await refreshBoth(sides, next, dashboard, UNTIMED_REFRESHES + timedRefreshes);
        topUps.push(topUpsOf(pairs.slice(UNTIMED_REFRESHES), sides));
      });
    }
    return { engineName, topUps, builds: await withCache(BUILD_AT_ONCE, measureBuilds) };
  });
