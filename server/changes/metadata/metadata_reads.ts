import type { ClusterClient } from '../../cluster/client';
import { get } from '../../cluster/request';
import { digest } from '../../json/digest';
import type { Json, JsonObject } from '../../json/json';
import { objectOf } from '../../json/json';
import type { Target } from '../target';
import { getForAll, leniently } from '../target';
import type { IndexMetadata } from './index_metadata';
import { MAPPING_PATHS, readIndexMetadata, SETTING_PATHS } from './index_metadata';
import { sortedJson } from './sorted_json';

/** The metadata of the indices that an expression stands for, as one account read it. */
export interface TargetMetadata {
  indices: Map<string, IndexMetadata>;
  /** Absent if the mappings were not read. */
  digest?: string;
  /**
   * The cluster state that it came from. Only then does `digest` stand on version numbers, which also show a
   * change that was made and undone between two readings.
   */
  state?: string;
}

const VERSIONS = ['mapping_version', 'settings_version', 'aliases_version'];
const STATE_PATHS = [...VERSIONS, ...SETTING_PATHS, 'state', 'aliases', ...MAPPING_PATHS].map(
  (path) => `metadata.indices.*.${path}`,
);

const entriesOf = (indices: Json | undefined): Array<[string, JsonObject]> =>
  Object.keys(objectOf(indices))
    .sort()
    .map((name) => [name, objectOf(objectOf(indices)[name])]);

const joined = (byIndex: JsonObject[]): JsonObject => Object.fromEntries(byIndex.flatMap(Object.entries));

const metadataOf = (entries: Array<[string, JsonObject]>): TargetMetadata['indices'] =>
  new Map(entries.map(([name, index]) => [name, readIndexMetadata(index)]));

const STATE_VERSION_PATH = '/_cluster/state/version';

/** Needs the cluster privilege `monitor`. `local` spares the master the call. */
export const readStateId = async (client: ClusterClient, local: boolean): Promise<string | undefined> => {
  const id = (await get(client, STATE_VERSION_PATH, local ? { local: 'true' } : {}))?.state_uuid;
  return typeof id === 'string' ? id : undefined;
};

/**
 * Newer Elasticsearch serves the cluster state from any node, which may have applied a change before the others.
 * An answer from one of those must not get the new version. The master takes up this call only once every node
 * has applied its last change. Where the call is refused, as in OpenSearch's probe role, the master served the state.
 */
export const awaitAllNodes = async (client: ClusterClient): Promise<void> => {
  await get(client, '/_cluster/health', { wait_for_events: 'immediate', filter_path: 'timed_out' });
};

/** Needs the cluster privilege `monitor`, and index rights hide nothing from it. */
export const readFromState = async (
  client: ClusterClient,
  target: Target,
): Promise<TargetMetadata | undefined> => {
  const replies = await getForAll(client, target, (path) => `${STATE_VERSION_PATH},metadata/${path}`, {
    ...leniently(`${target.wildcards},closed`),
    filter_path: ['state_uuid', ...STATE_PATHS].join(),
  });
  // Later replies may be of a later state. Under the oldest id, all are then read again at the next check.
  const state = replies?.[0]?.state_uuid;
  if (!replies || typeof state !== 'string') return undefined;
  const entries = entriesOf(joined(replies.map(({ metadata }) => objectOf(objectOf(metadata).indices))));
  if (entries.some(([, index]) => VERSIONS.some((name) => index[name] === undefined))) return undefined;
  const indices = metadataOf(entries);
  const versions = entries.map(([name, index]) => [
    name,
    indices.get(name)?.uuid,
    index.state,
    VERSIONS.map((each) => index[each]),
  ]);
  return { indices, digest: digest(JSON.stringify(versions)), state };
};

/** Some members of each named index in the cluster state. Needs the cluster privilege `monitor`. */
export const readParts = async (
  client: ClusterClient,
  path: string,
  parts: string[],
): Promise<JsonObject[] | undefined> => {
  const reply = await get(client, `${STATE_VERSION_PATH},metadata/${path}`, {
    ...leniently('all'),
    filter_path: ['state_uuid', ...parts.map((part) => `metadata.indices.*.${part}`)].join(),
  });
  return reply && entriesOf(objectOf(reply.metadata).indices).map(([, index]) => index);
};

/** Needs `view_index_metadata`, and silently leaves out the indices for which that is missing. */
export const readWhole = async (
  client: ClusterClient,
  target: Target,
): Promise<(TargetMetadata & { size: number }) | undefined> => {
  const replies = await getForAll(client, target, (path) => `/${path}`, leniently(target.wildcards));
  if (!replies) return undefined;
  const reply = joined(replies);
  const text = sortedJson(reply);
  return { indices: metadataOf(entriesOf(reply)), digest: digest(text), size: text.length };
};

/** Like `readWhole`, without the mappings. */
export const readSettings = async (
  client: ClusterClient,
  target: Target,
): Promise<TargetMetadata | undefined> => {
  const replies = await getForAll(client, target, (path) => `/${path}/_settings`, {
    ...leniently(target.wildcards),
    filter_path: SETTING_PATHS.map((path) => `*.${path}`).join(),
  });
  return replies && { indices: metadataOf(entriesOf(joined(replies))) };
};
