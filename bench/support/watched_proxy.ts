import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { createClient } from '../../scripts/engines/client';
import { freePort } from '../../scripts/engines/service';

/** Runs in the proxy. The system keeps the peak, so none is lost between two reports. */
const REPORTER = `setInterval(() => process.send(process.resourceUsage().maxRSS), 100);
process.on('disconnect', () => process.exit());`;

/** Runs in a thread of its own, so that the work of making the load is not timed with it. */
const HEALTH_CHECKER = `const { parentPort, workerData: url } = require('node:worker_threads');
const { get } = require('node:http');
const check = (path) => new Promise((done) => {
  const startedAt = performance.now();
  const end = (isOk) => done(isOk ? performance.now() - startedAt : Infinity);
  get(url + path, { agent: false }, (reply) => reply.resume().on('end', () => end(reply.statusCode === 200)))
    .on('error', () => end(false));
});
const checks = [];
const timer = setInterval(() => checks.push(check('/_query_cache/health'), check('/_query_cache/api/health')), 100);
parentPort.once('message', async () => {
  clearInterval(timer);
  parentPort.postMessage(Math.max(...(await Promise.all(checks))));
});`;

export interface Watched {
  died: boolean;
  /** The peak, in millions of bytes. */
  residentMb: number;
  /** The slowest answer of either health route, each asked ten times a second on a new connection. */
  healthMs: number;
}

interface Options {
  /** The bundled command. */
  script: string;
  folder: string;
  upstream: string;
  heapMb: number;
}

/** A proxy with default settings in a process of its own, whose memory and health are watched until it is stopped. */
export const startWatchedProxy = async ({
  script,
  folder,
  upstream,
  heapMb,
}: Options): Promise<{ url: string; stop(): Promise<Watched> }> => {
  const own = await mkdtemp(join(folder, 'run-'));
  const [config, reporter, port] = [join(own, 'settings.json'), join(own, 'reporter.js'), await freePort()];
  await writeFile(config, JSON.stringify({ upstream, port }));
  await writeFile(reporter, REPORTER);
  const execArgv = [`--max-old-space-size=${heapMb}`, '--require', reporter];
  const child = fork(script, ['--config', config], {
    execArgv,
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
  });
  const exited = once(child, 'exit');
  const hasDied = (): boolean => (child.exitCode ?? child.signalCode) !== null;
  let residentKb = 0;
  child.on('message', (kilobytes) => (residentKb = Number(kilobytes)));

  const url = `http://127.0.0.1:${port}`;
  const isUp = (): Promise<unknown> =>
    createClient(url)
      .request('GET', '/_query_cache/api/health')
      .catch(() => false);
  while (!(await isUp())) {
    if (hasDied()) throw new Error('The proxy did not start.');
    await sleep(50);
  }
  const checker = new Worker(HEALTH_CHECKER, { eval: true, workerData: url, execArgv: [] });
  await once(checker, 'online');

  const stop = async (): Promise<Watched> => {
    checker.postMessage('stop');
    const [healthMs] = (await once(checker, 'message')) as [number];
    await Promise.all([checker.terminate(), Promise.race([exited, once(child, 'message')])]);
    const died = hasDied();
    child.kill('SIGKILL');
    await exited;
    return { died, residentMb: (residentKb * 1024) / 1e6, healthMs };
  };
  return { url, stop };
};
