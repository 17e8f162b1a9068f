import { SECOND } from '../common/duration';
import { INDEX } from './slices/data';
import type { Dashboard, Figure, TopUps } from './slices/measure';
import {
  EXACT,
  onLiveIndex,
  REFRESH_PAUSE,
  refreshBoth,
  topUpsOf,
  UNTIMED_REFRESHES,
} from './slices/measure';
import { gainsOf, reportTopUps } from './slices/report';
import { dashboardPanels, formatMillis, formatRatio, formatRuns, formatTable, mean } from './support';
import { printIfVerbose, repeatRuns, sum, watchEventLoop } from './support';

const FULL = { sizes: [1_000_000, 10_000_000], timed: 8, later: 60 };
const QUICK = { sizes: [100_000], timed: 2, later: 15 };

const DASHBOARD: Dashboard = { title: 'Refresh', panelsAt: (now) => dashboardPanels({ now }) };

interface ExactRun {
  engineName: string;
  early: TopUps;
  late: TopUps;
  /** From the first refresh to the last, builds included. */
  cpuMillis: Figure;
  /** In the refreshes that only the cache takes, and their background work. */
  longestTurnMs: number;
}

const measure = (documents: number, { timed, later }: typeof FULL): Promise<ExactRun> =>
  onLiveIndex(documents, (withCache, engineName) =>
    withCache(EXACT, async (sides, next) => {
      const first = await refreshBoth(sides, next, DASHBOARD, UNTIMED_REFRESHES + timed);
      const early = topUpsOf(first.slice(UNTIMED_REFRESHES), sides);
      const between: Array<{ cpuMillis: number; turnMs: number }> = [];
      while (first.length + between.length < later) {
        const panels = DASHBOARD.panelsAt(await next());
        const endWatch = watchEventLoop();
        const { millis, cpuMillis } = await sides.cache({ index: INDEX, panels });
        const turnMs = endWatch();
        between.push({ cpuMillis, turnMs });
        printIfVerbose(
          `Cache alone: ${formatMillis(millis)} (CPU ${formatMillis(cpuMillis)}), turn ${formatMillis(turnMs)}`,
        );
      }
      const last = await refreshBoth(sides, next, DASHBOARD, timed);
      const both = [...first, ...last];
      const skipped = between.length * mean(last.map(({ direct }) => direct.cpuMillis));
      return {
        engineName,
        early,
        late: topUpsOf(last, sides),
        cpuMillis: {
          direct: sum(both.map(({ direct }) => direct.cpuMillis)) + skipped,
          cache: sum([...both.map(({ cache }) => cache), ...between].map(({ cpuMillis }) => cpuMillis)),
        },
        longestTurnMs: Math.max(...between.map(({ turnMs }) => turnMs)),
      };
    }),
  );

export const run = async ({ quick }: { quick: boolean }): Promise<void> => {
  const size = quick ? QUICK : FULL;
  for (const documents of size.sizes) {
    const runs = await repeatRuns(quick, () => measure(documents, size));
    console.log(
      `\nOne viewer of all 12 panels under exact, one live index of ${documents.toLocaleString('en')} documents, ${runs[0]?.engineName}.`,
      `Refreshes are ${REFRESH_PAUSE / SECOND} s apart, and ${size.timed} are timed for each row.`,
      runs.length > 1
        ? `Each figure is the median of ${runs.length} runs, with their range.\n`
        : 'One run.\n',
    );
    const cases: Array<[string, TopUps[]]> = [
      [`After ${UNTIMED_REFRESHES} refreshes`, runs.map(({ early }) => early)],
      [`After ${size.later}`, runs.map(({ late }) => late)],
    ];
    const row = [
      formatRuns(gainsOf(runs.map(({ cpuMillis }) => cpuMillis)), formatRatio),
      formatRuns(
        runs.map(({ longestTurnMs }) => longestTurnMs),
        formatMillis,
      ),
    ];
    const header = [
      `Times less CPU over all ${size.later + size.timed} refreshes`,
      'Longest turn of the event loop',
    ];
    console.log(`${reportTopUps(cases, quick)}\n\n${formatTable(header, [row])}\n`);
  }
};
