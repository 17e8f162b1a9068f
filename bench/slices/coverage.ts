import { shapeOf } from '../../server/query/shape';
import { windowOf } from '../../server/query/window';
import { summarisePlan } from '../../server/slices/plan/summary';
import { formatTable } from '../support';
import { readRecording, RECORDINGS_FOLDER, searchIn } from './recordings';

const RECORDINGS = ['kibana-8.3.3', 'osd-2.8.0', 'rally-logs'];
const TARGET = 0.85;

const rowFor = (name: string): { row: string[]; reasons: string[] } | undefined => {
  const lines = readRecording(name);
  if (!lines) return undefined;
  const plans = lines
    .flatMap(searchIn)
    .filter((query) => query.body.size === 0 && windowOf(shapeOf(query), 0))
    .map((query) => summarisePlan(query, Date.now(), 'exact'));
  const declined = plans.flatMap((plan) =>
    plan.sliceable ? [] : `${plan.reason} (${plan.detail ?? 'window'})`,
  );
  const share = 1 - declined.length / plans.length;
  const verdict = `${TARGET * 100}%: ${share >= TARGET ? 'met' : 'MISSED'}`;
  return {
    row: [
      name,
      `${plans.length}`,
      `${plans.length - declined.length}`,
      `${(share * 100).toFixed(1)}%`,
      verdict,
    ],
    reasons: [...new Set(declined)].map(
      (why) => `  ${name}: ${declined.filter((each) => each === why).length} ${why}`,
    ),
  };
};

/** How many recorded searches have a shape that can be sliced, and why the others do not. */
export const printCoverage = (): void => {
  const results = RECORDINGS.flatMap((name) => rowFor(name) ?? []);
  if (results.length === 0) return console.log(`Coverage is not measured: ${RECORDINGS_FOLDER} is absent.`);
  const header = ['Recording', 'Time-bounded, size 0', 'Sliceable', 'Share', 'Target'];
  console.log(
    formatTable(
      header,
      results.map(({ row }) => row),
    ),
  );
  console.log(['\nDeclined:', ...results.flatMap(({ reasons }) => reasons)].join('\n'));
};
