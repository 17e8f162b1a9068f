/** The three front ends behind one interface, so that one suite can hold them to the same behaviour. */

import { REFRESH_HEADER } from '../../common/host_protocol';
import { stringifyJson } from '../../server/json/json';
import { parseAnswer } from '../../server/json/parse';
import { PASSWORD } from '../support/engines';
import { startKibana } from '../support/kibana';
import { startOsd } from '../support/osd';
import { startTestProxy, statusOf } from '../support/proxy';

const overHost = (host, how) => ({
  logs: host.logs,
  stop: host.stop,
  purge: host.contract.purge,
  api: (method, path, body) => host.api(method, path, { body }),
  async search(index, body, { headers, params, fresh, signal, onId }) {
    const response = await host.search(
      { params: { index, body: how.asSent(body), ...params } },
      {
        strategy: how.strategy,
        onId,
        headers: { ...headers, ...(fresh && { [REFRESH_HEADER]: 'true' }) },
        options: { ...how.options, abortSignal: signal },
      },
    );
    const { query_cache: report, ...answer } = response.rawResponse;
    return { ...report, ageMs: report?.age_ms, answer, everything: stringifyJson(response) };
  },
});

/** Kibana reads JSON into doubles, so a long integer reaches its search strategies only as text. */
const withLongsAsText = (body) =>
  JSON.parse(JSON.stringify(body, (_key, value) => (typeof value === 'bigint' ? String(value) : value)));

/** Polls as the browser does: one that leaves while it holds an id deletes the search. */
const withBrowserPolling = (host) => ({
  ...host,
  async search(request, { onId, ...how }) {
    let response = await host.send(request, how);
    while (response.isRunning) {
      onId?.();
      if (how.options.abortSignal?.aborted) {
        await host.cancel(response.id, { headers: how.headers });
        throw new Error('The viewer has left');
      }
      const options = { ...how.options, abortSignal: undefined };
      response = await host.send({ ...request, id: response.id }, { ...how, options });
    }
    return response;
  },
});

const kibana = {
  name: 'the Kibana plugin',
  parse: JSON.parse,
  givesIds: true,
  start: async (options) =>
    overHost(withBrowserPolling(await startKibana(options)), {
      options: { legacyHitsTotal: false },
      asSent: withLongsAsText,
    }),
};

const osd = {
  name: 'the OpenSearch Dashboards plugin',
  parse: parseAnswer,
  start: async (options) =>
    overHost(await startOsd(options), { strategy: 'opensearch-with-long-numerals', asSent: (body) => body }),
};

const proxy = {
  name: 'the proxy',
  parse: parseAnswer,
  async start({ engineUrl, security, settings, clock }) {
    const probeAuth = security ? { username: 'monitor', password: PASSWORD } : undefined;
    const { client, admin, cache, logs, close } = await startTestProxy(
      { upstream: engineUrl, probeAuth, ...settings },
      { clock },
    );
    return {
      logs,
      stop: close,
      purge: cache.purge,
      api: (method, path, body) => admin().send(method, `/${path}`, body),
      async search(index, body, { headers, params = {}, fresh, signal }) {
        const reply = await client({ ...headers, ...(fresh && { 'cache-control': 'no-cache' }) }).send(
          'POST',
          `/${index}/_search?${new URLSearchParams(params)}`,
          stringifyJson(body),
          { signal },
        );
        if (reply.status !== 200) throw Object.assign(new Error(reply.text), { statusCode: reply.status });
        const [status, reason] = statusOf(reply).split(': ');
        const ageMs = Number(reply.headers.age) * 1000;
        return { status, reason, ageMs, answer: parseAnswer(reply.text), everything: JSON.stringify(reply) };
      },
    };
  },
};

export const FRONT_ENDS = [proxy, kibana, osd];
