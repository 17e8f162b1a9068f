import type { ChildProcess } from 'child_process';
import { execFileSync, spawn } from 'child_process';
import { once } from 'events';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'fs';
import { connect } from 'net';
import { tmpdir, userInfo } from 'os';
import { join } from 'path';
import { freePort } from '../../scripts/engines/service';
import { until } from './until';

const HOST = '127.0.0.1';

const accepts = (port: number) =>
  new Promise<boolean>((resolve) => {
    const socket = connect(port, HOST, () => {
      socket.destroy();
      resolve(true);
    }).on('error', () => resolve(false));
  });

/** One self-signed certificate for 127.0.0.1, which serves as authority, server and client. */
const makeCertificate = () => {
  const folder = mkdtempSync(join(tmpdir(), 'query-cache-memcached-'));
  const [certificate, key] = [join(folder, 'certificate.pem'), join(folder, 'key.pem')];
  const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=memcached -addext subjectAltName=IP:${HOST}`;
  execFileSync('openssl', [...request.split(' '), '-out', certificate, '-keyout', key], { stdio: 'pipe' });
  return { folder, files: { certificateAuthority: certificate, certificate, key } };
};

/** A signal takes a moment to stop every thread, and one that still runs could answer. */
const hasStopped = (pid: number) =>
  process.platform !== 'linux' ||
  readdirSync(`/proc/${pid}/task`).every((task) =>
    /\) T /.test(readFileSync(`/proc/${pid}/task/${task}/stat`, 'utf8')),
  );

/**
 * Starts the system's memcached on a free loopback port. With `tls` it demands a client certificate, and the
 * result's `tls` is the setting that satisfies it. A restart keeps the port and loses the content.
 */
export const startMemcached = async ({ tls = false, args = [] as string[] } = {}) => {
  const port = await freePort();
  const pem = tls ? makeCertificate() : undefined;
  const tlsArgs = pem
    ? [
        '-Z',
        '-o',
        `ssl_chain_cert=${pem.files.certificate},ssl_key=${pem.files.key},ssl_ca_cert=${pem.files.certificate},ssl_verify_mode=2`,
      ]
    : [];
  // It refuses to run as root unless told to.
  const user = process.getuid?.() === 0 ? ['-u', userInfo().username] : [];
  let child: ChildProcess | undefined;
  const killNow = () => child?.kill('SIGKILL');

  const launch = async () => {
    const started = spawn(
      'memcached',
      ['-l', HOST, '-p', `${port}`, '-t', '1', '-m', '256', ...user, ...tlsArgs, ...args],
      {
        stdio: ['ignore', 'ignore', 'pipe'],
      },
    );
    await once(started, 'spawn').catch((cause) => {
      throw new Error('memcached could not be run. On Debian or Ubuntu: apt-get install memcached', {
        cause,
      });
    });
    child = started;
    let complaint = '';
    started.stderr.on('data', (text) => (complaint = String(text)));
    await until(() => started.exitCode !== null || accepts(port)).catch(killNow);
    if (started.exitCode !== null || started.killed) throw new Error(`memcached did not start: ${complaint}`);
  };

  const kill = async () => {
    const exited = child?.exitCode === null && child.signalCode === null && once(child, 'exit');
    killNow();
    await exited;
  };

  await launch();
  process.on('exit', killNow);
  return {
    address: `${HOST}:${port}`,
    port,
    tls: pem?.files,
    kill,
    /** It keeps its connections and its content, and answers nothing. */
    async hang() {
      child?.kill('SIGSTOP');
      await until(() => !child?.pid || hasStopped(child.pid));
    },
    resume: () => void child?.kill('SIGCONT'),
    async restart() {
      await kill();
      await launch();
    },
    async stop() {
      await kill();
      process.off('exit', killNow);
      if (pem) rmSync(pem.folder, { recursive: true, force: true });
    },
  };
};

export type Memcached = Awaited<ReturnType<typeof startMemcached>>;
