import { digest } from '../../json/digest';
import type { Json, JsonObject } from '../../json/json';
import { objectOf } from '../../json/json';
import { Decline, decline } from '../../query/decline';
import { parseDigits } from '../../query/instant';
import type { Query } from '../../query/query';
import { ASYNC_OPTIONS, shapeOf } from '../../query/shape';
import { hullOf } from '../../query/span';
import type { Definition } from '../mergers/definition';
import { definitionsIn, flatten, flattenMerged, onBehalfOf } from '../mergers/definition';
import { DirectNeeds } from '../mergers/direct_needs';
import type { Contents, FieldKind, Planning } from '../mergers/merger';
import { mergedContentsOf } from '../mergers/registry';
import { isPipeline, readsScore } from '../mergers/whole_contents';
import type { Choices } from './choices';
import { choicesAfter, isMergedEstimate, markChoices, NO_CHOICES } from './choices';
import { requireLocalQuery } from './local_query';
import { safeToNest } from './masking';
import type { Rounding } from './rounding';
import type { Window } from './time_ranges';
import { rangesIn, replacing, windowsOf } from './time_ranges';
import type { WindowPlan } from './window_plan';

/** How to slice a search in the query DSL. */
export interface SlicePlan extends WindowPlan {
  definitions: Definition[];
  contents: Contents;
  /** The aggregations to run over no documents. */
  blanks: JsonObject;
  /** The kinds that fields must be of, and for which aggregation. */
  fields: Array<[field: string, kinds: readonly FieldKind[], definition?: Definition]>;
  /** The aggregations that may need more than the slices and edges hold, and those that they lie beneath. */
  needy: ReadonlySet<Definition>;
  /** Like `contents`, but it asks for the terms of long lists that `needs` names. */
  edgeContentsFor(needs: DirectNeeds): Contents;
}

/** With `size: 0`, these leave the total and the aggregations alone, or reach our own searches unchanged. */
const HARMLESS = [
  ...['size', 'from', 'sort', 'timeout', 'track_total_hits', 'track_scores', 'stats', 'explain', 'version'],
  ...['_source', 'stored_fields', 'docvalue_fields', 'seq_no_primary_term', 'request_cache'],
  ...ASYNC_OPTIONS,
];
const BODY_KEYS = new Set([
  ...HARMLESS,
  ...['query', 'aggs', 'aggregations', 'runtime_mappings', 'script_fields', 'fields', 'highlight'],
]);
const PARAMS = new Set([
  ...HARMLESS,
  ...[
    'typed_keys',
    'rest_total_hits_as_int',
    'preference',
    'search_type',
    'error_trace',
    'cancel_after_time_interval',
  ],
  ...[
    'ignore_unavailable',
    'allow_no_indices',
    'expand_wildcards',
    'ignore_throttled',
    'ccs_minimize_roundtrips',
  ],
  ...['batched_reduce_size', 'max_concurrent_shard_requests', 'pre_filter_shard_size'],
  ...['allow_partial_search_results', 'enable_fields_emulation', '_source_includes', '_source_excludes'],
]);

const LISTS = /terms$|_grid$|^(?:histogram|composite|top_hits|auto_date_histogram)$/;

const requirePlainSearch = ({ language, body, params }: Query): void => {
  if (language !== 'dsl') decline('search_option', language);
  if (parseDigits(params.size ?? body.size) !== 0) decline('returns_documents');
  const other =
    Object.keys(body).find((key) => body[key] !== undefined && !BODY_KEYS.has(key)) ??
    Object.keys(params).find((key) => params[key] !== undefined && !PARAMS.has(key));
  if (other !== undefined) decline('search_option', other);
  if (String(params.preference).startsWith('_')) decline('search_option', 'preference');
};

const filtersOf = ({ kind, options }: Definition): Array<Json | undefined> => {
  if (kind === 'filter') return [options];
  if (kind !== 'filters') return [];
  return Array.isArray(options.filters) ? options.filters : Object.values(objectOf(options.filters));
};

/** The window on the field that a histogram shows, or else the shortest. */
const chooseWindow = ({ body }: Query, all: Definition[]): Window => {
  const windows = windowsOf(body.query).filter(
    ({ field }) => objectOf(body.runtime_mappings)[field] === undefined,
  );
  const isShown = ({ field }: Window): boolean =>
    all.some(({ kind, options }) => kind === 'date_histogram' && options.field === field);
  return windows.find(isShown) ?? windows[0] ?? decline('no_window');
};

const isNeedy = ({ isDirect, keepsTopTerms, children }: Definition): boolean =>
  isDirect || keepsTopTerms || children.some(isNeedy);

const planWith = (
  query: Query,
  definitions: Definition[],
  choices: Choices,
  mayBeMasked: boolean,
  needs = new DirectNeeds(),
): SlicePlan => {
  const all = flattenMerged(definitions);
  const window = chooseWindow(query, all);
  const { field, spans } = window;
  requireLocalQuery(query.body.query);
  for (const definition of all) {
    onBehalfOf(definition, () => {
      filtersOf(definition).forEach(requireLocalQuery);
      if (readsScore(definition)) decline('aggregation_option', '_score');
    });
  }

  const ranges = [...window.ranges, ...all.flatMap(filtersOf).flatMap((filter) => rangesIn(filter, field))];
  // A range's number ties it to its place in a slice's signature, whatever order the keys were written in.
  const standIns = new Map<JsonObject, Json>(ranges.map(({ bounds }, i) => [bounds, i]));
  // No slice depends on the times in what is asked directly.
  for (const { source } of flatten(definitions).filter(({ isDirect }) => isDirect))
    standIns.set(source, shapeOf({ ...query, body: source }).text);
  const roundings: Rounding[] = [];
  const guides: Rounding[] = [];
  const blanks: JsonObject = {};
  const fields: SlicePlan['fields'] = [[field, ['date']]];
  const planningFor = (definition?: Definition): Planning => ({
    timeField: field,
    hull: hullOf(spans),
    mayCutNarrowBuckets: !choices.keepsBucketsWhole,
    mayBeMasked,
    hasPipelines: all.some(isPipeline),
    needs,
    contentsOf: (children) => mergedContentsOf(children, planningFor),
    blank(aggregation) {
      const name = `b${Object.keys(blanks).length}`;
      blanks[name] = aggregation;
      return name;
    },
    keepWhole: (rounding) => void roundings.push(rounding),
    follow: (rounding) => void guides.push(rounding),
    ignoreInKey: (part) => void standIns.set(part, 'moving'),
    requireField: (name, kinds) => void fields.push([name, kinds, definition]),
  });
  const contents = planningFor().contentsOf(definitions);

  const identity = (): string => {
    // The asks fix the position of each aggregation in a part, which the canonical form does not.
    const body = objectOf(replacing({ ...query.body, asks: contents.asks }, standIns));
    const { text, points } = shapeOf({ ...query, body });
    return digest(JSON.stringify([text, points, roundings.length]));
  };
  const holds = {
    values: all.some((each) => isMergedEstimate(each, 'cardinality')),
    digests: all.some((each) => isMergedEstimate(each, 'percentiles')),
    topTerms: all.some(({ keepsTopTerms }) => keepsTopTerms),
  };
  const mayBeDear = Object.values(holds).includes(true);
  return {
    ...{ query, field, definitions, contents, blanks, fields, choices, identity },
    layout: { spans, ranges, roundings, guides },
    combine: (parts) => contents.combine(parts),
    needy: new Set(flatten(definitions).filter(isNeedy)),
    edgeContentsFor: (named) =>
      holds.topTerms ? planWith(query, definitions, choices, mayBeMasked, named).contents : contents,
    mayBeLarge: mayBeDear || all.some(({ kind }) => LISTS.test(kind)),
    mayBeDear,
    holds,
  };
};

/** What cannot be merged, by its shape or by `choices`, is asked directly. Declines if that leaves nothing. */
export const planSlices = (asked: Query, { choices = NO_CHOICES, mayBeMasked = false } = {}): SlicePlan => {
  requirePlainSearch(asked);
  const query = mayBeMasked ? safeToNest(asked) : asked;
  const definitions = definitionsIn(query.body);
  let first: Decline | undefined;
  for (let chosen: Choices | undefined = choices; chosen;) {
    try {
      return planWith(query, markChoices(definitions, chosen), chosen, mayBeMasked);
    } catch (error) {
      if (!(error instanceof Decline)) throw error;
      first ??= error;
      chosen = choicesAfter(error, chosen, definitions);
    }
  }
  throw first;
};
