import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { createServer, request } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { bundleProxy } from '../test/support/proxy_bundle';
import { formatTable, median } from './support/figures';
import { startWatchedProxy } from './support/watched_proxy';

const MB = 1_000_000;
const HEAP_MB = 512;
const TARGETS = { residentMb: 600, healthMs: 3000 };
/** How long the mock engine takes over a search, so that all of a burst are running at once. */
const SEARCH_MS = 500;
/** A stalled reader takes the head of its answer, and the rest only after this long. */
const STALL_MS = 5000;

interface Burst {
  name: string;
  searches: number;
  answerBytes: number;
  requestBytes?: number;
  /** Without it, an answer comes with its length. */
  transfer?: 'chunked' | 'gzip';
  endpoint?: '_msearch';
  stalls?: boolean;
  heapMb?: number;
}

const LARGE_ANSWERS = { searches: 200, answerBytes: 5 * MB };
const LARGE_REQUESTS = { searches: 60, answerBytes: 2000, requestBytes: 1.9 * MB };
const BURSTS: Burst[] = [
  { name: '200 answers of 5 MB', ...LARGE_ANSWERS },
  { name: 'The same, chunked', ...LARGE_ANSWERS, transfer: 'chunked' },
  { name: 'The same, gzip', ...LARGE_ANSWERS, transfer: 'gzip' },
  { name: 'The same, `_msearch`', ...LARGE_ANSWERS, endpoint: '_msearch' },
  { name: '60 requests of 1.9 MB', ...LARGE_REQUESTS },
  { name: '50 stalled readers of 10 MB', searches: 50, answerBytes: 10 * MB, stalls: true },
  // The budget and the store grow with the heap, so the target for memory does not apply to these.
  { name: '200 answers of 5 MB, heap of 4 GB', ...LARGE_ANSWERS, heapMb: 4096 },
  { name: '60 requests of 1.9 MB, heap of 4 GB', ...LARGE_REQUESTS, heapMb: 4096 },
];

const listOf = (bytes: number, member: (n: number) => string): string => {
  const members: string[] = [];
  for (let length = 0; length < bytes; length += (members.at(-1)?.length ?? 0) + 1)
    members.push(member(members.length));
  return members.join();
};

const digestOf = async (stream: IncomingMessage): Promise<string> => {
  const hash = createHash('sha1');
  for await (const chunk of stream) hash.update(chunk as Buffer);
  return hash.digest('hex');
};

/** Each answer names the digest of its request, so a caller can tell that both arrived whole. */
const answersFor = ({ answerBytes, transfer, endpoint }: Burst): ((digest: string) => Buffer[]) => {
  const encode = (text: string): Buffer => (transfer === 'gzip' ? gzipSync(text) : Buffer.from(text));
  const [open, close] = endpoint ? ['{"took":500,"responses":[', ',"status":200}]}'] : ['', '}'];
  const buckets = listOf(answerBytes, (n) => `{"key":"host-${n}","doc_count":${(n * 7919) % 1000}}`);
  const rest = encode(`"aggregations":{"hosts":{"buckets":[${buckets}]}}${close}`);
  const shards = '"_shards":{"total":1,"successful":1,"failed":0}';
  return (digest) => [encode(`${open}{"took":500,"timed_out":false,${shards},"request":"${digest}",`), rest];
};

const startEngine = async ({ transfer }: Burst, answerTo: (digest: string) => Buffer[]) => {
  let searches = 0;
  const answer = async (incoming: IncomingMessage, response: ServerResponse): Promise<unknown> => {
    const digest = await digestOf(incoming);
    response.setHeader('content-type', 'application/json');
    if (!/^\/logs\/_m?search$/.test(incoming.url ?? ''))
      return response.writeHead(incoming.url === '/' ? 200 : 404).end('{}');
    searches += 1;
    await sleep(SEARCH_MS);
    const parts = answerTo(digest);
    const length = parts.reduce((sum, part) => sum + part.length, 0);
    if (transfer === 'gzip') response.setHeader('content-encoding', 'gzip');
    if (transfer !== 'chunked') response.setHeader('content-length', length);
    for (const part of parts) response.write(part);
    return response.end();
  };
  const server = createServer((incoming, response) => void answer(incoming, response).catch(() => undefined));
  // The proxy is the one to close idle connections.
  server.keepAliveTimeout = 0;
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return { url, searches: () => searches, stop: () => void server.close() };
};

const bodiesFor = ({ searches, requestBytes = 100, endpoint }: Burst): Buffer[] => {
  const terms = listOf(requestBytes, (n) => `"u${n}"`);
  const aggs = '"aggs":{"hosts":{"terms":{"field":"host","size":200000}}}';
  return Array.from({ length: searches }, (_, n) => {
    const body = `{"size":0,"query":{"terms":{"user":["only-${n}",${terms}]}},${aggs}}`;
    return Buffer.from(endpoint ? `{}\n${body}\n` : body);
  });
};

/** Compares as it reads, so that the callers themselves hold next to nothing. */
const hasBytes = async (stream: IncomingMessage, [head, rest]: Buffer[]): Promise<boolean> => {
  if (!head || !rest) return false;
  let at = 0;
  for await (const chunk of stream as AsyncIterable<Buffer>) {
    const inHead = head.subarray(at, at + chunk.length);
    const from = Math.max(0, at - head.length);
    const inRest = rest.subarray(from, from + chunk.length - inHead.length);
    if (!inHead.equals(chunk.subarray(0, inHead.length)) || !inRest.equals(chunk.subarray(inHead.length)))
      return false;
    at += chunk.length;
  }
  return at === head.length + rest.length;
};

const runBurst = async (burst: Burst, script: string, folder: string) => {
  const answerTo = answersFor(burst);
  const bodies = bodiesFor(burst);
  const expected = bodies.map((body) => answerTo(createHash('sha1').update(body).digest('hex')));
  const engine = await startEngine(burst, answerTo);
  const proxy = await startWatchedProxy({
    script,
    folder,
    upstream: engine.url,
    heapMb: burst.heapMb ?? HEAP_MB,
  });
  const headers = {
    'content-type': 'application/json',
    ...(burst.transfer === 'gzip' && { 'accept-encoding': 'gzip' }),
  };
  const ask = async (body: Buffer, n: number): Promise<{ isRight: boolean; isMiss: boolean }> => {
    const url = `${proxy.url}/logs/${burst.endpoint ?? '_search'}`;
    const sent = request(url, { method: 'POST', headers }).on('error', () => undefined);
    const [response] = (await once(sent.end(body), 'response')) as [IncomingMessage];
    if (burst.stalls) await sleep(STALL_MS);
    const isRight = (await hasBytes(response, expected[n] ?? [])) && response.statusCode === 200;
    return { isRight, isMiss: response.headers['cache-status'] === 'query-cache; fwd=miss' };
  };
  const startedAt = performance.now();
  const results = await Promise.all(bodies.map((body, n) => ask(body, n).catch(() => undefined)));
  const seconds = (performance.now() - startedAt) / 1000;
  const watched = await proxy.stop();
  engine.stop();
  return {
    ...watched,
    seconds,
    right: results.filter((result) => result?.isRight).length,
    misses: results.filter((result) => result?.isMiss).length,
    searches: engine.searches(),
  };
};

const spread = (values: number[], digits = 0): string => {
  const [middle, least, most] = [median(values), Math.min(...values), Math.max(...values)].map((value) =>
    value.toFixed(digits),
  );
  return least === most ? `${middle}` : `${middle} (${least}–${most})`;
};

export const run = async ({ quick }: { quick: boolean }): Promise<void> => {
  const folder = await mkdtemp(join(tmpdir(), 'query-cache-bench-'));
  const rows: string[][] = [];
  try {
    const script = await bundleProxy(folder);
    for (const full of BURSTS) {
      const burst = quick ? { ...full, searches: full.searches / 10 } : full;
      const runs: Array<Awaited<ReturnType<typeof runBurst>>> = [];
      while (runs.length < (quick ? 1 : 3)) runs.push(await runBurst(burst, script, folder));
      const deaths = runs.filter(({ died }) => died).length;
      const isMet = runs.every(
        ({ right, residentMb, healthMs, died }) =>
          !died &&
          right === burst.searches &&
          (burst.heapMb !== undefined || residentMb < TARGETS.residentMb) &&
          healthMs < TARGETS.healthMs,
      );
      const columns = ['right', 'misses', 'searches', 'residentMb', 'healthMs', 'seconds'] as const;
      const figures = columns.map((column) =>
        spread(
          runs.map((each) => each[column]),
          Number(column === 'seconds'),
        ),
      );
      rows.push([burst.name, ...figures, deaths > 0 ? `died ${deaths}×` : isMet ? 'met' : 'missed']);
    }
  } finally {
    await rm(folder, { recursive: true });
  }
  console.log(
    `Distinct searches at once, through a new proxy with default settings and a heap of ${HEAP_MB} MB. Median (range).`,
  );
  console.log(
    `Targets, for every run: all answers right, under ${TARGETS.residentMb} MB resident (in that heap), health within ${TARGETS.healthMs} ms.\n`,
  );
  const header = ['Right', 'Not bypassed', 'Engine searches', 'Peak MB', 'Slowest health, ms', 'Seconds'];
  console.log(formatTable(['Burst', ...header, 'Targets'], rows));
};
