import type { BypassReason } from '../../common/outcome';
import { splitList } from '../../common/pattern';
import type { SearchKind } from '../../common/rules';
import type { Json } from '../json/json';
import { findHazards } from './hazards';
import { parseDigits } from './instant';
import type { Query } from './query';
import { readStatement } from './statement';

/** What a query is, as far as rules and safety checks care. */
export interface Traits {
  /** The index expression as the cluster would resolve it, also for languages that name it in their text. */
  index: string;
  /** The names and patterns that it includes. Date math stands as a wildcard. */
  targets: string[];
  /** The same, with the indices that lookups read. */
  reach: string[];
  /** Its statement does not name all that it reads, so the strictest rule on any index applies. */
  anyIndex?: boolean;
  /** Undefined for a request that is not a search. */
  kind?: SearchKind;
  /** Why it is never cached, whatever the rules say. */
  refusal?: BypassReason;
  /** Why an unchanged index does not mean an unchanged answer. */
  volatile?: 'relative_time' | 'other_data';
  /** Whether rights beyond those on its own indices may decide the answer. */
  personal: boolean;
}

export const isTrue = (value: Json | undefined): boolean =>
  value === true || value === 'true' || value === '';
const isFalse = (value: Json | undefined): boolean => value === false || value === 'false';

/** `<logs-{now/d}>` can be any index that starts with `logs-`. */
const withoutDateMath = (name: string): string =>
  name.includes('<') && name.includes('{')
    ? `${name.slice(0, name.indexOf('{')).replace('<', '')}*`
    : name.replace(/[<>]/g, '');

const targetsOf = (index: string): string[] => {
  const included = splitList(index).filter((name) => !name.startsWith('-'));
  // `logs::failures` selects a part of the data stream `logs`.
  const targets = included.map((name) =>
    withoutDateMath(name)
      .replace(/::.*/, '')
      .replace(/(^|:)_all$/, '$1*'),
  );
  return targets.length > 0 ? targets : ['*'];
};

const refusalOf = ({ language, body, params }: Query): BypassReason | undefined => {
  if (isFalse(params.request_cache) || isFalse(body.request_cache)) return 'request_cache_off';
  if (
    [body, params].some((part) => (part.pit ?? part.scroll ?? part.scroll_id ?? part.cursor ?? null) !== null)
  ) {
    return 'cursor';
  }
  if (isTrue(body.profile) || isTrue(params.profile)) return 'profile';
  // `source` carries a body in the URL, and `filter_path` can hide that a search or a field list is incomplete.
  const asksShards = language !== 'opaque' || (params.fields ?? body.fields) !== undefined;
  const hidden = params.source !== undefined || (asksShards && params.filter_path !== undefined);
  return hidden ? 'unreadable' : undefined;
};

const kindOf = ({ language, body, params }: Query, counts: boolean): SearchKind | undefined => {
  if (language === 'opaque') return undefined;
  return counts || (language === 'dsl' && parseDigits(params.size ?? body.size) === 0)
    ? 'aggregations'
    : 'documents';
};

/** @param counts Whether the endpoint only counts, whatever the body says. */
export const traitsOf = (query: Query, counts = false): Traits => {
  const statement = readStatement(query);
  const index = (statement ? statement.index : query.index) || '*';
  const hazards = findHazards(query.params, findHazards(query.body));
  const targets = targetsOf(index);
  const otherData =
    hazards.otherData ||
    statement?.otherData ||
    query.language === 'opaque' ||
    (query.language === 'sql' && (query.body.catalog ?? query.params.catalog) !== undefined) ||
    targets.some((name) => name.includes(':'));
  const relativeTime = hazards.relativeTime || statement?.relativeTime || index.includes('{');
  return {
    index,
    targets,
    reach: [...targets, ...hazards.otherIndices.flatMap(targetsOf)],
    anyIndex: statement?.anyIndex,
    kind: kindOf(query, counts || statement?.aggregates === true),
    refusal: refusalOf(query) ?? hazards.unrepeatable ?? (statement?.random ? 'random' : undefined),
    volatile: otherData ? 'other_data' : relativeTime ? 'relative_time' : undefined,
    personal: otherData,
  };
};
