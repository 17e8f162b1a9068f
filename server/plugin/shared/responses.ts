import type { Report } from '../../../common/outcome';
import type { Answer } from '../../cluster/answer';
import type { JsonObject } from '../../json/json';
import { isObject, objectOf } from '../../json/json';
import type { StrategyResponse } from './host_types';

/** Fields beside `rawResponse` that describe the answer and say nothing of who asked. */
export const replayOf = ({ warning, took, withLongNumeralsSupport }: StrategyResponse): JsonObject =>
  ({ warning, took, withLongNumeralsSupport }) as JsonObject;

/** A strategy's response for an answer that this caller did not fetch. It has no id to poll or cancel. */
export const replayed = (answer: Answer): StrategyResponse => {
  const rawResponse = answer.value();
  const { total, successful, failed } = objectOf(objectOf(rawResponse)._shards);
  return {
    rawResponse,
    isPartial: false,
    isRunning: false,
    ...(total !== undefined && { total, loaded: Number(successful) + Number(failed) }),
    ...answer.notes.replay,
  };
};

/**
 * A copy of the response that says what the cache did. The report goes first, where the browser finds it in a
 * compressed batch without inflating the rest.
 */
export const withReport = ({ rawResponse, ...rest }: StrategyResponse, report: Report): StrategyResponse => ({
  rawResponse: isObject(rawResponse) ? { query_cache: report, ...rawResponse } : rawResponse,
  ...rest,
});
