import type { Report } from '../../common/outcome';
import type { JsonObject, Query } from '../cache';
import { Answer, isObject, objectOf } from '../cache';
import type { StrategyOptions, StrategyResponse } from '../host/host_types';
import { replayed, replayOf, withReport } from '../host/responses';
import type { Dialect } from './dialects';
import { isStream, streamOf, streamWithReport } from './streams';

/** The options under which a strategy gives the engine's own body, parsed, and rejects on an error. */
export const PLAIN_BODY = { stream: false, legacyHitsTotal: false } as const;

/** The response that each answer came in. Only the caller whose search it was is given that very answer. */
const envelopes = new WeakMap<Answer, StrategyResponse>();

/** In Kibana 8.3 the EQL strategy gives the client's whole result, with the caller's headers in it. */
const isTransportResult = (raw: JsonObject): boolean => isObject(raw.body) && 'statusCode' in raw;

/** The answer in a finished response, without the id of its search. */
export const answerIn = (response: StrategyResponse, { isOwn }: { isOwn: boolean }): Answer => {
  const raw = objectOf(response.rawResponse);
  const inTransportResult = isTransportResult(raw) || undefined;
  const { id, ...body } = inTransportResult ? objectOf(raw.body) : raw;
  // The core judges by the body, and the DSL has this flag only in its wrapper.
  if (response.isPartial) body.is_partial = true;
  const answer = Answer.fromValue(body, { replay: { ...replayOf(response), inTransportResult } });
  if (isOwn) envelopes.set(answer, response);
  return answer;
};

/** The caller's own response if their search ran, with its id, so that their session can be saved. */
export const responseFor = (answer: Answer, dialect: Dialect, query: Query): StrategyResponse => {
  const own = envelopes.get(answer);
  if (own) return own;
  const { inTransportResult, rawResponse, ...rest } = replayed(answer);
  return {
    ...rest,
    rawResponse: inTransportResult ? { body: rawResponse, statusCode: 200 } : rawResponse,
    isPartial: objectOf(rawResponse).is_partial === true,
    requestParams: { method: 'POST', path: dialect.path(query) },
  };
};

const withLegacyTotal = (response: StrategyResponse): StrategyResponse => {
  const raw = objectOf(response.rawResponse);
  const hits = objectOf(raw.hits);
  if (!isObject(hits.total)) return response;
  return { ...response, rawResponse: { ...raw, hits: { ...hits, total: hits.total.value } } };
};

/** Turns a response that was fetched with `PLAIN_BODY` into the form that the caller asked for. */
export const present = (
  response: StrategyResponse,
  report: Report | undefined,
  dialect: Dialect,
  options: StrategyOptions,
): StrategyResponse => {
  const wantsNumber = dialect.language === 'dsl' && options.legacyHitsTotal !== false;
  const shaped = wantsNumber ? withLegacyTotal(response) : response;
  const marked = report ? withReport(shaped, report) : shaped;
  if (!options.stream || !dialect.mustStream) return marked;
  // The route makes a header of `requestParams`, which therefore has to be there.
  return { requestParams: {}, ...marked, rawResponse: streamOf(marked.rawResponse, marked.warning) };
};

/** Adds the report to the last response of a search that went around the cache, in whatever form it has. */
export const markBypassed = (
  response: StrategyResponse,
  report: Report,
  dialect: Dialect,
): StrategyResponse => {
  if (response.isRunning) return response;
  const { rawResponse } = response;
  return isStream(rawResponse)
    ? { ...response, rawResponse: streamWithReport(rawResponse, report, dialect.language === 'dsl') }
    : withReport(response, report);
};
