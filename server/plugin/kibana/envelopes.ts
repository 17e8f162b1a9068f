import type { Report } from '../../../common/outcome';
import { Answer } from '../../cluster/answer';
import type { JsonObject } from '../../json/json';
import { isObject, objectOf } from '../../json/json';
import type { Answered } from '../../pipeline/call';
import type { Query } from '../../query/query';
import type { StrategyOptions, StrategyResponse } from '../shared/host_types';
import { replayed, replayOf, withReport } from '../shared/responses';
import type { Dialect } from './dialects';
import type { StreamAccounting } from './streams';
import { isStream, storedStream, streamOf, streamWithReport } from './streams';

/** The options under which a strategy gives the engine's own body, parsed, and rejects on an error. */
export const PLAIN_BODY = { stream: false, legacyHitsTotal: false } as const;

/** How a caller wants its response. */
export interface ResponseForm extends StreamAccounting {
  dialect: Dialect;
  options: StrategyOptions;
}

/** In Kibana 8.3 the EQL strategy gives the client's whole result, with the caller's headers in it. */
const isTransportResult = (raw: JsonObject): boolean => isObject(raw.body) && 'statusCode' in raw;

/** The answer in a finished response, without the id of its search. */
export const answerIn = (response: StrategyResponse): Answer => {
  const raw = objectOf(response.rawResponse);
  const inTransportResult = isTransportResult(raw) || undefined;
  const { id, ...body } = inTransportResult ? objectOf(raw.body) : raw;
  // The core judges by the body, and the DSL has this flag only in its wrapper.
  if (response.isPartial) body.is_partial = true;
  return Answer.fromValue(body, { replay: { ...replayOf(response), inTransportResult } });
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
  form: ResponseForm,
): StrategyResponse => {
  const { dialect, options } = form;
  const wantsNumber = dialect.language === 'dsl' && options.legacyHitsTotal !== false;
  const shaped = wantsNumber ? withLegacyTotal(response) : response;
  const marked = report ? withReport(shaped, report) : shaped;
  if (!options.stream || dialect.streams !== 'bare') return marked;
  const body = Buffer.from(JSON.stringify(marked.rawResponse));
  // The route makes a header of `requestParams`, which therefore has to be there.
  return {
    requestParams: {},
    ...marked,
    rawResponse: streamOf([body], body, marked.warning, form),
  };
};

/** The response for an answer that the caller's own search did not give. It has no id for a session to save. */
export const presentAnswer = (
  { answer, report }: Answered,
  query: Query,
  form: ResponseForm,
): StrategyResponse => {
  const { dialect, options } = form;
  const requestParams = { method: 'POST', path: dialect.path(query) };
  if (options.stream && dialect.streams && (report.status === 'hit' || report.status === 'stale')) {
    const rawResponse = storedStream(
      answer.bytes(),
      report,
      dialect.streams === 'wrapped',
      answer.notes.replay?.warning,
      form,
    );
    return { rawResponse, isPartial: false, isRunning: false, requestParams };
  }
  const { inTransportResult, rawResponse, ...rest } = replayed(answer);
  const response = {
    ...rest,
    rawResponse: inTransportResult ? { body: rawResponse, statusCode: 200 } : rawResponse,
    isPartial: objectOf(rawResponse).is_partial === true,
    requestParams,
  };
  return present(response, report, form);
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
    ? { ...response, rawResponse: streamWithReport(rawResponse, report, dialect.streams === 'wrapped') }
    : withReport(response, report);
};
