import { execFile } from 'node:child_process';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { requirePrograms } from '../scripts/engines/requirements';
import { freePort, startService } from '../scripts/engines/service';
import { bundleProxy } from '../test/support/proxy_bundle';
import type { Client, LoadedEngine } from './support';
import {
  cpuMillisOf,
  createClient,
  dashboardPanels,
  DATA_END,
  formatTable,
  median,
  startLoadedEngine,
  startNginx,
} from './support';

const DOCUMENTS = 100_000;
const CONNECTIONS = 32;
const MAX_OVERHEAD_MS = 1;
const MIN_SHARE_OF_NGINX = 0.25;

interface Front {
  url: string;
  /** The header and value by which it marks a hit. */
  hit: [string, string];
}

/** The proxy as users run it: bundled, in a process of its own. Its rule keeps answers as long as nginx does. */
const startProxyProcess = async (folder: string, upstream: string) => {
  const [config, pidFile, port] = [join(folder, 'settings.json'), join(folder, 'pid'), await freePort()];
  const rules = [{ id: 'all', ttl: '300s', slices: 'never' }];
  await writeFile(config, JSON.stringify({ upstream, port, pidFile, rules }));
  const args = [await bundleProxy(folder), '--config', config];
  const service = startService({ name: 'The proxy', command: process.execPath, args });
  const pid = await service.until(async () => Number(await readFile(pidFile, 'utf8')) || undefined);
  return { url: `http://127.0.0.1:${port}`, pid, stop: service.stop };
};

/** Requests go to each in turn, one at a time, so that noise falls on all alike. */
const medianMillis = async (
  clients: Client[],
  rounds: number,
  send: (client: Client) => Promise<unknown>,
): Promise<number[]> => {
  const times = clients.map((): number[] => []);
  for (let round = 0; round < rounds; round += 1) {
    for (const [position, client] of clients.entries()) {
      const start = performance.now();
      await send(client);
      times[position]?.push(performance.now() - start);
    }
  }
  // The first half is the warm-up.
  return times.map((each) => median(each.slice(rounds / 2)));
};

const measureOverhead = async (engine: LoadedEngine, proxy: Front, rounds: number): Promise<void> => {
  const { index } = engine.layouts.one;
  const kinds: Record<string, (client: Client) => Promise<unknown>> = {
    'GET _cluster/health': (client) => client.request('GET', '/_cluster/health'),
    'POST _mget': (client) => client.request('POST', `/${index}/_mget`, { ids: ['absent'] }),
    'POST _search, bypassed': (client) =>
      client.request('POST', `/${index}/_search?request_cache=false`, { size: 0, query: { match_none: {} } }),
  };
  const clients = [engine, proxy].map(({ url }) => createClient(url));
  const rows: string[][] = [];
  for (const [name, send] of Object.entries(kinds)) {
    const [direct = NaN, proxied = NaN] = await medianMillis(clients, rounds, send);
    const added = proxied - direct;
    const millis = [direct, proxied, added].map((each) => `${each.toFixed(2)} ms`);
    rows.push([
      name,
      ...millis,
      `at most ${MAX_OVERHEAD_MS} ms: ${added <= MAX_OVERHEAD_MS ? 'met' : 'MISSED'}`,
    ]);
  }
  console.log(formatTable(['Pass-through (median)', 'Direct', 'Proxy', 'Added', 'Target'], rows));
};

/** Sends the panels of a dashboard in turn, and counts the answers that are not hits. */
const wrkScript = (path: string, bodies: string[], [header, value]: Front['hit']): string => `
  local requests, turn, threads = {}, 0, {}
  others = 0
  function setup(thread) table.insert(threads, thread) end
  function init()
    for _, body in ipairs({ ${bodies.map((body) => `[==[${body}]==]`).join(', ')} }) do
      table.insert(requests, wrk.format('POST', '${path}', { ['Content-Type'] = 'application/json' }, body))
    end
  end
  function request() turn = turn % #requests + 1; return requests[turn] end
  function response(status, headers)
    if status ~= 200 or headers['${header}'] ~= '${value}' then others = others + 1 end
  end
  function done(summary)
    io.write(string.format('result %d %d %d', summary.requests, summary.duration, threads[1]:get('others')))
  end`;

const hitLoad = async (folder: string, front: Front, path: string, bodies: string[], seconds: number) => {
  const script = join(folder, 'hits.lua');
  await writeFile(script, wrkScript(path, bodies, front.hit));
  for (const body of bodies) await createClient(front.url).request('POST', path, body);
  const words = ['-t1', `-c${CONNECTIONS}`, `-d${seconds}s`, '-s', script, front.url];
  const { stdout } = await promisify(execFile)(requirePrograms('wrk').wrk, words);
  const [requests = NaN, micros = NaN, others] = (stdout.split('result ')[1] ?? '').split(' ').map(Number);
  if (others !== 0) throw new Error(`${others} of ${requests} answers from ${front.url} were not hits.`);
  return { requests, perSecond: (requests / micros) * 1e6 };
};

const measureHits = async (
  folder: string,
  engine: LoadedEngine,
  proxy: Front & { pid: number },
  nginx: Front,
  seconds: number,
): Promise<void> => {
  const path = `/${engine.layouts.one.index}/_search`;
  const bodies = dashboardPanels({ now: DATA_END }).map(({ body }) => JSON.stringify(body));
  const load = (front: Front) => hitLoad(folder, front, path, bodies, seconds);
  await load(proxy);
  const rounds = [];
  for (let round = 0; round < 3; round += 1) {
    const before = cpuMillisOf(proxy.pid);
    const ours = await load(proxy);
    const cpuMicros = ((cpuMillisOf(proxy.pid) - before) * 1000) / ours.requests;
    rounds.push({ ours: ours.perSecond, cpuMicros, theirs: (await load(nginx)).perSecond });
  }
  const [ours, theirs] = [median(rounds.map((each) => each.ours)), median(rounds.map((each) => each.theirs))];
  const share = ours / theirs;
  const row = [
    `${bodies.length} panels, ${CONNECTIONS} connections`,
    ours.toFixed(0),
    theirs.toFixed(0),
    share.toFixed(2),
    `at least ${MIN_SHARE_OF_NGINX}: ${share >= MIN_SHARE_OF_NGINX ? 'met' : 'MISSED'}`,
  ];
  console.log(
    `\n${formatTable(['Hits a second (median of 3)', 'Proxy', 'nginx', 'Ratio', 'Target'], [row])}`,
  );
  console.log(
    `\nA hit takes ${median(rounds.map((each) => each.cpuMicros)).toFixed(0)} µs of the proxy's CPU time. nginx has one worker.`,
  );
};

export const run = async ({ quick }: { quick: boolean }): Promise<void> => {
  requirePrograms('wrk', 'nginx');
  const folder = await mkdtemp(join(tmpdir(), 'query-cache-bench-'));
  const started: Array<{ stop(): Promise<unknown> }> = [];
  const kept = <T extends (typeof started)[number]>(service: T): T => (started.unshift(service), service);
  try {
    const engine = kept(await startLoadedEngine(DOCUMENTS));
    const running = kept(await startProxyProcess(folder, engine.url));
    const proxy: Front & { pid: number } = { ...running, hit: ['Cache-Status', 'query-cache; hit'] };
    const nginx: Front = { url: kept(await startNginx(engine.url)).url, hit: ['X-Cache', 'HIT'] };
    await measureOverhead(engine, proxy, quick ? 400 : 6000);
    await measureHits(folder, engine, proxy, nginx, quick ? 2 : 5);
  } finally {
    for (const service of started) await service.stop();
    await rm(folder, { recursive: true, force: true });
  }
};
