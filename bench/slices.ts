import { SECOND } from '../common/duration';
import { printCoverage } from './slices/coverage';
import type { Dashboard, Figure, Size, SlicesRun, TopUps } from './slices/measure';
import { measureSlices, RARE_SHARE, REFRESH_PAUSE, UNTIMED_REFRESHES } from './slices/measure';
import { RECORDINGS_FOLDER, sampleDashboard } from './slices/recordings';
import { reportTopUps, sidesOf } from './slices/report';
import { dashboardPanels, DATA_END, formatMillis, formatRatio } from './support';
import { formatRuns, formatTable, median, repeatRuns, tenPanels, verdictOf } from './support';

const FULL: Size = { documents: 2_000_000, timedRefreshes: 8 };
const QUICK: Size = { documents: 100_000, timedRefreshes: 2 };

const TARGET_BUILD_COST = 2;

const dashboardsToMeasure = (): Dashboard[] => {
  const own: Dashboard[] = [
    { title: 'Our 10 panels', panelsAt: (now) => tenPanels(dashboardPanels({ now })) },
  ];
  const panelsAt = sampleDashboard();
  if (panelsAt)
    return [{ title: `Kibana's sample, ${panelsAt(DATA_END).length} searches`, panelsAt }, ...own];
  console.log(`Kibana's sample dashboard is not measured: ${RECORDINGS_FOLDER} has no recording of it.`);
  return own;
};

const costsOf = (figures: Figure[]): number[] => figures.map(({ direct, cache }) => cache / direct);

const reportBuilds = (runs: SlicesRun[], quick: boolean): string => {
  const rare = `A filter that matches ${RARE_SHARE * 100}%`;
  const titles = [
    ['unfiltered', 'No filter'],
    ['rare', rare],
    ['first', "The same, as the index's first build"],
  ] as const;
  const rows = titles.map(([kind, title]) => {
    const cpu = runs.map(({ builds }) => builds[kind].cpuMillis);
    const costs = costsOf(cpu);
    const statuses = runs.flatMap(({ builds }) => builds[kind].statuses);
    const built = statuses.filter((status) => status === 'partial').length;
    const isMet = built === statuses.length && median(costs) <= TARGET_BUILD_COST;
    const verdict = kind === 'first' ? '' : verdictOf(isMet, quick);
    return [
      title,
      ...sidesOf(cpu),
      formatRuns(costs, formatRatio),
      formatRuns(costsOf(runs.map(({ builds }) => builds[kind].workMillis)), formatRatio),
      `${built} of ${statuses.length}`,
      verdict,
    ];
  });
  const header = [
    'Cluster CPU, 10 panels',
    'Direct',
    'Build',
    'Times direct',
    'Without compilers',
    'Built',
    `At most ${TARGET_BUILD_COST}`,
  ];
  const tallies = runs.map(({ builds }) => builds.first.workMillis.cache - builds.rare.workMillis.cache);
  return `${formatTable(header, rows)}\n\nThe index's one tally, as the last two builds' difference without compilers: ${formatRuns(tallies, formatMillis)}.`;
};

export const run = async ({ quick }: { quick: boolean }): Promise<void> => {
  printCoverage();
  console.log();

  const size = quick ? QUICK : FULL;
  const dashboards = dashboardsToMeasure();
  const runs = await repeatRuns(quick, () => measureSlices(size, dashboards));
  console.log(
    `\nOne viewer under exact, one live index of ${size.documents.toLocaleString('en')} documents, ${runs[0]?.engineName}.`,
    `Refreshes are ${REFRESH_PAUSE / SECOND} s apart, and ${size.timedRefreshes} are timed after the first ${UNTIMED_REFRESHES}.`,
    runs.length > 1 ? `Each figure is the median of ${runs.length} runs, with their range.\n` : 'One run.\n',
  );
  const cases = dashboards.map(({ title }, i): [string, TopUps[]] => [
    title,
    runs.flatMap(({ topUps }) => topUps[i] ?? []),
  ]);
  console.log(`${reportTopUps(cases, quick)}\n\n${reportBuilds(runs, quick)}`);
};
