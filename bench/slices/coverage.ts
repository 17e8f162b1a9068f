import type { JsonObject } from '../../server/json/json';
import { normalForm } from '../../server/query/normal_form';
import type { Query } from '../../server/query/query';
import { shapeOf } from '../../server/query/shape';
import { windowOf } from '../../server/query/window';
import { summarisePlan } from '../../server/slices/plan/summary';
import { countEach, formatCounts, formatTable } from '../support';
import { readRecording, RECORDINGS_FOLDER, searchIn } from './recordings';

const RECORDINGS = ['kibana-8.3.3', 'osd-2.8.0', 'rally-logs'];
const TARGET = 0.97;

const isBoundedAggregation = (query: Query): boolean =>
  query.body.size === 0 && windowOf(shapeOf(query), 0) !== undefined;

const endsEarly = ({ body, params }: Query): boolean =>
  (params.terminate_after ?? body.terminate_after) !== undefined;

/** Undefined if all of it comes from slices. */
const obstacleTo = (query: Query): string | undefined => {
  const plan = summarisePlan(normalForm(query), Date.now(), 'exact');
  if (!plan.sliceable) return `${plan.reason} (${plan.detail ?? 'window'})`;
  const direct = plan.aggregations.find(({ from }) => from === 'direct');
  return direct && `a direct part (${direct.kind})`;
};

const pageLoadOf = ({ page, step, workflow }: JsonObject): string => JSON.stringify([page, step, workflow]);

const shareOf = (part: number, all: number): string =>
  `${part} of ${all}, ${((100 * part) / all).toFixed(1)}%`;

const rowFor = (name: string, lines: JsonObject[]): string[] => {
  const searches = lines.flatMap((line) =>
    searchIn(line)
      .filter(isBoundedAggregation)
      .map((query) => ({ load: pageLoadOf(line), isLeftOut: endsEarly(query), obstacle: obstacleTo(query) })),
  );
  const counted = searches.filter(({ isLeftOut }) => !isLeftOut);
  const obstacles = counted.flatMap(({ obstacle }) => obstacle ?? []);
  const wholeLoadsIn = (some: typeof searches): string => {
    const loadsOf = (list: typeof searches): number => new Set(list.map(({ load }) => load)).size;
    return shareOf(loadsOf(some) - loadsOf(some.filter(({ obstacle }) => obstacle)), loadsOf(some));
  };
  return [
    name,
    shareOf(counted.length - obstacles.length, counted.length),
    1 - obstacles.length / counted.length >= TARGET ? 'met' : 'MISSED',
    wholeLoadsIn(counted),
    wholeLoadsIn(searches),
    formatCounts([countEach(obstacles)]),
  ];
};

/** How many recorded searches have a shape that can be sliced with no direct part, and why the others do not. */
export const printCoverage = (): void => {
  const rows = RECORDINGS.flatMap((name) => {
    const lines = readRecording(name);
    return lines ? [rowFor(name, lines)] : [];
  });
  if (rows.length === 0) return console.log(`Coverage is not measured: ${RECORDINGS_FOLDER} is absent.`);
  const header = [
    'Recording',
    'Time-bounded aggregations',
    `${TARGET * 100}%`,
    'Whole page loads',
    'Counting terminate_after',
    'The others',
  ];
  console.log(formatTable(header, rows));
};
