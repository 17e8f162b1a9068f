import type { Json, JsonObject } from '../json/json';
import { isObject, objectOf } from '../json/json';
import { decline } from '../query/decline';
import { parseDigits } from '../query/instant';
import type { Query } from '../query/query';
import { isTrue } from '../query/traits';

const DEFAULT_LIMIT = 10_000;

/** How far the request itself asks for hits to be counted. */
const statedLimitOf = ({ params, body }: Query): number => {
  const stated = params.track_total_hits ?? body.track_total_hits;
  if (stated === undefined) return isTrue(params.rest_total_hits_as_int) ? Infinity : DEFAULT_LIMIT;
  return isTrue(stated) ? Infinity : (parseDigits(stated) ?? 0);
};

const reportedIn = ({ total }: JsonObject): number => Number(isObject(total) ? total.value : (total ?? -1));

/**
 * Writes `hits.total` as a direct search would. A host may count every hit although the request names a limit or
 * none, so which of the two holds is learnt from the first answer that reaches the limit.
 */
export class HitCounting {
  private readonly stated: number;
  private limit?: number;

  constructor(query: Query) {
    this.stated = statedLimitOf(query);
  }

  /** Takes the `hits` of a search that is known to have matched `matched` documents. */
  observe(hits: JsonObject, matched: number): void {
    const reported = reportedIn(hits);
    if (reported > this.stated) this.limit = Infinity;
    else if (reported < 0 || (matched > this.stated && reported === this.stated)) this.limit = this.stated;
  }

  isSureOf(total: number): boolean {
    return this.limit !== undefined || total <= this.stated;
  }

  /** @param model The `hits` of one of our own searches, for its form. */
  write(model: JsonObject, total: number): JsonObject {
    if (reportedIn(model) < 0) return model;
    if (!this.isSureOf(total)) decline('changing');
    // Whether that is `eq` or `gte` depends on how the hits lie among the shards and segments.
    if (total === this.stated && this.limit !== Infinity && isObject(model.total)) decline('total_at_limit');
    const value = Math.min(total, this.limit ?? Infinity);
    const written: Json = isObject(model.total)
      ? { ...objectOf(model.total), value, relation: value < total ? 'gte' : 'eq' }
      : value;
    return { ...model, total: written };
  }
}
