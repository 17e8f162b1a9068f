import { execFile } from 'node:child_process';
import { mkdtemp, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { unzipSync } from 'fflate';
import { name, version } from '../../package.json';
import { createClient, openSearch, uniqueName } from '../support/engines';
import { statusOf } from '../support/proxy';
import { startCommand } from '../support/command';

const INSTALL_LIMIT = 600_000;

/** What the outer `npm test` tells its children would point the inner npm back at the checkout. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([key]) => !/^(npm_(config_local_prefix|lifecycle|package)|INIT_CWD)/.test(key),
  ),
);

let folder;
const npm = (cwd, ...args) => promisify(execFile)('npm', args, { cwd, env });
const queryCache = (...args) =>
  startCommand(join(folder, 'node_modules/.bin/query-cache'), args, { cwd: folder, env });

beforeAll(async () => {
  folder = await mkdtemp(join(tmpdir(), 'query-cache-package-'));
  await writeFile(join(folder, 'package.json'), '{}');
  let source = process.env.TEST_PACKAGE_SOURCE;
  if (!source) {
    await npm(join(__dirname, '../..'), 'pack', '--pack-destination', folder);
    source = `./${name}-${version}.tgz`;
  }
  await npm(folder, 'install', '--prefer-offline', '--no-audit', '--no-fund', source);
}, INSTALL_LIMIT);

afterAll(() => rm(folder, { recursive: true, force: true }));

describe('the command, installed outside the checkout', () => {
  it('comes without tests and without the libraries of the page', async () => {
    const files = await readdir(join(folder, 'node_modules', name), { recursive: true });
    expect(files).toContain('LICENSE');
    expect(files.filter((file) => /\.test\./.test(file) && !file.startsWith('node_modules'))).toEqual([]);
    expect(await readdir(join(folder, 'node_modules'))).not.toContain('react');
  });

  it.each([
    [['--help'], 0, /proxy.*build.*install-plugin/s],
    [['--version'], 0, version],
    [['proxy', '--help'], 0, '--upstream'],
    [[], 1, 'Usage'],
    [['serve'], 1, 'not a command'],
    [['proxy'], 1, '--upstream'],
    [['build', '--kibana', 'latest'], 1, 'latest'],
    [['install-plugin', 'no-such-host'], 1, 'no-such-host'],
  ])('answers %j with status %d, and no stack trace', async (args, expectedStatus, message) => {
    const { status, output } = await queryCache(...args).ended;
    expect(output).toMatch(message);
    expect(output).not.toMatch(/^ {4}at /m);
    expect(status).toBe(expectedStatus);
  });

  it('runs the proxy with its app, and stops on SIGTERM', async () => {
    const index = uniqueName('package');
    await openSearch.request('PUT', `/${index}`);
    const proxy = queryCache('proxy', '--upstream', openSearch.url, '--port', '0');
    try {
      const client = createClient((await proxy.printed(/http:\/\/127\.0\.0\.1:\d+(?=\/_query_cache)/))[0]);
      const search = () => client.send('POST', `/${index}/_search`, { size: 0 });
      expect([statusOf(await search()), statusOf(await search())]).toEqual(['miss', 'hit']);
      expect((await client.send('GET', '/_query_cache/')).text).toContain('<script src="app.js">');
      expect((await client.send('GET', '/_query_cache/app.js')).status).toBe(200);
    } finally {
      proxy.signal('SIGTERM');
      await openSearch.request('DELETE', `/${index}`);
    }
    expect((await proxy.ended).status).toBe(0);
  });

  it.each([
    ['kibana', '8.12.2', 'kibana'],
    ['osd', '2.19.0', 'opensearch-dashboards'],
  ])("builds the plugin for %s %s in the user's folder", async (host, hostVersion, root) => {
    expect(await queryCache('build', `--${host}`, hostVersion).ended).toMatchObject({ status: 0 });
    const files = unzipSync(await readFile(join(folder, `build/queryCache-${host}-${hostVersion}.zip`)));
    for (const file of ['server/index.js', 'target/public/queryCache.plugin.js'])
      expect(Object.keys(files)).toContain(`${root}/queryCache/${file}`);
  });
});
