import type { ClusterClient } from '../../cluster/client';
import { get } from '../../cluster/request';
import { digest } from '../../json/digest';
import type { Json } from '../../json/json';
import { objectOf } from '../../json/json';
import { fieldsInQueries } from '../../query/field_reach';
import { findHazards } from '../../query/hazards';
import type { IndexFacts } from '../change_detector';
import { inPaths } from '../target';
import { volatilityOf } from './index_metadata';
import type { Resolution } from './resolution';
import { dataStreamOf } from './resolution';
import { sortedJson } from './sorted_json';

/** What one alias does to a search of one index. */
export interface AliasFilter {
  name: string;
  /** A digest of its filter and its search routing. Empty if it has neither. */
  filter: string;
  /** The fields that its filter reads. */
  fields: readonly string[];
  /** An alias of a data stream can be edited without any index's version changing. */
  unversioned: boolean;
}

/** The definitions of the aliases that a search goes through. */
export interface AliasFilters {
  digest: string;
  volatile: IndexFacts['volatile'];
  byIndex: ReadonlyMap<string, readonly AliasFilter[]>;
}

const filterOf = (name: string, definition: Json, unversioned: boolean): AliasFilter => {
  const { filter = null, search_routing: routing = null } = objectOf(definition);
  return {
    name,
    filter: (filter ?? routing) === null ? '' : digest(sortedJson([filter, routing])),
    fields: [...new Set(fieldsInQueries(filter))],
    unversioned,
  };
};

/** Needs `view_index_metadata`. Undefined unless every alias can be read on every index behind it. */
export const readAliasFilters = async (
  client: ClusterClient,
  aliases: Resolution['aliases'],
): Promise<AliasFilters | undefined> => {
  const definitions: Json[] = [];
  const byIndex = new Map<string, AliasFilter[]>();
  for (const { names, path } of inPaths([...aliases.keys()].sort())) {
    const reply = await get(client, `/_alias/${path}`);
    if (!reply) return undefined;
    for (const alias of names) {
      const on = (owner = ''): Json | undefined => objectOf(objectOf(reply[owner]).aliases)[alias];
      for (const index of [...(aliases.get(alias) ?? [])].sort()) {
        const definition = on(index) ?? on(dataStreamOf(index));
        if (definition === undefined) return undefined;
        byIndex.set(index, [
          ...(byIndex.get(index) ?? []),
          filterOf(alias, definition, on(index) === undefined),
        ]);
        definitions.push(definition);
      }
    }
  }
  const filters = definitions.map((each) => objectOf(each).filter ?? null);
  return {
    digest: digest(sortedJson(definitions)),
    volatile: volatilityOf(findHazards(filters)),
    byIndex,
  };
};
