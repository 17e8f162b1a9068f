import type { ChildProcess } from 'node:child_process';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, watch, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createClient } from '../../scripts/engines/client';
import { bundleProxy } from '../support/proxy_bundle';
import { sendJson, startStandIn } from '../support/proxy_upstreams';
import { until } from '../support/until';

const folder = mkdtempSync(join(tmpdir(), 'query-cache-command-'));
const children: ChildProcess[] = [];
let program: string;
let cluster: Awaited<ReturnType<typeof startStandIn>>;
let finishSlowRequest: (() => void) | undefined;

const run = (...argv: string[]) => {
  const child = spawn(process.execPath, [program, ...argv], { cwd: folder });
  children.push(child);
  const result = { child, output: '', ended: once(child, 'close').then(([code]) => code) };
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (result.output += chunk));
  return result;
};

const start = async (argv: string[], logFile?: string) => {
  const running = run(...argv);
  const log = () => (logFile && existsSync(logFile) ? readFileSync(logFile, 'utf8') : running.output);
  const urlOf = () => /Listening on (\S+)\. /.exec(log())?.[1];
  await until(() => urlOf() ?? running.child.exitCode !== null);
  expect(log()).toContain('Listening on http://127.0.0.1:');
  return {
    ...running,
    log,
    url: urlOf(),
    admin: createClient(`${urlOf()}/_query_cache/api`, { 'kbn-xsrf': '1' }),
  };
};

const settingsFile = (name: string, text = '') => {
  const file = join(folder, 'etc', name);
  writeFileSync(file, `upstream: ${cluster.url}\nport: 0\n${text}`);
  return file;
};

beforeAll(async () => {
  mkdirSync(join(folder, 'etc'));
  program = await bundleProxy(folder);
  cluster = await startStandIn(
    ({ url }, response) => url === '/_bulk' && (finishSlowRequest = () => sendJson(response, { done: true })),
  );
});

afterAll(async () => {
  for (const child of children) child.kill('SIGKILL');
  await cluster.close();
  rmSync(folder, { recursive: true });
});

it('logs JSON, keeps a pid file, and lets a running request end on SIGTERM', async () => {
  const file = settingsFile('stop.yml', 'pidFile: run/pid\nlog: { file: logs/proxy.log }\n');
  const pidFile = join(folder, 'etc/run/pid');
  const proxy = await start(['--config', file], join(folder, 'etc/logs/proxy.log'));
  expect(readFileSync(pidFile, 'utf8')).toBe(`${proxy.child.pid}\n`);

  const slow = createClient(proxy.url).request('POST', '/_bulk', '');
  await until(() => finishSlowRequest);
  proxy.child.kill('SIGTERM');
  await until(() => proxy.log().includes('Stopping on SIGTERM'));
  finishSlowRequest?.();
  expect([await slow, await proxy.ended, existsSync(pidFile)]).toEqual([{ done: true }, 0, false]);
  const lines = proxy
    .log()
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(lines.at(-1)).toEqual({
    '@timestamp': expect.any(String),
    'log.level': 'info',
    message: 'Stopped.',
  });
});

it('keeps saved rules across a kill, apart from those of another settings file', async () => {
  const rules = [{ id: 'mine', ttl: '7m' }];
  const first = await start(['--config', settingsFile('one.yml')]);
  await first.admin.request('PUT', '/rules', {
    version: (await first.admin.request('GET', '/rules')).version,
    rules,
  });
  first.child.kill('SIGKILL');
  const [again, other] = await Promise.all(
    ['one.yml', 'two.yml'].map((name) => start([`--config=${settingsFile(name)}`])),
  );
  expect((await again.admin.request('GET', '/rules')).rules).toEqual(rules);
  expect((await other.admin.request('GET', '/rules')).rules).not.toEqual(rules);
  expect(existsSync(join(folder, 'etc/data/one/saved.json'))).toBe(true);
});

describe('saved rules without a dataDir', () => {
  const rules = [{ id: 'billing', match: { index: 'billing-*' }, cache: 'never' }];
  const save = async ({ admin }) =>
    admin.request('PUT', '/rules', { version: (await admin.request('GET', '/rules')).version, rules });
  const leftBehind = async ({ admin }) =>
    (await admin.request('GET', '/health')).notices.find(({ id }) => id === 'saved_rules_elsewhere')?.detail;
  const folderOf = ({ log }) => /are kept in ([^"]+)/.exec(log())?.[1];
  const withNodes = (...nodes: string[]) =>
    start(['--port', '0', ...nodes.flatMap((node) => ['--upstream', node])]);

  afterEach(() => rmSync(join(folder, 'data'), { recursive: true, force: true }));

  it('stay when a node is added, and are pointed to when one is replaced', async () => {
    const second = await startStandIn(() => false);
    try {
      const first = await withNodes(cluster.url);
      await save(first);
      const [both, replaced] = await Promise.all([withNodes(second.url, cluster.url), withNodes(second.url)]);
      expect((await both.admin.request('GET', '/rules')).rules).toEqual(rules);
      expect(await leftBehind(both)).toBeUndefined();

      expect(await leftBehind(replaced)).toContain(`there are some in ${folderOf(first)}`);
      expect(replaced.log()).toContain(`there are some in ${folderOf(first)}`);
      expect([both, replaced].map(({ log }) => log().includes('The default rules are in force'))).toEqual([
        false,
        true,
      ]);
      await save(replaced);
      expect(await leftBehind(replaced)).toBeUndefined();
    } finally {
      await second.close();
    }
  });

  it('are pointed to when a settings file is added or renamed, but not from the file beside it', async () => {
    const [bare, old] = await Promise.all([
      withNodes(cluster.url),
      start(['--config', settingsFile('old.yml')]),
    ]);
    await Promise.all([save(bare), save(old)]);
    const beside = await leftBehind(await start(['--config', settingsFile('new.yml')]));
    expect([beside.includes(folderOf(bare)), beside.includes(folderOf(old))]).toEqual([true, false]);

    rmSync(join(folder, 'etc/old.yml'));
    expect(await leftBehind(await start(['--config', settingsFile('new.yml')]))).toContain(folderOf(old));
  });
});

it('does not start while a variable in its settings is unset', async () => {
  const proxy = run('--config', settingsFile('unset.yml', 'host: ${QUERY_CACHE_TEST_UNSET}\n'));
  expect(await proxy.ended).toBe(1);
  expect(proxy.output).toContain('line 3: The environment variable QUERY_CACHE_TEST_UNSET is not set');
});

it('has whole rules, and saves again, after each kill in the middle of saving', async () => {
  const file = settingsFile('killed.yml', 'dataDir: killed\n');
  const data = join(folder, 'etc/killed');
  mkdirSync(data);
  const rulesOf = (round) => Array.from({ length: 50 }, (_, n) => ({ id: `rule-${n}-of-round-${round}` }));
  const save = async ({ admin }, round) =>
    admin.request('PUT', '/rules', {
      version: (await admin.request('GET', '/rules')).version,
      rules: rulesOf(round),
    });
  let proxy = await start(['--config', file]);
  await save(proxy, 0);

  // Each is the first sign of one step: the draft, the turn, and the new file.
  for (const [round, step] of ['draft', 'saving', 'saved.json'].entries()) {
    const { child, ended, admin } = proxy;
    const { rules: before } = await admin.request('GET', '/rules');
    const watcher = watch(data, (_event, name) => name?.startsWith(step) && child.kill('SIGKILL'));
    await Promise.all([save(proxy, round + 1).catch(() => undefined), ended]);
    watcher.close();
    proxy = await start(['--config', file]);
    expect([before, rulesOf(round + 1)]).toContainEqual((await proxy.admin.request('GET', '/rules')).rules);
  }
  expect((await save(proxy, 9)).rules).toEqual(rulesOf(9));
});

it('lets one of two proxies on one folder win a save, and the other follow', async () => {
  const file = settingsFile('pair.yml', 'dataDir: pair\n');
  const pair = await Promise.all([0, 1].map(() => start(['--config', file])));
  const { version } = await pair[0].admin.request('GET', '/rules');
  const saves = await Promise.all(
    pair.map(({ admin }, n) => admin.send('PUT', '/rules', { version, rules: [{ id: `by-${n}` }] })),
  );
  expect(saves.map(({ status }) => status).sort()).toEqual([200, 409]);
  const winner = [{ id: `by-${saves.findIndex(({ status }) => status === 200)}` }];
  for (const { admin } of pair) expect((await admin.request('GET', '/rules')).rules).toEqual(winner);
});

it('explains itself, and a port that is taken', async () => {
  const [help, taken] = [run('--help'), run('--upstream', cluster.url, '--port', new URL(cluster.url).port)];
  expect([await help.ended, await taken.ended]).toEqual([0, 1]);
  expect(help.output).toContain('--upstream URL');
  expect(taken.output).toMatch(/^Cannot listen on port \d+ of 127.0.0.1: it is in use/);
});
