import { BoundedMap } from '../../../common/bounded_map';
import type { Query } from '../../query/query';
import { isObject } from '../../json/json';
import { parseRequest } from '../../json/parse';
import { UnreadableQuery } from '../../query/query';

const MAX_QUERIES = 256;
const MAX_LENGTH = 8 * 1024;

/**
 * Gives the very same query for a request that repeats byte for byte, as those of scripts, fixed time ranges
 * and `now`-relative panels do. Nothing changes a query, so it is parsed once for all who send it.
 */
export class RecentQueries {
  private readonly queries = new BoundedMap<string, Query>(MAX_QUERIES);

  /**
   * Throws `UnreadableQuery`.
   *
   * @param bodiless What `target` says of the query.
   */
  read(target: string, text: string, bodiless: Query): Query {
    const key = text.length + target.length <= MAX_LENGTH ? `${target}\n${text}` : undefined;
    const known = key === undefined ? undefined : this.queries.get(key);
    if (known) return known;
    const body = text === '' ? {} : parseRequest(text);
    if (!isObject(body)) throw new UnreadableQuery('The body is not an object');
    const query = { ...bodiless, body };
    if (key !== undefined) this.queries.set(key, query);
    return query;
  }
}
