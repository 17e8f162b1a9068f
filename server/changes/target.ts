import { ownString } from '../../common/own_string';
import { splitList } from '../../common/pattern';
import type { ClusterClient } from '../cluster/client';
import { get } from '../cluster/request';
import { digest } from '../json/digest';
import type { JsonObject } from '../json/json';
import type { Query } from '../query/query';

/** An index expression as probes send it. */
export interface Target {
  expression: string;
  /** The same, encoded and in as many parts as it takes for each to fit in a URL. */
  paths: string[];
  /** The value of `expand_wildcards`. */
  wildcards: string;
  /** Whether it also names what no probe can see: a remote cluster, or a part of a data stream. */
  partial: boolean;
  key: string;
}

/** The engines refuse a request line above 4 kB. */
const MAX_PATH_LENGTH = 3000;
/** Room for 500 names of 90 characters. */
const MAX_PATHS = 16;

/** No index has such a name, and in a path it would name another API. */
const isReserved = (name: string): boolean => /^(?:_(?!all$)|\.\.?$)/.test(name);

const encodeName = (name: string): string => encodeURIComponent(Buffer.from(name).toString());

export const wildcardsOf = ({ params }: Query): string => String(params.expand_wildcards || 'open');

/** Undefined if nothing in it can be probed. */
export const targetOf = (query: Query): Target | undefined => {
  const given = splitList(ownString(query.index || '*'));
  const local = given
    .map((name) => name.replace(/::.*/, ''))
    .filter((name) => name.startsWith('<') || !name.includes(':'));
  const paths = inPaths(local).map(({ path }) => path);
  // An exclusion applies to all the names before it, so those cannot be asked about apart.
  const most = local.some((name) => name.startsWith('-')) ? 1 : MAX_PATHS;
  const fits = paths.length <= most && paths.every((path) => path.length <= MAX_PATH_LENGTH);
  if (paths.length === 0 || !fits || local.some(isReserved)) return undefined;
  const wildcards = ownString(wildcardsOf(query));
  const expression = local.join();
  const key = `${paths.length > 1 ? digest(paths.join()) : paths.join()} ${wildcards}`;
  return { expression, paths, wildcards, partial: expression !== given.join(), key };
};

/** One reply for each of the target's paths, asked in turn. An index can be in several. Undefined if any is refused. */
export const getForAll = async (
  client: ClusterClient,
  { paths }: Pick<Target, 'paths'>,
  route: (path: string) => string,
  query: Record<string, string>,
): Promise<JsonObject[] | undefined> => {
  const replies: JsonObject[] = [];
  for (const path of paths) {
    const reply = await get(client, route(path), query);
    if (!reply) return undefined;
    replies.push(reply);
  }
  return replies;
};

/** A name that is missing, closed or forbidden is left out of the reply, and its absence is judged there. */
export const leniently = (wildcards: string): Record<string, string> => ({
  expand_wildcards: wildcards,
  ignore_unavailable: 'true',
  allow_no_indices: 'true',
});

/** Splits names into lists that each fit in a URL. */
export const inPaths = (
  names: Iterable<string>,
  maxNames = Infinity,
): Array<{ names: string[]; path: string }> => {
  const lists: Array<{ names: string[]; path: string }> = [];
  for (const name of names) {
    const encoded = encodeName(name);
    const last = lists[lists.length - 1];
    if (last && last.names.length < maxNames && last.path.length + encoded.length < MAX_PATH_LENGTH) {
      last.names.push(name);
      last.path += `,${encoded}`;
    } else {
      lists.push({ names: [name], path: encoded });
    }
  }
  return lists;
};
