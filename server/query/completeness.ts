import type { Json, JsonObject } from '../json/json';
import { isObject, objectOf } from '../json/json';
import { parseDigits } from './instant';
import type { Query } from './query';

const isAboveZero = (count: Json | undefined): boolean => (parseDigits(count) ?? 0) > 0;
const hasMembers = (list: Json | undefined): boolean => Array.isArray(list) && list.length > 0;

/** A shard that is unassigned is missing from `successful` without being counted as failed. */
const lostSome = ({ total, successful, failed, failures }: JsonObject): boolean =>
  isAboveZero(failed) || hasMembers(failures) || Number(successful) < Number(total);

const lostClusters = (clusters: JsonObject): boolean =>
  lostSome(clusters) || [clusters.skipped, clusters.partial, clusters.running].some(isAboveZero);

/** Whether an answer is whole and final, and holds no handle that belongs to one caller. */
export const isComplete = (answer: Json, { body, params }: Query): boolean => {
  if (!isObject(answer)) return false;
  // OpenSearch 3 also sets `terminated_early` on complete answers.
  const cutShort =
    answer.terminated_early === true && isAboveZero(params.terminate_after ?? body.terminate_after);
  return !(
    cutShort ||
    [answer.timed_out, answer.is_partial, answer.is_running].includes(true) ||
    [answer._scroll_id, answer.pit_id, answer.cursor].some((handle) => typeof handle === 'string') ||
    (answer.error ?? null) !== null ||
    lostSome(objectOf(answer._shards)) ||
    lostSome(objectOf(answer._nodes)) ||
    lostClusters(objectOf(answer._clusters)) ||
    hasMembers(answer.shard_failures) ||
    hasMembers(answer.failures)
  );
};
