/** Stand-ins for Kibana's own search strategies, which behave as those of the version given. */

import { randomUUID } from 'node:crypto';
import { Readable } from 'node:stream';
import { defer, EMPTY, expand, from, mergeMap, timer } from 'rxjs';
import { DAY, MINUTE, parseDuration } from '../../common/duration';
import { searchPath } from './kibana_and_osd';

const POLL_INTERVAL_MS = 20;
const SESSION_KEEP_ALIVE_MS = 7 * DAY;
const BODY_KEYS = ['query', 'aggs', 'size', 'sort', 'pit', 'runtime_mappings', 'fields', '_source'];

const split = (params, isBodyKey) => {
  const { index, body, ...rest } = params;
  const pick = (wanted) =>
    Object.fromEntries(Object.entries(rest).filter(([key]) => isBodyKey(key) === wanted));
  return { index, body: { ...body, ...pick(true) }, query: pick(false) };
};

const dslCall = (params, frozen) => {
  const defaults = {
    ignore_unavailable: true,
    track_total_hits: true,
    ...(frozen && { ignore_throttled: false }),
  };
  const { index, ...call } = split({ ...defaults, ...params }, (key) => BODY_KEYS.includes(key));
  return { method: 'POST', path: searchPath(index), ...call };
};

const textCall = (path) => (params) => {
  const { index, ...call } = split(params, (key) => key !== 'dropNullColumns');
  return { method: 'POST', path: index ? searchPath(index, path) : `/${path}`, ...call };
};

const shimTotal = (body, { legacyHitsTotal = true }) =>
  legacyHitsTotal
    ? { ...body, hits: { ...body.hits, total: body.hits?.total?.value ?? body.hits?.total } }
    : body;

const totals = ({ _shards }) =>
  _shards && { total: _shards.total, loaded: _shards.successful + _shards.failed };

const byteStream = (body, headers) => {
  const bytes = Buffer.from(JSON.stringify(body));
  const pieces = [bytes.subarray(0, 9), bytes.subarray(9, 70), bytes.subarray(70)];
  return Object.assign(Readable.from(pieces, { objectMode: false }), {
    statusCode: 200,
    headers: { 'content-type': 'application/json', 'content-length': String(bytes.length), ...headers },
  });
};

/** What a strategy sends as `keep_alive`. Old versions keep all of a session's searches, and ignore `transport`. */
const keepAliveOf = ({ isPoll, isOld, inSession }, { isStored, isSearchStored, isRestore, transport }) => {
  if (!isOld && 'keep_alive' in (transport?.querystring ?? {})) return transport.querystring.keep_alive;
  if (!inSession || !(isOld || isStored)) return MINUTE;
  return isPoll && (isOld || isSearchStored || isRestore) ? undefined : SESSION_KEEP_ALIVE_MS;
};

/**
 * The engines that tests can run have no async search, so it is played here over plain searches. As in Elasticsearch,
 * the last `keep_alive` holds, even if it is shorter than the one before.
 */
const asyncSearches = (waitMs) => {
  const held = new Map();
  const cancelled = [];
  const owned = (id, { request }) => {
    const search = held.get(id);
    if (!search || search.owner !== request.headers.authorization) {
      throw Object.assign(new Error(`No search ${id}`), { statusCode: 404 });
    }
    return search;
  };
  const progress = async (id, search, wait, keep) => {
    let pause;
    const waited = new Promise(
      (resolve) => (pause = setTimeout(resolve, wait ? parseDuration(wait) : waitMs)),
    );
    const reply = await Promise.race([search.reply, waited]).finally(() => clearTimeout(pause));
    if (!reply || keep) held.set(id, search);
    return { id: !reply || keep ? id : undefined, running: !reply, ...reply };
  };
  return {
    held,
    cancelled,
    async submit(call, { wait, keep, keepAliveMs, resetsAtEnd }, { abortSignal }, deps) {
      const controller = new AbortController();
      const abort = () => controller.abort();
      const reply = deps.esClient.asCurrentUser.call({ ...call, signal: controller.signal });
      abortSignal?.addEventListener('abort', abort);
      const search = { owner: deps.request.headers.authorization, reply, abort, keepAliveMs, polls: 0 };
      // When SQL or EQL ends, the engine itself goes back to the `keep_alive` of the submit.
      if (resetsAtEnd) reply.then(() => Object.assign(search, { keepAliveMs })).catch(() => undefined);
      return progress(randomUUID(), search, wait, keep).finally(() =>
        abortSignal?.removeEventListener('abort', abort),
      );
    },
    async get(id, { wait, keepAliveMs }, deps) {
      const search = owned(id, deps);
      search.polls += 1;
      search.keepAliveMs = keepAliveMs ?? search.keepAliveMs;
      return progress(id, search, wait, true);
    },
    async cancel(id, deps) {
      owned(id, deps).abort();
      held.delete(id);
      cancelled.push(id);
    },
  };
};

/** @param waitMs How long an async search is waited for, unless the request says. */
export const kibanaStrategies = (version, waitMs) => {
  const isOld = version.startsWith('8.3.');
  const streams = !isOld && !version.startsWith('8.12.');
  const searches = asyncSearches(waitMs);
  const frozen = (deps) => deps.uiSettingsClient.get('search:includeFrozen');
  const warningOf = ({ headers }) => headers?.warning && { warning: headers.warning };

  const synchronous = (callOf, shape) => ({
    search: (request, options, deps) =>
      from(
        deps.esClient.asCurrentUser
          .call({ ...callOf(request.params), signal: options.abortSignal })
          .then((reply) => ({
            rawResponse: shape(reply.body, options),
            isPartial: false,
            isRunning: false,
            ...totals(reply.body),
            ...warningOf(reply),
          })),
      ),
  });

  const asynchronous = (callOf, respond, { inSessions = false, heedsSignal = true } = {}) => ({
    search(request, given, deps) {
      const options = heedsSignal ? given : { ...given, abortSignal: undefined };
      const { wait_for_completion_timeout: wait, keep_on_completion: keep, ...params } = request.params ?? {};
      let { id } = request;
      const step = async () => {
        const inSession = inSessions && !!options.sessionId;
        const keepAliveMs = keepAliveOf({ isPoll: !!id, isOld, inSession }, options);
        const state = id
          ? await searches.get(id, { wait: isOld ? undefined : wait, keepAliveMs }, deps)
          : await searches.submit(
              callOf(params, await frozen(deps)),
              { wait, keep: keep ?? inSession, keepAliveMs, resetsAtEnd: !inSessions },
              options,
              deps,
            );
        id = state.id;
        const flags = { isPartial: state.running, isRunning: state.running };
        return { id, ...flags, ...warningOf(state), ...respond(state, options) };
      };
      options.abortSignal?.addEventListener(
        'abort',
        () => id && !(inSessions && options.isStored) && searches.cancel(id, deps).catch(() => undefined),
      );
      return defer(step).pipe(
        expand(({ isRunning }) => (isRunning ? timer(POLL_INTERVAL_MS).pipe(mergeMap(step)) : EMPTY)),
      );
    },
    cancel: (id, _options, deps) => searches.cancel(id, deps),
    extend: async (id, keepAlive, _options, deps) =>
      void (await searches.get(id, { keepAliveMs: parseDuration(keepAlive) }, deps)),
  });

  const bare = ({ id, running, body }) => ({ id, is_running: running, is_partial: running, ...body });
  const ese = (state, options) => {
    const response = state.body ?? { hits: { total: { value: 0, relation: 'gte' }, hits: [] } };
    if (streams && options.stream)
      return { rawResponse: byteStream(bare({ ...state, body: { response } }), state.headers) };
    // Some builds that stream leave `hits.total` to the browser, even when they do not stream.
    return { rawResponse: streams ? response : shimTotal(response, options), ...totals(response) };
  };
  const esql = (state, { stream }) => ({
    rawResponse: stream ? byteStream(bare(state), state.headers) : bare(state),
    requestParams: { method: 'POST', path: '/_query/async' },
  });
  const eql = (state) => ({
    rawResponse: isOld
      ? { body: bare(state), statusCode: 200, meta: { secret: 'of the first caller' } }
      : bare(state),
  });

  return {
    searches,
    originals: {
      ese: asynchronous(dslCall, ese, { inSessions: true }),
      es: synchronous(dslCall, shimTotal),
      sql: asynchronous(textCall('_sql'), (state) => ({ rawResponse: bare(state), took: 5 })),
      eql: asynchronous(textCall('_eql/search'), eql),
      ...(!isOld && { esql: synchronous(textCall('_query'), (body) => body) }),
      ...(streams && {
        esql_async: asynchronous(textCall('_query'), esql, { inSessions: true, heedsSignal: false }),
      }),
    },
  };
};
