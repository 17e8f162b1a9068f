import { MINUTE, SECOND } from '../../common/duration';
import { countEach, formatCounts, formatMillis, formatRatio, formatRuns, formatTable } from '../support';
import { mean, median, sum, verdictOf } from '../support';
import type { Cost, GroupResult, LookResult, TeamRun } from './measure';

/** What `ttl: auto` allows on "last 7 days". Only that window comes again, so only it can be served by its TTL. */
const ALLOWED_AGE = 5 * MINUTE;

/** An answer's newest event is older than the answer, by up to the time between two events that a role may see. */
const EVENT_GAP = 10 * SECOND;

const MAX_BUILD_WAIT = 1.3;

type Side = 'direct' | 'cache';
type Selection = (looks: LookResult[]) => LookResult[];

interface Scope {
  title: string;
  groupsOf(look: LookResult): GroupResult[];
  /** How many times better than direct the cache is to be. */
  targets: { opens: number; mornings?: number; cpu: number };
}

const SCOPES: Scope[] = [
  { title: '10 panels', groupsOf: ({ ten }) => [ten], targets: { opens: 5, mornings: 3, cpu: 2 } },
  { title: 'Whole dashboard', groupsOf: ({ ten, other }) => [ten, other], targets: { opens: 4, cpu: 2 } },
];

const ofKind =
  (kind: LookResult['kind']): Selection =>
  (looks) =>
    looks.filter((look) => look.kind === kind);

const laterOpens: Selection = (looks) => ofKind('open')(looks).filter(({ day }) => day > 1);

const morningOpens: Selection = (looks) =>
  laterOpens(looks).filter(
    (look, _, opens) => look === opens.find(({ day, role }) => day === look.day && role === look.role),
  );

const ROWS: Array<[title: string, select: Selection, average: (values: number[]) => number]> = [
  ['Opens on days 2 and 3, median', laterOpens, median],
  ['Opens on days 2 and 3, mean', laterOpens, mean],
  ["Each role's first open on those days, median", morningOpens, median],
  ['Opens on day 1, median', (looks) => ofKind('open')(looks).filter(({ day }) => day === 1), median],
  ['Zooms, median', ofKind('zoom'), median],
  ['New filters, median', ofKind('filter'), median],
  ['Refreshes, median', ofKind('refresh'), median],
];

/** One figure for each side, from one run. */
interface Figure extends Record<Side, number> {
  looks: number;
}

const gainOf = ({ direct, cache }: Figure): number => direct / cache;

const reportScope = (runs: TeamRun[], { title, groupsOf, targets }: Scope, quick: boolean): string => {
  const costOf = (look: LookResult, side: Side, of: keyof Cost = 'millis'): number =>
    sum(groupsOf(look).map((group) => group[side][of]));
  const figuresOf = (select: Selection, combine: (values: number[]) => number, of?: keyof Cost): Figure[] =>
    runs.map((run) => {
      const looks = select(run.looks);
      const figure = (side: Side): number => combine(looks.map((look) => costOf(look, side, of)));
      return { looks: looks.length, direct: figure('direct'), cache: figure('cache') };
    });
  const rowOf = (name: string, figures: Figure[]): string[] => [
    name,
    formatRuns(figures.map(({ looks }) => looks)),
    ...(['direct', 'cache'] as const).map((side) =>
      formatRuns(
        figures.map((figure) => figure[side]),
        formatMillis,
      ),
    ),
    formatRuns(figures.map(gainOf), formatRatio),
  ];

  const building: Selection = (looks) =>
    looks.filter((look) => groupsOf(look).some(({ hasBuilt }) => hasBuilt));
  const waitOf = (look: LookResult): number => costOf(look, 'cache') / costOf(look, 'direct');
  const worstBuild = figuresOf(
    (looks) =>
      building(looks)
        .sort((a, b) => waitOf(b) - waitOf(a))
        .slice(0, 1),
    median,
  );
  const cpu = figuresOf((looks) => looks, sum, 'cpuMillis');
  const table = formatTable(
    [title, 'Looks', 'Cluster alone', 'Cache', 'Times better'],
    [
      ...ROWS.map(([name, select, average]) => rowOf(name, figuresOf(select, average))),
      rowOf('Looks with a build, median', figuresOf(building, median)),
      rowOf('Of those, the slowest against direct', worstBuild),
      rowOf('Cluster CPU over the whole run', cpu),
      rowOf(
        "The same without the JVM's compilers",
        figuresOf((looks) => looks, sum, 'workMillis'),
      ),
    ],
  );

  const atLeast = (name: string, target: number | undefined, figures: Figure[]): string[] =>
    target
      ? [`${name}, at least ${target} times: ${verdictOf(median(figures.map(gainOf)) >= target, quick)}`]
      : [];
  const waits = worstBuild.filter(({ looks }) => looks > 0).map((figure) => 1 / gainOf(figure));
  const buildVerdict =
    waits.length === 0
      ? 'nothing was built'
      : `${formatRuns(waits, formatRatio)}, ${verdictOf(median(waits) <= MAX_BUILD_WAIT, quick)}`;
  const groups = runs.map(({ looks }) => looks.flatMap(groupsOf));
  const answers = groups.map((each) => each.flatMap((group) => group.answers));
  const fetched = answers.flat().filter(({ status }) => status !== 'hit');
  const differing = fetched.filter(({ isSame }) => !isSame).map(({ id, status }) => `${id} (${status})`);
  const oldest = (of: 'ageMillis' | 'trailMillis'): number =>
    Math.max(...groups.flat().map((group) => group[of]));
  const [age, trail] = [oldest('ageMillis'), oldest('trailMillis')];
  const isFresh = age <= ALLOWED_AGE && trail <= ALLOWED_AGE + EVENT_GAP;

  const lines = [
    ...atLeast('Faster opens on days 2 and 3, by their median', targets.opens, figuresOf(laterOpens, median)),
    ...atLeast(
      'Faster first opens of the morning, by their median',
      targets.mornings,
      figuresOf(morningOpens, median),
    ),
    ...atLeast('Less cluster CPU', targets.cpu, cpu),
    `Longest wait in a look with a build, at most ${MAX_BUILD_WAIT} times direct: ${buildVerdict}`,
    `Oldest answer of any run, at most ${ALLOWED_AGE / SECOND} s: ${age / SECOND} s by its stated age, ` +
      `${Math.round(trail / SECOND)} s by its newest event, ${verdictOf(isFresh, quick)}`,
    `Answers other than hits that differed from direct, in all runs: ${differing.length} of ${fetched.length}` +
      (differing.length > 0 ? `, MISSED: ${formatCounts([countEach(differing)])}` : ''),
    `Statuses: ${formatCounts(answers.map((each) => countEach(each.map(({ status }) => status))))}`,
  ];
  return `${table}\n\n${lines.map((line) => `- ${line}`).join('\n')}`;
};

export const reportOf = (runs: TeamRun[], quick: boolean): string =>
  [
    ...SCOPES.map((scope) => reportScope(runs, scope, quick)),
    `Why slices were declined, over the whole dashboard: ${formatCounts(runs.map(({ declines }) => declines))}`,
  ].join('\n\n');
