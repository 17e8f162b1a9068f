import { patternsOverlap } from '../../common/pattern';

/**
 * Why the cache made a purge by itself. One that somebody asked for has no cause.
 *
 * - `change`: a request that changed the cluster passed through the proxy.
 * - `gone`: indices were deleted or closed.
 * - `refresh`: a caller made writes visible. This removes nothing: the answers that it selects are checked against
 *   the cluster before they are served again.
 */
export const PURGE_CAUSES = ['change', 'gone', 'refresh'] as const;
export type PurgeCause = (typeof PURGE_CAUSES)[number];

/** What a purge can select an entry by. */
export interface Labels {
  /** The names and patterns searched, and the indices, aliases and data streams known to be behind them. */
  indices: readonly string[];
  /** The fields that the query names. `*` stands for any field. */
  fields: readonly string[];
  rule: string;
  /** Who fetched it. */
  user?: string;
  /** The same for one query, whoever asks and wherever its window lies. */
  query: string;
  cluster: string;
  /**
   * Stands in for `indices` in a purge whose cause is `gone`. For an entry that can tell by itself which of its
   * parts a deleted index has touched.
   */
  goneWith?: readonly string[];
}

/** Every condition given must hold, and `{}` selects everything. `index` and `field` take patterns. */
export interface PurgeSelector {
  index?: string[];
  field?: string[];
  rule?: string;
  user?: string;
  key?: string;
  query?: string;
  cluster?: string;
}

export interface Selectable {
  key: string;
  labels: Labels;
}

/** The engine reads `_all` as `*`. */
export const indexPattern = (name: string): string => (name === '_all' ? '*' : name);

const overlap = (wanted: readonly string[], held: readonly string[]): boolean =>
  wanted.some((pattern) => held.some((label) => patternsOverlap(pattern, label)));

const indicesFor = (cause: PurgeCause | undefined, { indices, goneWith }: Labels): readonly string[] =>
  cause === 'gone' && goneWith ? goneWith : searchedIndices(indices);

/** Either side may be a pattern: a purge of `logs-1` selects a search of `logs-*`, and the other way round. */
export const selects = (selector: PurgeSelector, { key, labels }: Selectable, cause?: PurgeCause): boolean =>
  (selector.key === undefined || selector.key === key) &&
  (selector.rule === undefined || selector.rule === labels.rule) &&
  (selector.user === undefined || selector.user === labels.user) &&
  (selector.query === undefined || selector.query === labels.query) &&
  (selector.cluster === undefined || selector.cluster === labels.cluster) &&
  (selector.field === undefined || overlap(selector.field, labels.fields)) &&
  (selector.index === undefined ||
    overlap(selector.index.map(indexPattern), indicesFor(cause, labels).map(indexPattern)));

/** A search that names no index reads them all. */
export const searchedIndices = (indices: readonly string[]): readonly string[] =>
  indices.length === 0 ? ['*'] : indices;
