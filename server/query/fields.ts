import type { Json } from '../json/json';
import { isObject } from '../json/json';
import type { Query } from './query';
import type { Traits } from './traits';

/** Queries that take their field's name as a key. */
const FIELD_QUERY =
  /^(?:term|terms|terms_set|range|prefix|wildcard|regexp|fuzzy|intervals|span_term|shape|match(?:_phrase|_phrase_prefix|_bool_prefix)?|geo_(?:distance|bounding_box|polygon|shape|grid))$/;
/** Parts that can read fields which they do not name plainly. */
const ANY_FIELD =
  /script$|^(?:query_string|simple_query_string|multi_match|combined_fields|more_like_this|top_hits|top_metrics|function_score|matrix_stats)$/;
const MAX_FIELDS = 64;

const collect = (part: Json | undefined, fields: Set<string>): void => {
  if (Array.isArray(part)) part.forEach((item) => collect(item, fields));
  if (!isObject(part)) return;
  for (const [key, member] of Object.entries(part)) {
    if (key === 'field' && typeof member === 'string') fields.add(member);
    if (ANY_FIELD.test(key)) fields.add('*');
    if (FIELD_QUERY.test(key) && isObject(member) && typeof member.field !== 'string') {
      Object.keys(member).forEach((name) => fields.add(name));
    }
    collect(member, fields);
  }
};

/** The fields that an answer may depend on, for purging by field. `*` stands for any. */
export const fieldsOf = ({ language, body, params }: Query, { kind }: Traits): string[] => {
  if (language !== 'dsl' || kind !== 'aggregations' || params.q !== undefined) return ['*'];
  const fields = new Set<string>();
  collect([body.query ?? null, body.post_filter ?? null, body.aggs ?? body.aggregations ?? null], fields);
  if (fields.has('*') || fields.size > MAX_FIELDS) return ['*'];
  // Hosts send a data view's runtime fields with every search, used or not.
  const runtime = isObject(body.runtime_mappings) ? Object.keys(body.runtime_mappings) : [];
  const scripted = [...fields].some((field) =>
    runtime.some((name) => field === name || field.startsWith(`${name}.`)),
  );
  return scripted ? ['*'] : [...fields];
};
