import { digest } from '../../json/digest';
import type { Json, JsonObject } from '../../json/json';
import { isObject, objectOf } from '../../json/json';
import { decline } from '../../query/decline';
import type { Token } from '../../query/esql/syntax';
import { allTokens, endOf, keywordOf, splitAt, tokensOf } from '../../query/esql/syntax';
import type { Query } from '../../query/query';
import { ASYNC_OPTIONS, shapeOf } from '../../query/shape';
import { NO_CHOICES } from '../plan/choices';
import { requireLocalQuery } from '../plan/local_query';
import type { Window } from '../plan/time_ranges';
import { rangesIn, replacing, windowsOf } from '../plan/time_ranges';
import type { WindowPlan } from '../plan/window_plan';
import type { Chart } from './chart';
import { changes, readChart } from './chart';
import type { Item } from './expressions';
import { callOf } from './expressions';
import type { Merging, RowsPart } from './rows';
import { combineRows } from './rows';
import type { Parameters, TimeBound, TimeBucket } from './times';
import { timeBoundsIn, timeBucketsIn } from './times';

export interface ChartPlan extends WindowPlan {
  chart: Chart;
  bucket?: TimeBucket;
  /** The aggregates that each piece is asked for beside the caller's: the sum and the count of each mean. */
  helpers: string[];
  /** For the caller's aggregates, the helpers and the groups. Undefined if time buckets stay whole instead. */
  merging?: Merging[];
}

const BODY_KEYS = new Set([
  ...ASYNC_OPTIONS,
  ...['query', 'filter', 'params', 'locale', 'version', 'include_ccs_metadata', 'include_execution_metadata'],
]);
const PARAMS = new Set([
  ...ASYNC_OPTIONS,
  'drop_null_columns',
  'format',
  'allow_partial_results',
  'error_trace',
]);
const DEFAULTS: JsonObject = { columnar: false, time_zone: 'UTC' };
const PICKER_PARAMETERS = ['?_tstart', '?_tend'];

const requirePlainRequest = ({ body, params }: Query): void => {
  const other =
    Object.keys(body).find(
      (key) => body[key] !== undefined && body[key] !== DEFAULTS[key] && !BODY_KEYS.has(key),
    ) ?? Object.keys(params).find((key) => params[key] !== undefined && !PARAMS.has(key));
  if (other !== undefined) decline('search_option', other);
  requireLocalQuery(body.filter);
};

/** Only named values. Any other can stand for a column or a function, or goes by its position. */
const parametersOf = ({ params = [] }: JsonObject): Parameters => {
  const given = Array.isArray(params) && params.every(isObject) ? params : decline('search_option', 'params');
  const entries = given.flatMap((each) => Object.entries(each));
  const parameters = new Map(entries.map(([name, value]) => [`?${name}`, value]));
  const isPlain = parameters.size === entries.length && !entries.some(([, value]) => isObject(value));
  return isPlain ? parameters : decline('search_option', 'params');
};

const rangeOf = (field: string, bounds: TimeBound[]): JsonObject => ({
  range: { [field]: Object.fromEntries(bounds.map(({ key, iso }) => [key, iso])) },
});

/** The window in the request's `filter`, or else in `WHERE`. One on the field of a time bucket comes first. */
const chooseWindow = (filter: Json | undefined, bounds: TimeBound[], buckets: TimeBucket[]): Window => {
  const inWhere = [...new Set(bounds.map(({ field }) => field))].flatMap((field) => {
    const [start, end] = ['gt', 'lt'].map((side) =>
      bounds.find((each) => each.field === field && each.key.startsWith(side)),
    );
    return start && end
      ? windowsOf(rangeOf(field, [start, end])).map((each) => ({ ...each, ranges: [] }))
      : [];
  });
  const windows = [...windowsOf(filter), ...inWhere];
  const isShown = ({ field }: Window): boolean => buckets.some((bucket) => bucket.field === field);
  return windows.find(isShown) ?? windows[0] ?? decline('no_window');
};

const MERGINGS: Record<string, Merging> = { COUNT: 'sum', SUM: 'sum', MIN: 'min', MAX: 'max', AVG: 'mean' };

/** An aggregate can have a `WHERE` of its own. */
const mergingOf = ({ value }: Item): Merging | undefined =>
  MERGINGS[callOf(splitAt(value, 'WHERE')[0] ?? [])?.name ?? ''];

const helpersFor = ({ text, aggregates }: Chart): string[] =>
  aggregates.flatMap((item) => {
    const [first, last] = [item.value[0], item.value.at(-1)];
    if (mergingOf(item) !== 'mean' || !first || !last) return [];
    return ['SUM', 'COUNT'].map((name) => name + text.slice(endOf(first), endOf(last)));
  });

/**
 * Without groups, Elasticsearch 8.15 answers `WHERE a IS NULL | STATS MIN(a), SUM(b)` as if no row matched. Pieces
 * always have a group, and so would give another answer.
 */
const mayLoseRows = ({ rowCommands, aggregates, groups }: Chart): boolean =>
  groups.length === 0 &&
  aggregates.length > 1 &&
  rowCommands.some(({ rest }) => /\bIS NULL\b/.test(allTokens(rest).map(keywordOf).join(' ')));

/** The statement without the tokens that move with the window, and the values of its other parameters. */
const stillPartOf = ({ text }: Chart, parameters: Parameters, moving: ReadonlySet<number>): Json[] => {
  const parts: Json[] = [];
  let from = 0;
  for (const token of allTokens(tokensOf(text) ?? [])) {
    if (moving.has(token.at)) {
      parts.push(text.slice(from, token.at));
      from = endOf(token);
    } else if (token.kind === 'parameter') {
      // Every window would be another query.
      if (PICKER_PARAMETERS.includes(token.text)) decline('esql_command', token.text);
      parts.push([parameters.get(token.text) ?? null]);
    }
  }
  return [...parts, text.slice(from)];
};

/** Declines what cannot be sliced by its shape alone. */
export const planChart = (query: Query, { choices = NO_CHOICES } = {}): ChartPlan => {
  requirePlainRequest(query);
  const { body } = query;
  const chart = readChart(String(body.query));
  if (mayLoseRows(chart)) decline('esql_command', 'IS NULL');
  const parameters = parametersOf(body);
  const [allBounds, allBuckets] = [timeBoundsIn(chart, parameters), timeBucketsIn(chart, parameters)];
  const { field, spans, ranges: inFilter } = chooseWindow(body.filter, allBounds, allBuckets);
  const changing = chart.rowCommands.find((command) => changes(command, field));
  if (changing) decline('esql_time_field', changing.name);

  const bucket = allBuckets.find((each) => each.field === field);
  const inWhere = allBounds.flatMap((bound) =>
    rangesIn(rangeOf(bound.field, [bound]), field).map((range) => ({ range, token: bound.token })),
  );
  const moving: Token[] = [...inWhere.map(({ token }) => token), ...(bucket?.chosenBy ?? [])];
  const still = stillPartOf(chart, parameters, new Set(moving.map(({ at }) => at)));

  const own = chart.aggregates.map(mergingOf);
  const isMerged = own.every((each) => each !== undefined) && !choices.keepsBucketsWhole;
  if (!isMerged && !bucket)
    decline('not_mergeable', chart.aggregates[own.indexOf(undefined)]?.value[0]?.text);
  const helpers = isMerged ? helpersFor(chart) : [];
  const merging = isMerged
    ? [...own, ...helpers.map((): Merging => 'sum'), ...chart.groups.map((): Merging => 'key')]
    : undefined;

  const identity = (): string => {
    const standIns = new Map<JsonObject, Json>(inFilter.map(({ bounds }, i) => [bounds, i]));
    const rest = objectOf(replacing({ ...body, query: still, params: undefined }, standIns));
    const { text, points } = shapeOf({ ...query, body: rest });
    return digest(JSON.stringify([text, points, field, bucket?.rounding.intervalMs, isMerged]));
  };
  return {
    ...{ query, field, chart, bucket, helpers, merging, choices, identity },
    layout: {
      spans,
      ranges: [...inFilter, ...inWhere.map(({ range }) => range)],
      roundings: bucket && !isMerged ? [bucket.rounding] : [],
      guides: [],
    },
    combine: (parts) => combineRows(parts as RowsPart[], merging),
    mayBeLarge: chart.groups.length > (bucket ? 1 : 0),
    mayBeDear: false,
    holds: { values: false, digests: false, topTerms: false },
  };
};
