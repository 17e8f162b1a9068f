import { DAY, parseDuration } from '../../../common/duration';
import type { Query } from '../../query/query';

/** What sets one of Elasticsearch's async endpoints apart. */
export interface AsyncApi {
  /** A running search is found below this, by its id. */
  path: string;
  /** Where the same question is answered in one reply. */
  plainPath(submitPath: string): string;
  /**
   * What that endpoint would have sent, from the members of a reply that has ended. Undefined if results are missing.
   * It is a copy, so that an entry does not keep the id's bytes alive.
   */
  unwrap(members: ReadonlyMap<string, Buffer>): Buffer | undefined;
  /** What the engine sends for a search that ended before it had to be stored, and so has no id. */
  wrap(result: Buffer, query: Query, now: number): Buffer[];
}

const DEFAULT_KEEP_ALIVE_MS = 5 * DAY;

const asyncSearch: AsyncApi = {
  path: '/_async_search',
  plainPath: (path) => path.replace(/_async_search\/?$/, '_search'),
  unwrap(members) {
    const response = members.get('response');
    return response && String(members.get('is_partial')) === 'false' ? Buffer.from(response) : undefined;
  },
  wrap(result, { params }, now) {
    const expiry = now + (parseDuration(String(params.keep_alive)) ?? DEFAULT_KEEP_ALIVE_MS);
    const head = `{"is_partial":false,"is_running":false,"start_time_in_millis":${now},"expiration_time_in_millis":${expiry},"completion_time_in_millis":${now},"response":`;
    return [Buffer.from(head), result, Buffer.from('}')];
  },
};

/** Its result has no wrapper: `id` and `is_running` stand beside the columns. Older versions have no `is_partial`. */
const asyncQuery: AsyncApi = {
  path: '/_query/async',
  plainPath: () => '/_query',
  unwrap(members) {
    if (!members.has('columns') || String(members.get('is_partial')) === 'true') return undefined;
    const parts = [...members]
      .filter(([name]) => name !== 'id' && name !== 'is_running')
      .flatMap(([name, value], i) => [Buffer.from(`${i === 0 ? '{' : ','}"${name}":`), value]);
    return Buffer.concat([...parts, Buffer.from('}')]);
  },
  wrap: (result) => [Buffer.from('{"is_running":false,'), result.subarray(result.indexOf('{') + 1)],
};

export const asyncApiFor = ({ language }: Query): AsyncApi =>
  language === 'esql' ? asyncQuery : asyncSearch;
