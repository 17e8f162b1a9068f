/** The secured Elasticsearch with async search: its own if it has that, and otherwise a stand-in over `_search`. */

import { randomBytes } from 'node:crypto';
import type { ServerResponse } from 'node:http';
import { systemClock } from '../../common/clock';
import { parseDuration } from '../../common/duration';
import { withTimeout } from '../../common/timers';
import { createClient, elasticsearch } from './engines';
import type { Seen } from './proxy_upstreams';
import { forward, sendJson, startRecorder, startStandIn } from './proxy_upstreams';

/** How long a real engine takes over `SLOW_QUERY`. A test has this long to act on a running search. */
const SLOW_MS = 4000;
const PRODUCT = { 'x-elastic-product': 'Elasticsearch' };
const NOTHING_YET = { timed_out: false, hits: { total: { value: 0, relation: 'gte' }, hits: [] } };

/** Matches every document. The stand-in ends it at `finish()`, and a real engine in its own time. */
export const SLOW_QUERY = { bool: { must_not: { term: { slow: true } } } };

const typedKeysOff = (text: string) => text.replace(/"[a-z_]+#/g, '"');

/** Only a slow search outlasts the wait, so that a busy machine does not change the answer. */
const waitForEnd = ({ isSlow, ended }, wait: string) =>
  isSlow || parseDuration(wait) === 0 ? withTimeout(systemClock, parseDuration(wait), () => ended) : ended;

/** Answers as Elasticsearch 8.15 does. A search with `SLOW_QUERY` ends once `gate` gives way. */
const playAsyncSearch = (gate: () => Promise<void>) => {
  const searches = new Map();

  const stateOf = ({ id, isKept, start, expiry, reply, end }) => ({
    id: isKept ? id : undefined,
    is_partial: reply?.status !== 200,
    is_running: !reply,
    start_time_in_millis: start,
    expiration_time_in_millis: expiry,
    completion_time_in_millis: end,
  });

  const send = (response: ServerResponse, search, params: URLSearchParams) => {
    const { status = 200, text, body } = search.reply ?? {};
    const state = stateOf(search);
    if (state.is_partial)
      return sendJson(response, { ...state, response: NOTHING_YET, error: body?.error }, status, PRODUCT);
    const result = params.get('typed_keys') === 'true' ? text : typedKeysOff(text);
    return sendJson(response, `${JSON.stringify(state).slice(0, -1)},"response":${result}}`, 200, PRODUCT);
  };

  const submit = async (index: string, params: URLSearchParams, seen: Seen, response: ServerResponse) => {
    const { authorization: owner = '' } = seen.headers;
    const start = Date.now();
    const expiry = start + parseDuration(params.get('keep_alive') ?? '5d');
    const isSlow = seen.text.includes(JSON.stringify(SLOW_QUERY));
    const search = { id: randomBytes(16).toString('base64'), owner, start, expiry, isSlow };
    search.ended = Promise.all([
      createClient(elasticsearch.url, { authorization: owner }).send(
        'POST',
        `/${index}/_search?typed_keys`,
        seen.text,
      ),
      isSlow && gate(),
    ]).then(([reply]) => Object.assign(search, { reply, end: Date.now() }));
    await waitForEnd(search, params.get('wait_for_completion_timeout') ?? '1s');
    search.isKept = !search.reply || params.get('keep_on_completion') === 'true';
    if (search.isKept) searches.set(search.id, search);
    send(response, search, params);
  };

  return async (seen: Seen, response: ServerResponse) => {
    const { pathname, searchParams: params } = new URL(seen.url, elasticsearch.url);
    const [, index] = /^\/([^/]+)\/_async_search$/.exec(pathname) ?? [];
    if (index) return submit(index, params, seen, response);
    const [, isStatus, id] = /^\/_async_search\/(status\/)?(.+)$/.exec(pathname) ?? [];
    if (!id) return forward(elasticsearch.url, seen, response);

    const search = searches.get(decodeURIComponent(id));
    if (!search || search.owner !== seen.headers.authorization)
      return sendJson(
        response,
        { error: { type: 'resource_not_found_exception' }, status: 404 },
        404,
        PRODUCT,
      );
    if (seen.method === 'DELETE')
      return sendJson(response, { acknowledged: searches.delete(search.id) }, 200, PRODUCT);
    if (params.has('keep_alive')) search.expiry = Date.now() + parseDuration(params.get('keep_alive'));
    if (isStatus)
      return sendJson(
        response,
        { ...stateOf(search), completion_status: search.reply?.status },
        200,
        PRODUCT,
      );
    await waitForEnd(search, params.get('wait_for_completion_timeout') ?? '0s');
    return send(response, search, params);
  };
};

/** Records what reaches the cluster. `index` must exist, with all its documents. */
export const startAsyncSearchCluster = async (index: string) => {
  const { body } = await elasticsearch.send(
    'POST',
    `/${index}/_async_search?size=0&wait_for_completion_timeout=1m`,
  );
  if (body?.response) {
    const { count } = await elasticsearch.request('GET', `/${index}/_count`);
    const script = {
      source: `long end = System.nanoTime() + params.nanos;
        while (System.nanoTime() < end) { UUID.randomUUID(); }
        emit(false);`,
      params: { nanos: Math.round((SLOW_MS * 1e6) / count) },
    };
    await elasticsearch.request('PUT', `/${index}/_mapping`, {
      runtime: { slow: { type: 'boolean', script } },
    });
    return { ...(await startRecorder(elasticsearch.url)), finish: () => undefined };
  }

  const waiting: Array<() => void> = [];
  const standIn = await startStandIn(playAsyncSearch(() => new Promise((resolve) => waiting.push(resolve))));
  return { ...standIn, finish: () => waiting.splice(0).forEach((resolve) => resolve()) };
};
