import { once } from 'node:events';
import { join } from 'node:path';
import type { Logger } from '../../common/logger';
import { startProxy } from '../../server/proxy';
import { buildPage } from '../bundle';
import { createClient } from '../engines/client';
import { dataFolderFor, startEngine } from '../engines/engine';
import { freePort } from '../engines/service';
import { DEMO_INDEX, provideLogs } from './demo_data';
import { simulateTraffic } from './traffic';

export interface DemoOptions {
  port: number;
  documents: number;
}

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** Information would only get in the way of the comparison. */
const logger: Logger = {
  debug: () => undefined,
  info: () => undefined,
  warn: console.error,
  error: console.error,
};

const run = async (
  { port, documents }: DemoOptions,
  signal: AbortSignal,
  onStop: (stop: () => Promise<void>) => void,
): Promise<void> => {
  const keepDataIn = dataFolderFor('opensearch', `demo-${documents}`);
  // Better to say so now than after the engine has started.
  await freePort(port).catch(() => {
    throw new Error(
      `Port ${port} is not free. Is the demo running already? Another port: npm start -- --port N`,
    );
  });

  console.log('Starting a search engine');
  const page = buildPage();
  page.catch(() => undefined);
  const engine = await startEngine({
    product: 'opensearch',
    fullSpeed: true,
    keepDataIn,
    signal,
    report: console.log,
  }).catch((error: Error) => {
    throw /failed to obtain node locks/.test(error.message)
      ? new Error('The demo is running already.')
      : error;
  });
  onStop(engine.stop);
  const writer = await provideLogs(engine, documents);

  const settings = { upstream: engine.url, port, dataDir: join('data', 'demo') };
  const proxy = await startProxy({ settings, logger, pageDir: await page });
  onStop(proxy.close);
  signal.throwIfAborted();

  console.log(`
Open the app:  ${proxy.url}/_query_cache/
The proxy:     ${proxy.url} (index ${DEMO_INDEX})
The cluster:   ${engine.url} (${engine.name})

The traffic is simulated: a few dashboards refresh over generated logs while new lines are written.
Ctrl-C stops everything.
`);
  await simulateTraffic({ engine, proxy: createClient(proxy.url), writer, signal, print: console.log });
};

/** Runs until it is interrupted, and leaves nothing running. */
export const runDemo = async (options: DemoOptions): Promise<void> => {
  const controller = new AbortController();
  const { signal } = controller;
  const interrupted = once(signal, 'abort');
  for (const name of STOP_SIGNALS) process.on(name, () => controller.abort());
  // The terminal, or whoever reads the output, may go away first.
  process.stdout.on('error', () => controller.abort());

  const stops: (() => Promise<void>)[] = [];
  const running = run(options, signal, (stop) => stops.push(stop));
  try {
    await Promise.race([running, interrupted]);
    console.log('\nStopping');
  } finally {
    controller.abort();
    // The engine stops on the signal, which ends whatever was waiting for it.
    await running.catch(() => undefined);
    await Promise.all(stops.map((stop) => stop()));
  }
};
