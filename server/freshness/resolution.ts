import type { ClusterClient } from '../query/cluster';
import type { Json } from '../query/json';
import { objectOf } from '../query/json';
import { get, listOf } from './ask';
import { leniently } from './target';

/** What an index expression stands for, as one account sees it. */
export interface Resolution {
  /** Sorted. One that is closed is listed if an alias or a data stream leads to it. */
  indices: string[];
  /** The indices of each alias that the expression itself names or matches. */
  aliases: Map<string, string[]>;
  /** The indices, with the aliases and data streams that they are seen to belong to. */
  names: string[];
}

const namesIn = (list: Json | undefined): string[] => listOf(list).map(String);

/** The reply does not name the data stream behind an alias, but its backing indices' names do. */
export const dataStreamOf = (index: string): string | undefined =>
  /(?:^|-)\.ds-(.+?)(?:-\d{4}\.\d\d\.\d\d)?-\d{6}$/.exec(index)?.[1];

/** Needs only `read`. Undefined if it is refused. */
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
  const indices = [
    ...new Set([
      ...direct.map(({ name }) => String(name)),
      ...[...aliases.values()].flat(),
      ...streams.flatMap((each) => namesIn(each.backing_indices)),
    ]),
  ].sort();
  const names = new Set([
    ...indices,
    ...aliases.keys(),
    ...direct.flatMap((each) => namesIn(each.aliases)),
    ...direct.flatMap(({ data_stream: stream }) => (typeof stream === 'string' ? stream : [])),
    ...streams.map(({ name }) => String(name)),
    ...indices.flatMap((name) => dataStreamOf(name) ?? []),
  ]);
  return { indices, aliases, names: [...names] };
};
