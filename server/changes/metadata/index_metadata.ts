import { parseDuration, SECOND } from '../../../common/duration';
import { listOf } from '../../cluster/request';
import { digest } from '../../json/digest';
import type { Json, JsonObject } from '../../json/json';
import { objectOf } from '../../json/json';
import type { Hazards } from '../../query/hazards';
import { findHazards, noHazards } from '../../query/hazards';
import type { IndexFacts } from '../change_detector';
import type { DateFormats } from './date_formats';
import { readDateFormats } from './date_formats';
import { fieldsIn, mappingOf } from './mapping_fields';
import { sortedJson } from './sorted_json';

/** What is kept of one index's metadata. */
export interface IndexMetadata {
  uuid: string;
  /** Only the cluster state has them. */
  versions?: { mapping: number; settings: number; aliases: number };
  /** Changes with any of its metadata: the version numbers, or else a digest of all that was read. */
  revision: string;
  /** Of the definitions that can change what a filter matches among the documents that are already there. */
  retroactiveDigest: string;
  /** Whether a new field can take over the name of another. */
  hasPassthrough: boolean;
  hasSeqNos: boolean;
  /** The engine that created it, or a later one of its line. Both lines can hold an `older` index. */
  madeBy: 'older' | 'elasticsearch 8' | 'elasticsearch 9' | 'opensearch';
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
  'disable_sequence_numbers',
  'mode',
  'version.created',
  'analysis.*.*.updateable',
].map((path) => `settings.index.${path}`);

/** Those of field aliases, constant keywords and passthrough objects, and those that apply to a query's text. */
const RETROACTIVE_OPTIONS = [
  'path',
  'value',
  'priority',
  'search_analyzer',
  'search_quote_analyzer',
  'split_queries_on_whitespace',
];

/** The parts of a mapping that `readIndexMetadata` needs, as paths for `filter_path`. */
export const MAPPING_PATHS = [
  'mappings.*.runtime',
  'mappings.*.derived',
  ...['script', 'format', ...RETROACTIVE_OPTIONS].map((option) => `mappings.**.${option}`),
];

/** Values of `index.version.created`. OpenSearch's have a high bit set. */
const ELASTICSEARCH_8 = 8_000_000;
const ELASTICSEARCH_9 = 9_000_000;
const SEQ_NOS_OFF_BY_DEFAULT = 9_094_000;
const OPENSEARCH = 0x08000000;

const makerOf = (created: number): IndexMetadata['madeBy'] => {
  if (created >= OPENSEARCH) return 'opensearch';
  if (created >= ELASTICSEARCH_9) return 'elasticsearch 9';
  return created >= ELASTICSEARCH_8 ? 'elasticsearch 8' : 'older';
};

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

/** From Elasticsearch 9.4 some modes go without by default, and a default need not show among an index's settings. */
const hasSeqNos = ({ disable_sequence_numbers: disabled, mode }: JsonObject, created: number): boolean => {
  if (disabled !== undefined) return disabled === 'false';
  return !(
    created >= SEQ_NOS_OFF_BY_DEFAULT &&
    created < OPENSEARCH &&
    /time_series|columnar/i.test(String(mode))
  );
};

const readRetroactive = (
  mapping: JsonObject,
): Pick<IndexMetadata, 'retroactiveDigest' | 'hasPassthrough'> => {
  const fields = fieldsIn(mapping.properties);
  const options = fields.flatMap(([path, field]) =>
    RETROACTIVE_OPTIONS.filter((option) => field[option] !== undefined).map((option) =>
      sortedJson([path, option, field[option] ?? null]),
    ),
  );
  return {
    retroactiveDigest: digest(sortedJson([mapping.runtime ?? null, mapping.derived ?? null, options.sort()])),
    hasPassthrough: fields.some(([, { priority, passthrough }]) => (priority ?? passthrough) !== undefined),
  };
};

const versionsOf = ({
  mapping_version: mapping,
  settings_version: settings,
  aliases_version: aliases,
}: JsonObject): IndexMetadata['versions'] =>
  typeof mapping === 'number' && typeof settings === 'number' && typeof aliases === 'number'
    ? { mapping, settings, aliases }
    : undefined;

/** Reads one index of the cluster state, or of the reply to `GET <index>`. */
export const readIndexMetadata = (index: JsonObject): IndexMetadata => {
  const settings = objectOf(objectOf(index.settings).index);
  const search = objectOf(settings.search);
  const mapping = mappingOf(index);
  const hazards = findHazards([mapping.runtime ?? null, mapping.derived ?? null], noHazards());
  findScripts(mapping, hazards);
  // Search pipelines and reloadable synonyms are edited outside the index.
  hazards.otherData ||=
    (search.default_pipeline ?? '_none') !== '_none' ||
    JSON.stringify(settings.analysis ?? {}).includes('"updateable":"true"');
  const idleAfter = objectOf(search.idle).after;
  const versions = versionsOf(index);
  const created = Number(objectOf(settings.version).created);
  return {
    uuid: String(settings.uuid),
    versions,
    revision: versions ? Object.values(versions).join() : digest(sortedJson(index)),
    ...readRetroactive(mapping),
    hasSeqNos: hasSeqNos(settings, created),
    madeBy: makerOf(created),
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
