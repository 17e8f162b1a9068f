import { matchesPattern } from '../../../common/pattern';
import { digest } from '../../json/digest';
import type { Json, JsonObject } from '../../json/json';
import { isObject } from '../../json/json';
import { sortedJson } from './sorted_json';

/** What is kept of one index's settings. */
export interface SearchSettings {
  /** Of all that are not known to be harmless. */
  digest: string;
  /** Harmless, except to a search on `_tier`. */
  tier: string;
}

/** None changes what a search finds in the documents that an index already has. */
const HARMLESS = [
  ...[
    'number_of_replicas',
    'number_of_search_replicas',
    'auto_expand_replicas',
    'auto_expand_search_replicas',
  ],
  ...['routing.allocation.*', 'routing.rebalance.*', 'allocation.max_retries', 'unassigned.*', 'priority'],
  ...['lifecycle.*', 'plugins.index_state_management.*', 'opendistro.index_state_management.*'],
  ...['blocks.write', 'blocks.read_only', 'blocks.read_only_allow_delete', 'verified_read_only'],
  ...[
    'refresh_interval',
    'search.idle.after',
    'requests.cache.enable',
    'search.slowlog.*',
    'indexing.slowlog.*',
  ],
  ...['translog.*', 'merge.*', 'gc_deletes', 'soft_deletes.retention*', 'write.wait_for_active_shards'],
  ...['default_pipeline', 'final_pipeline', 'mapping.*.limit', 'mapping.total_fields.*'],
  ...['time_series.end_time', 'look_ahead_time'],
].map((name) => `index.${name}`);
const TIER = 'index.routing.allocation.include._tier_preference';

const flatten = (settings: JsonObject, prefix = ''): Array<[string, Json | undefined]> =>
  Object.entries(settings).flatMap(([name, value]) =>
    isObject(value) ? flatten(value, `${prefix}${name}.`) : [[prefix + name, value]],
  );

export const readSearchSettings = (settings: JsonObject): SearchSettings => {
  const all = flatten(settings);
  const counted = all.filter(([name]) => !HARMLESS.some((pattern) => matchesPattern(pattern, name)));
  return {
    digest: digest(sortedJson(Object.fromEntries(counted))),
    tier: sortedJson(all.find(([name]) => name === TIER)?.[1]),
  };
};
