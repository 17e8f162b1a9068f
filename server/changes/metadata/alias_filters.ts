import type { ClusterClient } from '../../cluster/client';
import { get } from '../../cluster/request';
import { digest } from '../../json/digest';
import type { Json } from '../../json/json';
import { objectOf } from '../../json/json';
import { findHazards } from '../../query/hazards';
import type { IndexFacts } from '../change_detector';
import { inPaths } from '../target';
import { volatilityOf } from './index_metadata';
import { sortedJson } from './metadata_reads';
import type { Resolution } from './resolution';
import { dataStreamOf } from './resolution';

/** The definitions of the aliases that a search goes through. */
export interface AliasFilters {
  digest: string;
  volatile: IndexFacts['volatile'];
  /** An alias of a data stream can be edited without any index's version changing. */
  unversioned: boolean;
}

/** Needs `view_index_metadata`. Undefined unless every alias can be read on every index behind it. */
export const readAliasFilters = async (
  client: ClusterClient,
  aliases: Resolution['aliases'],
): Promise<AliasFilters | undefined> => {
  const definitions: Json[] = [];
  let unversioned = false;
  for (const { names, path } of inPaths([...aliases.keys()].sort())) {
    const reply = await get(client, `/_alias/${path}`);
    if (!reply) return undefined;
    for (const alias of names) {
      const on = (owner = ''): Json | undefined => objectOf(objectOf(reply[owner]).aliases)[alias];
      for (const index of [...(aliases.get(alias) ?? [])].sort()) {
        const definition = on(index) ?? on(dataStreamOf(index));
        if (definition === undefined) return undefined;
        unversioned ||= on(index) === undefined;
        definitions.push(definition);
      }
    }
  }
  const filters = definitions.map((each) => objectOf(each).filter ?? null);
  return {
    digest: digest(sortedJson(definitions)),
    volatile: volatilityOf(findHazards(filters)),
    unversioned,
  };
};
