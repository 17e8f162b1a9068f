import type { ClusterClient } from '../../cluster/client';
import { get, listOf, Unanswered } from '../../cluster/request';
import type { Json } from '../../json/json';
import { objectOf } from '../../json/json';
import { leniently } from '../target';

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
  path: string,
  wildcards: string,
): Promise<Resolution | undefined> => {
  const reply = await get(client, `/_resolve/index/${path}`, leniently(wildcards));
  if (!reply || !Array.isArray(reply.indices)) return undefined;
  const direct = reply.indices.map(objectOf).filter((each) => !namesIn(each.attributes).includes('closed'));
  const streams = listOf(reply.data_streams).map(objectOf);
  const aliases = new Map(
    listOf(reply.aliases)
      .map(objectOf)
      .map(({ name, indices }) => [String(name), namesIn(indices)]),
  );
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
  path: string,
  wildcards: string,
): Promise<Resolution | undefined> => {
  const reply = await get(client, `/${path}/_field_caps`, { ...leniently(wildcards), fields: '_index' });
  if (!reply || !Array.isArray(reply.indices)) return undefined;
  if (reply.failures !== undefined) throw new Unanswered();
  const indices = namesIn(reply.indices).sort();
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
