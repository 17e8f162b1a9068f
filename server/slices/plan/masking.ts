import type { JsonObject } from '../../json/json';
import { decline } from '../../query/decline';
import type { Query } from '../../query/query';
import { definitionsIn } from '../mergers/definition';

/**
 * The same search, in a form that may be nested for a caller with masked fields. OpenSearch masks values as it
 * reads a segment, but `terms` look them up in global ordinals, which all users share and the first one builds. It
 * guards against that only at the top level, where our searches never leave an aggregation.
 */
const withoutGlobalOrdinals = (parent: JsonObject): JsonObject => {
  const members = definitionsIn(parent).map(({ name, kind, options, source }) => {
    // Over a masked field it gives raw values or no buckets, depending on the query. No stand-in can match that.
    if (kind === 'composite') decline('masked_fields');
    const hinted = kind === 'terms' && { terms: { ...options, execution_hint: 'map' } };
    return [name, { ...withoutGlobalOrdinals(source), ...hinted }];
  });
  return members.length > 0
    ? { ...parent, aggregations: undefined, aggs: Object.fromEntries(members) }
    : parent;
};

export const safeToNest = ({ body, dialect, ...query }: Query): Query => ({
  ...query,
  body: withoutGlobalOrdinals(body),
  dialect: dialect && { ...dialect, body: withoutGlobalOrdinals(dialect.body) },
});
