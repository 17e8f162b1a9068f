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
  /** On a normal form, if the caller's spelling is one that only some engines accept, or that a mapping explains. */
  dialect?: {
    /** Part of every key, so that a search which the engine refuses never gets the answer of one that it accepts. */
    names: string[];
    /** As it was written, for the engine to check. */
    body: JsonObject;
  };
}

/** What the text of an ES|QL or SQL query says. What cannot be told is read the cautious way. */
export interface Statement {
  /** Undefined if the indices cannot be told from the text. */
  index?: string;
  /** It does not name all that it reads. */
  anyIndex: boolean;
  aggregates: boolean;
  random: boolean;
  relativeTime: boolean;
  otherData: boolean;
}
