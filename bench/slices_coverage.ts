import { existsSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import type { JsonObject } from '../server/json/json';
import { objectOf } from '../server/json/json';
import type { Query } from '../server/query/query';
import { shapeOf } from '../server/query/shape';
import { windowOf } from '../server/query/window';
import { summarisePlan } from '../server/slices/plan/summary';
import { formatTable } from './support';

const RECORDINGS = ['kibana-8.3.3', 'osd-2.8.0', 'rally-logs'];
const TARGET = 0.85;

/** A host's recording wraps each search in a call, of which some are polls. Rally's has the search alone. */
const searchIn = (line: JsonObject): Query[] => {
  const request = objectOf(line.request);
  if (request.id !== undefined) return [];
  const { index, body, ...params } = line.request
    ? objectOf(request.params)
    : { ...objectOf(line.params), index: line.index, body: line.body };
  return [{ language: 'dsl', index: String(index), body: objectOf(body), params }];
};

const rowFor = (name: string): { row: string[]; reasons: string[] } | undefined => {
  const file = resolve(__dirname, `../../shared/traffic/${name}.ndjson`);
  if (!existsSync(file)) return undefined;
  const plans = readFileSync(file, 'utf8')
    .trim()
    .split('\n')
    .flatMap((line) => searchIn(objectOf(JSON.parse(line))))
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
  if (results.length === 0) return console.log('Coverage was not measured: ../shared/traffic is absent.');
  const header = ['Recording', 'Time-bounded, size 0', 'Sliceable', 'Share', 'Target'];
  console.log(
    formatTable(
      header,
      results.map(({ row }) => row),
    ),
  );
  console.log(['\nDeclined:', ...results.flatMap(({ reasons }) => reasons)].join('\n'));
};
