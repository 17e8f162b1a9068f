import type { ClusterClient } from '../../cluster/client';
import { listOf, Unanswered } from '../../cluster/request';
import type { Json, JsonObject } from '../../json/json';
import { objectOf } from '../../json/json';
import type { Target } from '../target';
import { getForAll, leniently } from '../target';

/** What an index expression stands for, as one account sees it. */
export interface Resolution {
  /** Sorted. One that is closed is listed if an alias or a data stream leads to it. */
  indices: string[];
  /** Those that it is known to reach without an alias. */
  direct: ReadonlySet<string>;
  /** The indices of each alias that the expression itself names or matches. */
  aliases: Map<string, string[]>;
  /** The indices, with the aliases and data streams that they are seen to belong to. */
  names: string[];
  /** Whether `aliases` may lack some that the account sees. */
  unsure?: boolean;
}

const namesIn = (list: Json | undefined): string[] => listOf(list).map(String);

/** The reply does not name the data stream behind an alias, but its backing indices' names do. */
export const dataStreamOf = (index: string): string | undefined =>
  /(?:^|-)\.ds-(.+?)(?:-\d{4}\.\d\d\.\d\d)?-\d{6}$/.exec(index)?.[1];

/** Needs `read`, or on older engines `view_index_metadata`. Undefined if it is refused. */
export const resolve = async (
  client: ClusterClient,
  target: Pick<Target, 'paths' | 'wildcards'>,
): Promise<Resolution | undefined> => {
  const replies = await getForAll(
    client,
    target,
    (path) => `/_resolve/index/${path}`,
    leniently(target.wildcards),
  );
  if (!replies?.every(({ indices }) => Array.isArray(indices))) return undefined;
  const all = (kind: string): JsonObject[] => replies.flatMap((reply) => listOf(reply[kind])).map(objectOf);
  const direct = all('indices').filter((each) => !namesIn(each.attributes).includes('closed'));
  const streams = all('data_streams');
  const aliases = new Map(all('aliases').map(({ name, indices }) => [String(name), namesIn(indices)]));
  const unaliased = new Set([
    ...direct.map(({ name }) => String(name)),
    ...streams.flatMap((each) => namesIn(each.backing_indices)),
  ]);
  const indices = [...new Set([...unaliased, ...[...aliases.values()].flat()])].sort();
  const names = new Set([
    ...indices,
    ...aliases.keys(),
    ...direct.flatMap((each) => namesIn(each.aliases)),
    ...direct.flatMap(({ data_stream: stream }) => (typeof stream === 'string' ? stream : [])),
    ...streams.map(({ name }) => String(name)),
    ...indices.flatMap((name) => dataStreamOf(name) ?? []),
  ]);
  return { indices, direct: unaliased, aliases, names: [...names] };
};

/** For an account that may search but not resolve. The reply lists indices, and says nothing of aliases. */
export const resolveByFields = async (
  client: ClusterClient,
  target: Target,
): Promise<Resolution | undefined> => {
  const query = { ...leniently(target.wildcards), fields: '_index' };
  const replies = await getForAll(client, target, (path) => `/${path}/_field_caps`, query);
  if (!replies?.every(({ indices }) => Array.isArray(indices))) return undefined;
  if (replies.some(({ failures }) => failures !== undefined)) throw new Unanswered();
  const indices = [...new Set(replies.flatMap((reply) => namesIn(reply.indices)))].sort();
  const names = new Set([...indices, ...indices.flatMap((name) => dataStreamOf(name) ?? [])]);
  return { indices, direct: new Set(), aliases: new Map(), names: [...names], unsure: true };
};

/** Adds aliases that were learnt another way, as far as they lead to the resolution's indices. */
export const withAliases = (
  resolution: Resolution,
  links: Array<[alias: string, index: string]>,
): Resolution => {
  const reached = new Set(resolution.indices);
  const aliases = new Map(resolution.aliases);
  for (const [alias, index] of links) {
    const known = aliases.get(alias) ?? [];
    if (reached.has(index) && !known.includes(index)) aliases.set(alias, [...known, index]);
  }
  return { ...resolution, aliases, names: [...new Set([...resolution.names, ...aliases.keys()])] };
};
