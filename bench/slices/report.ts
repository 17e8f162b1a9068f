import { countEach, formatCounts, formatMillis, formatRatio, formatRuns } from '../support';
import { formatTable, median, verdictOf } from '../support';
import type { Figure, TopUps } from './measure';

const TARGET_GAIN = 5;

export const sidesOf = (figures: Figure[]): string[] =>
  (['direct', 'cache'] as const).map((side) =>
    formatRuns(
      figures.map((figure) => figure[side]),
      formatMillis,
    ),
  );

export const gainsOf = (figures: Figure[]): number[] => figures.map(({ direct, cache }) => direct / cache);

/** @param cases Each with its result in every run. */
export const reportTopUps = (cases: Array<[title: string, runs: TopUps[]]>, quick: boolean): string => {
  const results = cases.map(([title, topUps]) => {
    const [millis, cpu] = [topUps.map((each) => each.millis), topUps.map((each) => each.cpuMillis)];
    const answers = topUps.flatMap((each) => each.answers);
    const differing = answers.filter(({ isSame }) => !isSame).map(({ id }) => id);
    const statuses = formatCounts([countEach(answers.map(({ status }) => status))]);
    const declines = formatCounts(topUps.map((each) => each.declines));
    return {
      row: [
        title,
        ...sidesOf(millis),
        formatRuns(gainsOf(millis), formatRatio),
        formatRuns(gainsOf(cpu), formatRatio),
        formatRuns(gainsOf(topUps.map((each) => each.workMillis)), formatRatio),
        verdictOf(median(gainsOf(millis)) >= TARGET_GAIN, quick),
      ],
      note: `- ${title}: ${statuses}. Declined since the first refresh: ${declines}. Differed from direct: ${formatCounts([countEach(differing)])}.`,
    };
  });
  const header = [
    'Refresh',
    'Direct',
    'Cache',
    'Times faster',
    'Times less CPU',
    'Without compilers',
    `${TARGET_GAIN} times faster`,
  ];
  const rows = results.map(({ row }) => row);
  return [formatTable(header, rows), '', ...results.map(({ note }) => note)].join('\n');
};
