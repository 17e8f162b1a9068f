import type { JsonObject } from '../json/json';

/** `opaque` is a request that is not a search, such as `_mapping`. */
export type Language = 'dsl' | 'esql' | 'sql' | 'eql' | 'opaque';

/** What is asked of the cluster. The cache never changes one; it makes a copy. */
export interface Query {
  language: Language;
  /** As the caller gave it: names, patterns and exclusions, separated by commas. Absent means every index. */
  index?: string;
  body: JsonObject;
  /** URL parameters, under the engine's snake_case names. */
  params: JsonObject;
}
