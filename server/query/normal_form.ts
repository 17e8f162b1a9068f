import type { Json, JsonObject } from '../json/json';
import { isObject, objectOf, RawNumber, setKey, stringifyJson } from '../json/json';
import { MAX_DEPTH } from '../json/unreadable';
import { EARLIEST_MS, readTime } from './instant';
import type { FormatLookup } from './mapped_format';
import { mappedFormatOf } from './mapped_format';
import type { Query } from './query';

/** Queries that wrap others, and the members that hold those. */
export const COMPOUND_QUERIES: ReadonlyMap<string, readonly string[]> = new Map([
  ['bool', ['filter', 'must', 'should', 'must_not']],
  ['constant_score', ['filter']],
  ['dis_max', ['queries']],
  ['nested', ['query']],
]);

const BY_KEY = { _key: 'asc' };
const BY_COUNT = { _count: 'desc' };
const HISTOGRAM = { keyed: [false], offset: [0], min_doc_count: [0], order: [BY_KEY, [BY_KEY]] };
const TERMS = {
  size: [10],
  min_doc_count: [1],
  shard_min_doc_count: [0],
  show_term_doc_count_error: [false],
  order: [BY_COUNT, [BY_COUNT], [BY_COUNT, BY_KEY]],
};

/** For each option, the values that every engine accepts and treats like none. Java's builders write them all out. */
type Defaults = Record<string, Json[]>;

const QUERY_DEFAULTS = new Map<string, Defaults>([
  ['bool', { boost: [1], adjust_pure_negative: [true] }],
  ['query_string', { boost: [1], fuzziness: ['AUTO'] }],
]);
const RANGE_DEFAULTS: Defaults = { boost: [1] };
const AGGREGATION_DEFAULTS = new Map<string, Defaults>([
  ['date_histogram', HISTOGRAM],
  ['histogram', HISTOGRAM],
  ['terms', TERMS],
  ['multi_terms', TERMS],
  ['top_hits', { from: [0], explain: [false], version: [false], seq_no_primary_term: [false] }],
]);
const COMPOSITE_SOURCE_DEFAULTS: Defaults = { missing_bucket: [false], order: ['asc'] };

const RANGE_SIDES = [
  { bound: 'from', flag: 'include_lower', inclusive: 'gte', exclusive: 'gt' },
  { bound: 'to', flag: 'include_upper', inclusive: 'lte', exclusive: 'lt' },
] as const;

const CALENDAR_INTERVAL = /^(?:1[smhdwMqy]|second|minute|hour|day|week|month|quarter|year)$/;
const FIXED_INTERVAL = /^[1-9]\d{0,8}(?:ms|s|m|h|d)$/;
const UTC = /^(?:Z|(?:Etc\/)?(?:UTC|GMT)|[+-]00:?00)$/;

/** Each level of sorting writes out all that lies below it, so this keeps the work linear in the query's size. */
const MAX_SORTED_DEPTH = 8;
/** The answer lists these in an order of their own. */
const NAMES_ITSELF = /"(?:_name|inner_hits)":/;

const isSame = (value: Json, other: Json): boolean => {
  if (value instanceof RawNumber) return Number(value) === other;
  return typeof value === 'object' ? stringifyJson(value) === stringifyJson(other) : value === other;
};

/** The same object if nothing changes. A member for which `change` gives undefined is left out. */
const mapMembers = (
  object: JsonObject,
  change: (member: Json, key: string) => Json | undefined,
): JsonObject => {
  let result = object;
  // A host's own objects are not what they will be as JSON.
  if (typeof object.toJSON === 'function') return result;
  for (const key of Object.keys(object)) {
    const member = object[key];
    const changed = member === undefined ? member : change(member, key);
    if (changed === member) continue;
    if (result === object) result = { ...object };
    if (changed === undefined) Reflect.deleteProperty(result, key);
    else setKey(result, key, changed);
  }
  return result;
};

const mapObjects = (part: Json, change: (member: JsonObject, key: string) => JsonObject): Json =>
  isObject(part)
    ? mapMembers(part, (member, key) => (isObject(member) ? change(member, key) : member))
    : part;

const sameOr = (list: Json[], changed: Json[]): Json[] =>
  changed.every((item, i) => item === list[i]) ? list : changed;

const withoutDefaults = (options: JsonObject, defaults: Defaults | undefined): JsonObject => {
  const isDefault = (value: Json, values: unknown): boolean =>
    Array.isArray(values) && values.some((each: Json) => isSame(value, each));
  return defaults
    ? mapMembers(options, (value, key) => (isDefault(value, defaults[key]) ? undefined : value))
    : options;
};

/** The built-in writer is several times as fast, but throws on a big integer. */
const sortKeyOf = (clause: Json): string => {
  try {
    return JSON.stringify(clause);
  } catch {
    return stringifyJson(clause);
  }
};

const inOrder = (clauses: Json[]): Json[] => {
  if (clauses.length < 2) return clauses;
  const written = clauses.map((clause) => ({ clause, text: sortKeyOf(clause ?? null) }));
  if (written.some(({ text }) => NAMES_ITSELF.test(text))) return clauses;
  return written.sort((a, b) => (a.text < b.text ? -1 : Number(a.text > b.text))).map(({ clause }) => clause);
};

/** An explanation lists the query's clauses, and a highlighter can number its tags by them. */
const showsClauses = ({ explain = false, highlight }: JsonObject): boolean =>
  explain !== false || highlight !== undefined;

/** One pass over a search. Parts that are normal already are shared with the original. */
class Normaliser {
  readonly dialect = new Set<string>();
  private keepsOrder: boolean;

  constructor(
    private readonly search: Query,
    private readonly formats: FormatLookup,
  ) {
    this.keepsOrder = showsClauses(search.body) || showsClauses(search.params);
  }

  body(): JsonObject {
    // The aggregations come first, since `top_hits` can show the query's clauses too.
    return mapMembers(this.children(this.search.body, 0), (member, key) =>
      key === 'query' || key === 'post_filter' ? this.query(member, 0) : member,
    );
  }

  private query(query: Json, depth: number): Json {
    if (depth > MAX_DEPTH) return query;
    if (Array.isArray(query))
      return sameOr(
        query,
        query.map((each) => this.query(each, depth + 1)),
      );
    return mapObjects(query, (written, kind) => {
      if (kind === 'range')
        return objectOf(mapObjects(written, (bounds, field) => this.range(bounds, field)));
      const options = withoutDefaults(written, QUERY_DEFAULTS.get(kind));
      const members = COMPOUND_QUERIES.get(kind);
      if (!members) return options;
      return mapMembers(options, (member, key) => {
        if (!members.includes(key)) return member;
        const clauses = this.query(member, depth + 1);
        const isUnordered = kind === 'bool' && (key === 'filter' || key === 'must_not') && !this.keepsOrder;
        const sorts = isUnordered && depth <= 2 * MAX_SORTED_DEPTH && Array.isArray(clauses);
        return sorts ? sameOr(clauses, inOrder(clauses)) : clauses;
      });
    });
  }

  private range(written: JsonObject, field: string): JsonObject {
    if (typeof written.toJSON === 'function') return written;
    const plain = withoutDefaults(written, RANGE_DEFAULTS);
    const bounds = RANGE_SIDES.reduce((each, side) => this.side(each, side), plain);
    const isRuntime = objectOf(this.search.body.runtime_mappings)[field] !== undefined;
    const format = isRuntime ? undefined : mappedFormatOf(field, bounds, this.formats);
    if (format === undefined) return bounds;
    this.dialect.add('mapped format');
    return { ...bounds, format };
  }

  /** Of two bounds on one side the later wins, so those stay as they are. */
  private side(bounds: JsonObject, side: (typeof RANGE_SIDES)[number]): JsonObject {
    if (bounds[side.bound] === undefined && bounds[side.flag] === undefined) return bounds;
    const { [side.bound]: value = null, [side.flag]: isIncluded = true, ...rest } = bounds;
    if (typeof isIncluded !== 'boolean' || side.inclusive in rest || side.exclusive in rest) return bounds;
    this.dialect.add('from and to');
    return value === null ? rest : { ...rest, [isIncluded ? side.inclusive : side.exclusive]: value };
  }

  /** A search's body or an aggregation, with the aggregations beneath it made normal. */
  private children(parent: JsonObject, depth: number): JsonObject {
    if (depth > MAX_DEPTH) return parent;
    const aggregation = (source: JsonObject): JsonObject =>
      objectOf(mapObjects(this.children(source, depth + 1), (options, kind) => this.options(options, kind)));
    return mapMembers(parent, (member, key) =>
      key === 'aggs' || key === 'aggregations' ? mapObjects(member, aggregation) : member,
    );
  }

  private options(written: JsonObject, kind: string): JsonObject {
    const options = withoutDefaults(written, AGGREGATION_DEFAULTS.get(kind));
    switch (kind) {
      case 'date_histogram':
        return this.extendedBounds(this.interval(options));
      case 'filter':
        return objectOf(this.query(options, 0));
      case 'filters':
        return mapMembers(options, (filters, key) => {
          if (key !== 'filters') return filters;
          return isObject(filters)
            ? mapMembers(filters, (each) => this.query(each, 0))
            : this.query(filters, 0);
        });
      case 'composite':
        return mapMembers(options, (sources, key) =>
          key === 'sources' && Array.isArray(sources) ? sameOr(sources, sources.map(plainSource)) : sources,
        );
      case 'top_hits':
        this.keepsOrder ||= showsClauses(options);
        return options;
      default:
        return options;
    }
  }

  /** OpenSearch and Elasticsearch 7 take `interval` for a unit of the calendar if it can be one. */
  private interval(histogram: JsonObject): JsonObject {
    if (histogram.interval === undefined) return histogram;
    const { interval, ...rest } = histogram;
    const text = typeof interval === 'number' ? `${interval}ms` : interval;
    if (typeof text !== 'string' || 'calendar_interval' in rest || 'fixed_interval' in rest) return histogram;
    const isCalendar = CALENDAR_INTERVAL.test(text);
    if (!isCalendar && !FIXED_INTERVAL.test(text)) return histogram;
    this.dialect.add('interval');
    return { ...rest, [isCalendar ? 'calendar_interval' : 'fixed_interval']: text };
  }

  /** Text is read in the histogram's format, and a number always as milliseconds. */
  private extendedBounds(histogram: JsonObject): JsonObject {
    const { extended_bounds: bounds, format, time_zone: zone = 'UTC' } = histogram;
    if (!isObject(bounds) || typeof format !== 'string' || !UTC.test(String(zone))) return histogram;
    const inMillis = mapMembers(bounds, (bound) => {
      const time = typeof bound === 'string' ? readTime(bound, format) : undefined;
      return time?.isSure && !time.hasRemainder && time.at >= EARLIEST_MS ? time.at : bound;
    });
    if (inMillis === bounds) return histogram;
    this.dialect.add('bounds as text');
    return { ...histogram, extended_bounds: inMillis };
  }
}

const plainSource = (source: Json): Json =>
  mapObjects(source, (named) =>
    objectOf(mapObjects(named, (options) => withoutDefaults(options, COMPOSITE_SOURCE_DEFAULTS))),
  );

/**
 * The same search in the one spelling that keys and slices know: `gte` for `from`, no defaults, `fixed_interval` for
 * `interval`, a `format` where the mapping gives it, and clauses in one order where that cannot matter.
 *
 * Wherever the engine accepts the search, it gives both forms the same answer. Whole searches are still sent as they
 * were written.
 */
export const normalForm = (query: Query, formats: FormatLookup = () => undefined): Query => {
  if (query.language !== 'dsl' || !isObject(query.body)) return query;
  const normaliser = new Normaliser(query, formats);
  const body = normaliser.body();
  if (body === query.body) return query;
  const names = [...normaliser.dialect].sort();
  return names.length > 0 ? { ...query, body, dialect: { names, body: query.body } } : { ...query, body };
};
