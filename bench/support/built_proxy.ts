import { existsSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { build } from 'esbuild';
import type { Clock } from '../../common/clock';
import { createClient } from '../../scripts/engines/client';
import type * as ProxyModule from '../../server/proxy';

/** Older proxies do not report their background work. */
type Pending = { details: { background?: { pending: number } } };

export interface Running {
  url: string;
  /** Whether it has work in the background, which runs on real timers. */
  isBusy?(): Promise<boolean>;
  stop(): Promise<void>;
}

/** `BENCH_SOURCE` names another checkout, so that its code can be measured by this one's method. */
const proxySource = (): string => {
  const source = resolve(process.env.BENCH_SOURCE || join(__dirname, '../..'), 'server/proxy/index.ts');
  if (!existsSync(source)) throw new Error(`BENCH_SOURCE must name a checkout, but there is no ${source}.`);
  return source;
};

/** Bundled, as a release is. The TypeScript loader wraps every function and import, which users do not pay for. */
const loadBundle = async (): Promise<typeof ProxyModule> => {
  const folder = await mkdtemp(join(tmpdir(), 'query-cache-bench-'));
  const outfile = join(folder, 'proxy.js');
  try {
    await build({
      entryPoints: [proxySource()],
      outfile,
      bundle: true,
      platform: 'node',
      target: 'node20',
      logLevel: 'error',
    });
    return createRequire(__filename)(outfile) as typeof ProxyModule;
  } finally {
    await rm(folder, { recursive: true });
  }
};

let bundle: Promise<typeof ProxyModule> | undefined;

/** An empty proxy in this process, so that it can be given a clock. */
export const startBuiltProxy = async (upstream: string, clock: Clock, settings: object): Promise<Running> => {
  const { startProxy } = await (bundle ??= loadBundle());
  const dataDir = await mkdtemp(join(tmpdir(), 'query-cache-bench-'));
  const proxy = await startProxy({
    settings: { upstream, port: 0, dataDir, log: { level: 'warn' }, ...settings },
    clock,
  });
  const isBusy = async (): Promise<boolean> => {
    const { body } = await createClient(proxy.url).send<Pending>('GET', '/_query_cache/api/stats');
    return (body.details.background?.pending ?? 0) > 0;
  };
  return {
    url: proxy.url,
    isBusy,
    stop: () => proxy.close().finally(() => rm(dataDir, { recursive: true })),
  };
};
