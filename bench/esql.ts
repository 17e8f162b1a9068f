import { setTimeout as sleep } from 'node:timers/promises';
import { systemClock } from '../common/clock';
import { DAY, SECOND } from '../common/duration';
import { credentialsOf } from '../scripts/engines/accounts';
import { createLiveWriter, writeLogs } from '../scripts/workload/log_writer';
import { withProgress } from '../scripts/workload/progress';
import { WEB_LOG_MAPPINGS } from '../scripts/workload/web_logs';
import type { Client } from './support';
import { createClient, formatMillis, formatTable, median, startBuiltProxy } from './support';

const INDEX = `bench-esql-${process.pid}`;
const WINDOW = 7 * DAY;
const AUTO_BUCKET = 'BUCKET(@timestamp, 75, ?t_start, ?t_end)';
const CHARTS = [
  `STATS requests = COUNT(*), bytes = SUM(bytes) BY time = ${AUTO_BUCKET}, response | SORT time`,
  `STATS visitors = COUNT_DISTINCT(clientip), p95 = PERCENTILE(duration_ms, 95) BY time = ${AUTO_BUCKET} | SORT time`,
  'WHERE response >= "400" | STATS errors = COUNT(*) BY time = BUCKET(@timestamp, 1 hour), host | SORT time | LIMIT 10000',
  'STATS duration = AVG(duration_ms), requests = COUNT(*) BY geo.dest | SORT requests DESC | LIMIT 10',
  'EVAL kb = bytes / 1024.0 | STATS kb = SUM(kb) BY machine.os, extension | SORT kb DESC | LIMIT 20',
  'STATS requests = COUNT(*), size = AVG(bytes), slowest = MAX(duration_ms)',
];
const WARM_UP_LOOKS = 10;

/** Sends the six charts at once, as Kibana does. */
const look = async (client: Client): Promise<{ millis: number; merged: number }> => {
  const [from, to] = [Date.now() - WINDOW, Date.now()].map((at) => new Date(at).toISOString());
  const startedAt = performance.now();
  const replies = await Promise.all(
    CHARTS.map((chart) =>
      client.send('POST', '/_query/async?drop_null_columns=true', {
        query: `FROM ${INDEX} | ${chart}`,
        params: [{ t_start: from }, { t_end: to }],
        filter: { range: { '@timestamp': { gte: from, lte: to, format: 'strict_date_optional_time' } } },
        wait_for_completion_timeout: '5m',
      }),
    ),
  );
  const failed = replies.find(({ status }) => status !== 200);
  if (failed) throw new Error(`A chart failed: ${failed.text}`);
  const merged = replies.filter(({ headers }) => String(headers['cache-status']).endsWith('partial')).length;
  return { millis: performance.now() - startedAt, merged };
};

const measure = async (engine: Client, proxy: Client, looks: number): Promise<void> => {
  const first = await look(proxy);
  const [direct, cached]: [number[], number[]] = [[], []];
  let merged = 0;
  for (let count = -WARM_UP_LOOKS; count < looks; count++) {
    const theirs = await look(engine);
    await sleep(SECOND);
    const ours = await look(proxy);
    if (count < 0) continue;
    direct.push(theirs.millis);
    cached.push(ours.millis);
    merged += ours.merged;
  }
  const rowOf = (name: string, times: number[]): string[] => [
    name,
    ...[median(times), Math.min(...times), Math.max(...times)].map(formatMillis),
  ];
  console.log(
    formatTable(['Six charts', 'Median', 'Least', 'Most'], [rowOf('Direct', direct), rowOf('exact', cached)]),
  );
  console.log(`\n${(median(direct) / median(cached)).toFixed(1)} times as fast, over ${looks} looks.`);
  console.log(
    `${merged} of ${looks * CHARTS.length} answers were top-ups. The first look took ${formatMillis(first.millis)}.`,
  );
};

export const run = async ({ quick }: { quick: boolean }): Promise<void> => {
  const url = process.env.TEST_ESQL_URL;
  if (url === undefined)
    return console.log('Not run: it needs an Elasticsearch with ES|QL at TEST_ESQL_URL.');
  const engine = createClient(url, credentialsOf('admin'));
  const documents = quick ? 100_000 : 2_000_000;
  const feed = { indexAt: () => INDEX, perDay: (documents * DAY) / WINDOW };
  const proxy = await startBuiltProxy(url, systemClock, {
    rules: [{ id: 'all', ttl: 'exact', slices: 'always' }],
  });
  let timer: NodeJS.Timeout | undefined;
  try {
    await engine.request('PUT', `/${INDEX}`, {
      settings: { number_of_replicas: 0 },
      mappings: WEB_LOG_MAPPINGS,
    });
    const start = Date.now();
    await withProgress(`Loading ${documents} documents`, (onProgress) =>
      writeLogs(engine, feed, [start - WINDOW, start], onProgress),
    );
    const writer = createLiveWriter(engine, feed, start);
    await writer.writeUntil(Date.now());
    timer = setInterval(() => void writer.writeUntil(Date.now()), SECOND);
    await measure(engine, createClient(proxy.url, credentialsOf('admin')), quick ? 5 : 30);
    clearInterval(timer);
    await writer.writeUntil(0);
  } finally {
    clearInterval(timer);
    await proxy.stop();
    await engine.send('DELETE', `/${INDEX}`);
  }
};
