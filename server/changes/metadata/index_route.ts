import { digest } from '../../json/digest';
import { ANY_FIELD } from '../../query/field_reach';
import type { AliasFilter } from './alias_filters';
import type { IndexMetadata } from './index_metadata';

/** How an expression reaches one index. */
export interface IndexRoute {
  /** The aliases that it goes through, and whether it also comes directly. Privileges can differ between these. */
  names: string;
  /** Stands for those aliases' filters and routing. Empty if none has any. */
  filters: string;
  /** The fields that the filters read. */
  fields: readonly string[];
  /** Some alias can be edited without the index's version changing. */
  unversioned: boolean;
}

const DIRECT: IndexRoute = { names: '', filters: '', fields: [], unversioned: false };

export const routeOf = (aliases: readonly AliasFilter[] | undefined, isDirect: boolean): IndexRoute => {
  if (!aliases) return DIRECT;
  const filters = aliases.map(({ filter }) => filter).sort();
  return {
    names: JSON.stringify([isDirect, aliases.map(({ name }) => name)]),
    filters: filters.some((filter) => filter !== '') ? digest(JSON.stringify([isDirect, filters])) : '',
    fields: aliases.flatMap(({ fields }) => fields),
    unversioned: aliases.some(({ unversioned }) => unversioned),
  };
};

/**
 * See `IndexState.visibility`. Alias filters and role filters decide it. A field that is added has no values in the
 * documents that are there, so unless it is retroactive, only a filter that looks at the mapping itself can notice.
 *
 * @param fallback Changes often enough to stand in for a version number that is missing.
 */
export const visibilityOf = (index: IndexMetadata, route: IndexRoute, fallback: string): string => {
  const { uuid, versions, revision, retroactiveDigest, hasPassthrough } = index;
  const seesNewFields = hasPassthrough || route.fields.includes(ANY_FIELD);
  const parts =
    versions && !seesNewFields ? [versions.settings, versions.aliases, retroactiveDigest] : revision;
  return digest(
    JSON.stringify([uuid, parts, route.names, route.filters, (!versions || route.unversioned) && fallback]),
  );
};
