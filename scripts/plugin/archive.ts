import { build } from 'esbuild';
import { zipSync } from 'fflate';
import { existsSync } from 'fs';
import { mkdir, readFile, rename, writeFile } from 'fs/promises';
import { dirname, join } from 'path';
import { PLUGIN_ID } from '../../common/host_protocol';
import { browserBundles } from './browser_bundles';
import type { Target } from './target';
import { HOSTS } from './target';

/** The installers take each file's mode from the zip, and make an unreadable file of one that has none. */
const UNIX_FILE = { os: 3, attrs: (0o100644 << 16) >>> 0 };
/** A fixed date, so that the same sources give the same zip. */
const MODIFIED = new Date(2020, 0, 1);

const FOR_NODE_14 = {
  target: 'node14',
  inject: ['./scripts/plugin/node14.ts'],
  alias: { 'timers/promises': './scripts/plugin/node14_timers.ts' },
};

/** The folder of the sources, in a checkout or in an installed package. */
const packageRoot = (from = __dirname): string => {
  if (existsSync(join(from, 'kibana.json'))) return from;
  if (dirname(from) === from) throw new Error(`There is no kibana.json in any folder above ${__dirname}.`);
  return packageRoot(dirname(from));
};

const readJson = async (path: string): Promise<Record<string, unknown>> =>
  JSON.parse(await readFile(path, 'utf8')) as Record<string, unknown>;

/** A key that the host does not know stops it from starting, so OSD's manifest is made from a list. */
const manifestFor = async (root: string, { kind, version: hostVersion }: Target): Promise<object> => {
  const kibana = await readJson(join(root, 'kibana.json'));
  const { version } = await readJson(join(root, 'package.json'));
  if (kind === 'kibana') return { ...kibana, version, kibanaVersion: hostVersion };
  const { id, configPath, server, ui, requiredPlugins } = kibana;
  return { id, version, opensearchDashboardsVersion: hostVersion, configPath, server, ui, requiredPlugins };
};

const serverBundle = async (root: string, { kind, version }: Target): Promise<Uint8Array> => {
  const mayRunOnNode14 = kind === 'osd' && version.startsWith('2.');
  const { outputFiles } = await build({
    absWorkingDir: root,
    entryPoints: ['server/index.ts'],
    bundle: true,
    write: false,
    platform: 'node',
    format: 'cjs',
    target: 'node16',
    logLevel: 'silent',
    // Kibana's operators work on its own observables.
    external: ['rxjs'],
    ...(mayRunOnNode14 && FOR_NODE_14),
  });
  return Buffer.concat(outputFiles.map(({ contents }) => contents));
};

/** Builds the plugin for one version of one host, and gives the path of the zip. */
export const buildArchive = async (target: Target, folder: string): Promise<string> => {
  const root = packageRoot();
  const { product, manifest } = HOSTS[target.kind];
  const [server, browser] = await Promise.all([
    serverBundle(root, target),
    browserBundles(root, target.kind),
  ]);
  const files: Array<[string, Uint8Array]> = [
    [manifest, Buffer.from(JSON.stringify(await manifestFor(root, target), null, 2))],
    ['LICENSE', await readFile(join(root, 'LICENSE'))],
    ['server/index.js', server],
    ...Object.entries(browser).map(([name, bytes]): [string, Uint8Array] => [`target/public/${name}`, bytes]),
  ];
  const entries = Object.fromEntries(
    files.map(([name, bytes]) => [`${product}/${PLUGIN_ID}/${name}`, bytes]),
  );

  const path = join(folder, `${PLUGIN_ID}-${target.kind}-${target.version}.zip`);
  await mkdir(folder, { recursive: true });
  // An interrupted build must not leave half a zip under the real name.
  await writeFile(`${path}.${process.pid}`, zipSync(entries, { ...UNIX_FILE, mtime: MODIFIED }));
  await rename(`${path}.${process.pid}`, path);
  return path;
};
