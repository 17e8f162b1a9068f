import { parseDuration, SECOND } from '../../../common/duration';
import { listOf } from '../../cluster/request';
import type { Json, JsonObject } from '../../json/json';
import { objectOf } from '../../json/json';
import type { Hazards } from '../../query/hazards';
import { findHazards, noHazards } from '../../query/hazards';
import type { IndexFacts } from '../change_detector';
import type { DateFormats } from './date_formats';
import { readDateFormats } from './date_formats';

/** What is kept of one index's metadata. */
export interface IndexMetadata {
  uuid: string;
  open: boolean;
  shards: number;
  replicas: number;
  aliases: string[];
  requestCacheOff: boolean;
  volatile: IndexFacts['volatile'];
  dateFormats: DateFormats;
  /** The longest that one copy of a shard can trail another for want of a scheduled refresh. */
  refreshMs: number;
  /** Whether a shard can go idle between a search and its next scheduled refresh. */
  goesSearchIdle: boolean;
}

const DEFAULT_REFRESH_MS = SECOND;
/** Several times the refresh interval, since a busy node runs its refreshes late. */
const SHORT_IDLE_MS = 10 * SECOND;

/** The settings that `readIndexMetadata` needs, as paths for `filter_path`. */
export const SETTING_PATHS = [
  'uuid',
  'number_of_shards',
  'number_of_replicas',
  'refresh_interval',
  'requests.cache.enable',
  'search',
  'analysis.*.*.updateable',
].map((path) => `settings.index.${path}`);

export const volatilityOf = ({ unrepeatable, otherData, relativeTime }: Hazards): IndexFacts['volatile'] => {
  if (unrepeatable) return 'script';
  if (relativeTime) return 'relative_time';
  return otherData ? 'other_data' : undefined;
};

const findScripts = (field: JsonObject, hazards: Hazards): void => {
  if (field.script !== undefined) findHazards({ script: field.script }, hazards);
  for (const children of [field.properties, field.fields]) {
    for (const child of Object.values(objectOf(children))) findScripts(objectOf(child), hazards);
  }
};

const millisOf = (setting: Json | undefined): number | undefined =>
  setting === '0' ? 0 : parseDuration(String(setting));

/** Reads one index of the cluster state, or of the reply to `GET <index>`. */
export const readIndexMetadata = (index: JsonObject): IndexMetadata => {
  const settings = objectOf(objectOf(index.settings).index);
  const search = objectOf(settings.search);
  const mapping = objectOf(objectOf(index.mappings)._doc ?? index.mappings);
  const hazards = findHazards([mapping.runtime ?? null, mapping.derived ?? null], noHazards());
  findScripts(mapping, hazards);
  // Search pipelines and reloadable synonyms are edited outside the index.
  hazards.otherData ||=
    (search.default_pipeline ?? '_none') !== '_none' ||
    JSON.stringify(settings.analysis ?? {}).includes('"updateable":"true"');
  const idleAfter = objectOf(search.idle).after;
  return {
    uuid: String(settings.uuid),
    open: index.state === undefined ? settings.verified_before_close !== 'true' : index.state === 'open',
    shards: Number(settings.number_of_shards),
    replicas: Number(settings.number_of_replicas),
    aliases: [...listOf(index.aliases).map(String), ...Object.keys(objectOf(index.aliases))],
    requestCacheOff: objectOf(objectOf(settings.requests).cache).enable === 'false',
    volatile: volatilityOf(hazards),
    dateFormats: readDateFormats(mapping),
    refreshMs: millisOf(settings.refresh_interval) ?? DEFAULT_REFRESH_MS,
    goesSearchIdle:
      settings.refresh_interval === undefined &&
      idleAfter !== undefined &&
      (millisOf(idleAfter) ?? 0) < SHORT_IDLE_MS,
  };
};
