import type { Json, JsonObject } from '../json/json';
import { isObject, objectOf, RawNumber, stringifyJson } from '../json/json';
import { MAX_DEPTH, UnreadableQuery } from '../json/unreadable';
import { parseInstant } from './instant';
import type { Query } from './query';

/** A bound that a moving window changes. `text` is how it was spelt, which may be finer than a millisecond. */
export interface TimePoint {
  at: number;
  text: string;
}

/** A `range` query. */
export interface Range {
  bounds: JsonObject;
  /** Those of its bounds that are absolute times. */
  instants: Map<string, number>;
  inAggregation: boolean;
}

/** A query split into what stays the same from one refresh to the next, and what moves. */
export interface Shape {
  /** The canonical form, with a `?` for each time point. */
  text: string;
  points: TimePoint[];
  ranges: Range[];
}

/** Longer queries are not cached. The largest that dashboards send are a few dozen kilobytes. */
export const MAX_SHAPE_LENGTH = 2 * 1024 * 1024;

/** These say how long an async search is waited for and kept. */
export const ASYNC_OPTIONS = ['wait_for_completion_timeout', 'keep_alive', 'keep_on_completion'];
/** These steer how a search runs or is kept, and never change its answer. */
const DELIVERY_KEYS = new Set([...ASYNC_OPTIONS, 'request_cache']);
/** The engine reads the members of these objects, or of the objects in these lists, in order. */
const ORDERED_KEYS = new Set(['sort', 'order', 'indices_boost']);
const RANGE_BOUNDS = new Set(['gte', 'gt', 'lte', 'lt', 'from', 'to']);
const HISTOGRAM_BOUNDS = new Set(['min', 'max']);
const ESQL_BOUNDS = new Set(['_tstart', '_tend']);
/** What lies below these is data or is echoed, whatever its keys are called. */
const VERBATIM_KEYS = new Set(['meta', 'script', 'document', 'documents', 'doc']);

/** What a value is to the engine, where that changes how it is written. */
type Role =
  | 'any'
  | 'verbatim'
  | 'ordered'
  | 'range'
  | 'range_bounds'
  | 'histogram'
  | 'histogram_bounds'
  | 'aggregations'
  | 'highlight'
  | 'esql_params';

const roleOf = (key: string, parent: Role, depth: number): Role => {
  if (parent === 'range') return 'range_bounds';
  if (parent === 'aggregations') return 'any';
  if (ORDERED_KEYS.has(key) || (parent === 'highlight' && key === 'fields')) return 'ordered';
  if (parent === 'verbatim' || VERBATIM_KEYS.has(key)) return 'verbatim';
  if (key === 'range' || key === 'highlight') return key;
  if (key === 'aggs' || key === 'aggregations') return 'aggregations';
  if (key === 'date_histogram') return 'histogram';
  if (parent === 'histogram' && (key === 'extended_bounds' || key === 'hard_bounds'))
    return 'histogram_bounds';
  return key === 'params' && depth === 0 ? 'esql_params' : 'any';
};

const timeAt = (object: JsonObject, key: string, role: Role, histogramFormat?: Json): number | undefined => {
  if (role === 'range_bounds' && RANGE_BOUNDS.has(key)) return parseInstant(object[key], object.format);
  if (role === 'histogram_bounds' && HISTOGRAM_BOUNDS.has(key))
    return parseInstant(object[key], 'date_time||epoch_millis') ?? parseInstant(object[key], histogramFormat);
  return role === 'esql_params' && ESQL_BOUNDS.has(key) ? parseInstant(object[key], undefined) : undefined;
};

/** Of two bounds on one side of a range, the later one wins. */
const hasRivalBounds = (bounds: JsonObject): boolean =>
  ['gt', 'gte', 'from', 'include_lower'].filter((key) => key in bounds).length > 1 ||
  ['lt', 'lte', 'to', 'include_upper'].filter((key) => key in bounds).length > 1;

/** Pipelines run in the order written, which shows once one of them drops buckets. */
const hasRivalPipelines = (aggregations: JsonObject): boolean => {
  const kinds = Object.values(aggregations).map(objectOf);
  const drops = (kind: JsonObject): boolean => 'bucket_sort' in kind || 'bucket_selector' in kind;
  const readsBuckets = (kind: JsonObject): boolean =>
    Object.values(kind).some((each) => 'buckets_path' in objectOf(each));
  return kinds.some(drops) && kinds.filter((kind) => drops(kind) || readsBuckets(kind)).length > 1;
};

const keysOf = (object: JsonObject, role: Role): string[] => {
  const keys = Object.keys(object);
  if (keys.length < 2) return keys;
  const ordered =
    role === 'ordered' ||
    (role === 'range_bounds' && hasRivalBounds(object)) ||
    (role === 'aggregations' && hasRivalPipelines(object));
  if (!ordered) return keys.sort();
  // JavaScript puts keys that look like array indices first, so the order as written is already lost.
  if (/^\d+$/.test(keys[0] ?? '')) throw new UnreadableQuery('The order of keys matters and cannot be told');
  return keys;
};

class ShapeWriter implements Shape {
  text = '';
  readonly points: Shape['points'] = [];
  readonly ranges: Shape['ranges'] = [];
  private inAggregation = false;
  private histogramFormat?: Json;

  write(value: unknown, role: Role, depth: number): void {
    if (depth > MAX_DEPTH || this.text.length > MAX_SHAPE_LENGTH) {
      throw new UnreadableQuery('The query is too large to cache', 'too_large');
    }
    if (typeof value !== 'object' || value === null || value instanceof RawNumber) {
      this.text += stringifyJson((value ?? null) as Json);
    } else if (Array.isArray(value)) {
      this.text += '[';
      for (const item of value) {
        this.write(item, role, depth + 1);
        this.text += ',';
      }
      this.text += ']';
    } else if ('toJSON' in value && typeof value.toJSON === 'function') {
      this.write(value.toJSON(), role, depth + 1);
    } else {
      this.object(value as JsonObject, role, depth);
    }
  }

  private object(object: JsonObject, role: Role, depth: number): void {
    const instants = role === 'range_bounds' ? new Map<string, number>() : undefined;
    if (instants) this.ranges.push({ bounds: object, instants, inAggregation: this.inAggregation });
    if (role === 'histogram') this.histogramFormat = object.format;
    this.text += '{';
    for (const key of keysOf(object, role)) {
      const member = object[key];
      if (member === undefined || (depth === 0 && DELIVERY_KEYS.has(key))) continue;
      if (depth === 0) this.inAggregation = key === 'aggs' || key === 'aggregations';
      this.text += `${JSON.stringify(key)}:`;
      const at = timeAt(object, key, role, this.histogramFormat);
      if (at === undefined) {
        this.write(member, roleOf(key, role, depth), depth + 1);
      } else {
        this.points.push({ at, text: stringifyJson(member) });
        instants?.set(key, at);
        this.text += '?';
      }
      this.text += ',';
    }
    this.text += '}';
  }
}

/** Hosts set `preference` to the page's load time. Only values that start with `_` can choose shards. */
export const keyedParams = ({ preference, ...params }: JsonObject): JsonObject =>
  typeof preference === 'string' && preference.startsWith('_') ? { ...params, preference } : params;

/** Throws `UnreadableQuery`. Two queries with equal text and equal points get the same answer. */
export const shapeOf = (query: Query, variant: JsonObject = {}): Shape => {
  if (!isObject(query.body)) throw new UnreadableQuery('The body is not an object');
  const writer = new ShapeWriter();
  writer.write([query.language, query.index ?? null, variant], 'verbatim', 1);
  if (query.dialect) writer.write(query.dialect.names, 'verbatim', 1);
  writer.write(keyedParams(query.params), 'verbatim', 0);
  writer.write(query.body, 'any', 0);
  return writer;
};
