import { setTimeout as sleep } from 'node:timers/promises';
import { MINUTE, SECOND } from '../common/duration';
import type { Report } from '../common/outcome';
import type { LiveWriter } from '../scripts/workload/log_writer';
import { createLiveWriter, putLogTemplate, writeLogs } from '../scripts/workload/log_writer';
import { withProgress } from '../scripts/workload/progress';
import { DAY, HISTORY } from '../scripts/workload/web_logs';
import { VIEWER_PAUSE } from './replay/measure';
import type { Client } from './support';
import {
  createClient,
  dashboardPanels,
  formatMillis,
  formatTable,
  mean,
  median,
  percentile,
} from './support';

const INDEX = 'query-cache-bench';
/** They warm the engine's and Kibana's code, and pass the cache by. */
const WARM_UPS = 12;
/** With the plugin, one TTL of the defaults and the renewal that ends it. Without, a sample. */
const SPANS = { cached: 5 * MINUTE + 2 * VIEWER_PAUSE, direct: 2 * MINUTE, quick: 30 * SECOND };

interface Envelope {
  id?: string;
  isRunning?: boolean;
  rawResponse: { query_cache?: Report };
}

const clientFor = (address: string, headers: Record<string, string> = {}): Client => {
  const { origin, username, password } = new URL(address);
  const login = Buffer.from(decodeURIComponent(`${username}:${password}`)).toString('base64');
  return createClient(origin, { ...headers, ...(username && { authorization: `Basic ${login}` }) });
};

/** Loads the log, or carries on where an earlier run left it. */
const continueLog = async (cluster: Client, documents: number): Promise<LiveWriter> => {
  const feed = { perDay: (documents * DAY) / HISTORY, indexAt: () => INDEX };
  await putLogTemplate(cluster, INDEX);
  const { aggregations } = await cluster.request<{ aggregations?: { last: { value: number | null } } }>(
    'POST',
    `/${INDEX}/_search?ignore_unavailable=true`,
    { size: 0, aggs: { last: { max: { field: '@timestamp' } } } },
  );
  const now = Date.now();
  const from = Math.max(now - HISTORY, (aggregations?.last.value ?? 0) + 1);
  await withProgress(`Loading ${INDEX}`, (onProgress) => writeLogs(cluster, feed, [from, now], onProgress));
  return createLiveWriter(cluster, feed, now);
};

/** Polls without the pauses that a browser makes, which would flatter the cache. */
const search = async (kibana: Client, params: object): Promise<string> => {
  let reply = await kibana.request<Envelope>('POST', '/internal/search/ese', { params });
  while (reply.isRunning)
    reply = await kibana.request('POST', `/internal/search/ese/${reply.id}`, { params });
  return reply.rawResponse.query_cache?.status ?? 'without the plugin';
};

const refresh = (kibana: Client, more: object = {}): Promise<string[]> =>
  Promise.all(
    dashboardPanels({ now: Date.now() }).map(({ body }) => search(kibana, { index: INDEX, body, ...more })),
  );

export const run = async ({ quick }: { quick: boolean }): Promise<void> => {
  const { KIBANA_URL, CLUSTER_URL } = process.env;
  if (!KIBANA_URL || !CLUSTER_URL) {
    return console.log(
      'Not run: set KIBANA_URL and CLUSTER_URL to a Kibana and its cluster that are only for testing.',
    );
  }
  const kibana = clientFor(KIBANA_URL, {
    'kbn-xsrf': 'true',
    'elastic-api-version': '1',
    'x-elastic-internal-origin': 'Kibana',
  });
  const writer = await continueLog(clientFor(CLUSTER_URL), quick ? 100_000 : 2_000_000);
  const hasPlugin = (await kibana.send('GET', '/api/query_cache/stats')).status === 200;
  for (let round = 0; round < WARM_UPS; round++) await refresh(kibana, { request_cache: false });

  const times: number[] = [];
  const counts = new Map<string, number>();
  const end = performance.now() + (quick ? SPANS.quick : hasPlugin ? SPANS.cached : SPANS.direct);
  while (performance.now() < end) {
    await writer.writeUntil(Date.now());
    const startedAt = performance.now();
    const statuses = await refresh(kibana);
    times.push(performance.now() - startedAt);
    for (const status of statuses) counts.set(status, (counts.get(status) ?? 0) + 1);
    await sleep(VIEWER_PAUSE);
  }
  const figures = [mean(times), median(times), percentile(times, 0.95), Math.max(...times)].map(formatMillis);
  const answers = [...counts].map(([status, count]) => `${count} ${status}`).join(', ');
  console.log(
    formatTable(
      ['Refreshes', 'Mean', 'Median', 'p95', 'Slowest', 'Answers'],
      [[String(times.length), ...figures, answers]],
    ),
  );
};
