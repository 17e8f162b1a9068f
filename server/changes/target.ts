import { ownString } from '../../common/own_string';
import { splitList } from '../../common/pattern';
import type { Query } from '../query/query';

/** An index expression as probes send it. */
export interface Target {
  expression: string;
  /** The same, encoded for a URL. */
  path: string;
  /** The value of `expand_wildcards`. */
  wildcards: string;
  /** Whether it also names what no probe can see: a remote cluster, or a part of a data stream. */
  partial: boolean;
  key: string;
}

/** The engines refuse a request line above 4 kB. */
const MAX_PATH_LENGTH = 3000;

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
  const path = local.map(encodeName).join();
  if (path === '' || path.length > MAX_PATH_LENGTH || local.some(isReserved)) return undefined;
  const wildcards = ownString(wildcardsOf(query));
  const expression = local.join();
  return { expression, path, wildcards, partial: expression !== given.join(), key: `${path} ${wildcards}` };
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
