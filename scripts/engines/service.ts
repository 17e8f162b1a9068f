import { spawn } from 'node:child_process';
import type { AddressInfo } from 'node:net';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

const KEPT_OUTPUT_CHARACTERS = 6000;
const POLL_MILLIS = 100;

/** Generous, because a JVM on a busy machine can take minutes. A service that dies is noticed at once. */
const START_LIMIT_MILLIS = 300_000;

export interface ServiceOptions {
  name: string;
  command: string;
  args?: string[];
  env?: NodeJS.ProcessEnv;
  cwd?: string;
  uid?: number;
  gid?: number;
  /** A folder to remove once the service has ended. */
  scratch?: string;
  /** How long it may take to end by itself before it is killed. */
  graceMillis?: number;
  /** Stops it, also while it is starting. */
  signal?: AbortSignal;
}

export interface Service {
  /** Polls until `probe` gives a value. If the service ends first, rejects with its last output. */
  until<T>(probe: () => Promise<T | undefined>): Promise<T>;
  stop(): Promise<void>;
}

/** Starts a server that ends on `stop`, or when this process does. */
export const startService = ({ name, env, cwd, signal, ...launch }: ServiceOptions): Service => {
  const keeper = spawn(
    process.execPath,
    [join(__dirname, 'keeper.js'), JSON.stringify({ args: [], graceMillis: 0, ...launch })],
    // Detached, so that Ctrl-C reaches only us and we decide the order in which things stop.
    { env, cwd, detached: true },
  );
  let output = '';
  let running = true;
  const keep = (chunk: Buffer): void => {
    output = (output + chunk.toString()).slice(-KEPT_OUTPUT_CHARACTERS);
  };
  keeper.stdout.on('data', keep);
  keeper.stderr.on('data', keep);
  const ended = new Promise<void>((resolve) => {
    keeper.on('error', (error) => keep(Buffer.from(error.message)));
    keeper.on('close', () => {
      running = false;
      resolve();
    });
  });

  const stop = (): Promise<void> => {
    keeper.stdin.destroy();
    return ended;
  };

  if (signal?.aborted) void stop();
  signal?.addEventListener('abort', stop);

  return {
    stop,
    async until(probe) {
      const deadline = performance.now() + START_LIMIT_MILLIS;
      while (running && performance.now() < deadline) {
        const value = await probe().catch(() => undefined);
        if (value !== undefined) return value;
        await sleep(POLL_MILLIS);
      }
      const what = running ? 'did not become ready' : 'ended while starting';
      await stop();
      throw new Error(`${name} ${what}. Its last output:\n${output}`);
    },
  };
};

/** A loopback port that was free a moment ago, for servers that cannot pick their own. Rejects if `wanted` is taken. */
export const freePort = (wanted = 0): Promise<number> =>
  new Promise((resolve, reject) => {
    const server = createServer().on('error', reject);
    server.listen(wanted, '127.0.0.1', () => {
      const { port } = server.address() as AddressInfo;
      server.close(() => resolve(port));
    });
  });
