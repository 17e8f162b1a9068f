import type { ChildProcess } from 'node:child_process';
import { spawn } from 'node:child_process';
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { MINUTE, SECOND } from '../common/duration';
import { startEngine } from '../scripts/engines/engine';
import { requirePrograms } from '../scripts/engines/requirements';
import { startMemcached } from '../test/support/memcached';
import { bundleProxy } from '../test/support/proxy_bundle';
import type { Client } from './support';
import { createClient } from './support';

const PROXIES = 10;
const ENTRIES = 20;
/** One write in so many asks for a refresh. */
const REFRESH_EVERY = 5;

const listening = (child: ChildProcess): Promise<Client> =>
  new Promise((resolve, reject) => {
    let output = '';
    const read = (chunk: Buffer): void => {
      const url = /Listening on (\S+)\. /.exec((output += chunk.toString()))?.[1];
      if (url) resolve(createClient(url));
    };
    for (const stream of [child.stdout, child.stderr]) stream?.on('data', read);
    child.once('exit', () => reject(new Error(`A proxy ended: ${output}`)));
  });

const countHits = async (proxy: Client, index: string): Promise<number> => {
  let hits = 0;
  for (let n = 0; n < ENTRIES; n++) {
    const { headers } = await proxy.send('POST', `/${index}/_count`, { query: { range: { n: { gte: n } } } });
    if (String(headers['cache-status']).endsWith('hit')) hits += 1;
  }
  return hits;
};

/** One write a second. Gives how many there were. */
const writeSteadily = async (proxy: Client, index: string, durationMs: number): Promise<number> => {
  const startedAt = performance.now();
  let writes = 0;
  while (performance.now() - startedAt < durationMs) {
    await proxy.request('POST', `/${index}/_doc?refresh=${writes % REFRESH_EVERY === 0}`, { n: writes });
    await sleep(Math.max(0, startedAt + (writes += 1) * SECOND - performance.now()));
  }
  return writes;
};

export const run = async ({ quick }: { quick: boolean }): Promise<void> => {
  requirePrograms('memcached');
  const durationMs = quick ? 90 * SECOND : 10 * MINUTE;
  const url = process.env.TEST_OPENSEARCH_URL;
  const own = url === undefined ? await startEngine({ product: 'opensearch' }) : undefined;
  const engine = own ?? createClient(url as string);
  const [still, live] = [`bench-still-${process.pid}`, `bench-live-${process.pid}`];
  const memcached = await startMemcached();
  const folder = await mkdtemp(join(tmpdir(), 'query-cache-bench-'));
  const program = await bundleProxy(folder);
  const children: ChildProcess[] = [];

  const startProxy = async (name: number | string): Promise<Client> => {
    const file = join(folder, String(name), 'settings.yml');
    const settings = {
      upstream: own?.url ?? url,
      port: 0,
      memcached: { servers: [memcached.address], secret: 'a secret for the benchmark alone', timeout: '2s' },
      rules: [{ id: 'all', ttl: '1h' }],
    };
    await mkdir(join(file, '..'));
    await writeFile(file, JSON.stringify(settings));
    const child = spawn(process.execPath, [program, '--config', file]);
    children.push(child);
    return listening(child);
  };

  try {
    for (const index of [still, live]) await engine.request('POST', `/${index}/_doc?refresh=true`, { n: 1 });
    // The proxy that fetches the entries does nothing else, so the others can only find them in memcached.
    const hitsBefore = await countHits(await startProxy('fetcher'), still);
    const proxies = await Promise.all(Array.from({ length: PROXIES }, (_, at) => startProxy(at)));
    const writes = await Promise.all(proxies.map((proxy) => writeSteadily(proxy, live, durationMs)));
    // Only the first to ask shows the age of an entry: after a miss, the others would find its replacement.
    const hits = await countHits(proxies[0] as Client, still);
    console.log(
      `${PROXIES} proxies passed on ${writes.reduce((a, b) => a + b)} writes in ${durationMs / SECOND} s, ` +
        `one in ${REFRESH_EVERY} with a refresh. Of ${ENTRIES - hitsBefore} entries of another index that were ` +
        `stored in memcached before, ${hits} are still hits.`,
    );
    if (hits < ENTRIES) throw new Error('Entries were lost.');
  } finally {
    for (const child of children) child.kill('SIGKILL');
    await engine.send('DELETE', `/${still},${live}`);
    await Promise.all([memcached.stop(), own?.stop(), rm(folder, { recursive: true, force: true })]);
  }
};
