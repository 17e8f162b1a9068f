import { spawnSync } from 'child_process';
import {
  accessSync,
  constants,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  renameSync,
  rmSync,
} from 'fs';
import { tmpdir } from 'os';
import { join } from 'path';
import { pathToFileURL } from 'url';
import { PLUGIN_ID } from '../../common/host_protocol';
import { buildArchive } from './archive';
import type { HostKind, Target } from './target';
import { HOSTS, targetOf } from './target';

const IS_WINDOWS = process.platform === 'win32';

const readPackage = (home: string): { name?: string; version?: string } => {
  try {
    return { ...JSON.parse(readFileSync(join(home, 'package.json'), 'utf8')) };
  } catch {
    return {};
  }
};

const hostAt = (home: string): Target => {
  if (!existsSync(home)) throw new Error(`There is no folder ${home}.`);
  const { name, version } = readPackage(home);
  const kind = (Object.keys(HOSTS) as HostKind[]).find((each) => HOSTS[each].product === name);
  if (!kind) {
    throw new Error(
      `${home} holds neither Kibana nor OpenSearch Dashboards. Give the folder that has bin/ and package.json, such as /usr/share/kibana.`,
    );
  }
  return targetOf(kind, String(version));
};

const assertWritable = (plugins: string): void => {
  try {
    mkdirSync(plugins, { recursive: true });
    accessSync(plugins, constants.W_OK);
  } catch {
    throw new Error(
      `This user may not write to ${plugins}. Run the command as the user who owns that folder.`,
    );
  }
};

const runInstaller = (installer: string, zip: string, { kind }: Target): void => {
  // Packaged hosts belong to root, and OSD's installer wants that acknowledged. Kibana's has no such option.
  const asRoot = kind === 'osd' && process.getuid?.() === 0 ? ['--allow-root'] : [];
  // Windows runs a batch file only through its shell.
  const quote = (word: string): string => (IS_WINDOWS ? `"${word}"` : word);
  const { status, error, stdout, stderr } = spawnSync(
    quote(installer),
    ['install', quote(pathToFileURL(zip).href), ...asRoot],
    {
      encoding: 'utf8',
      shell: IS_WINDOWS,
      // Options meant for our Node may be unknown to the host's.
      env: { ...process.env, NODE_OPTIONS: '' },
    },
  );
  if (status !== 0) throw new Error(`${installer} failed:\n${error?.message ?? `${stdout}${stderr}`.trim()}`);
};

/** Builds the plugin for the host in `home` and runs its installer. If that fails, an older copy stays. */
export const installInto = async (home: string): Promise<Target & { replaced: boolean }> => {
  const target = hostAt(home);
  const installer = join(home, 'bin', `${HOSTS[target.kind].product}-plugin${IS_WINDOWS ? '.bat' : ''}`);
  if (!existsSync(installer)) throw new Error(`The host's installer, ${installer}, is missing.`);
  const plugins = join(home, 'plugins');
  assertWritable(plugins);

  const installed = join(plugins, PLUGIN_ID);
  // Two levels down, where the host would not load it even if this command were interrupted.
  const aside = join(plugins, `.${PLUGIN_ID}.previous`);
  const replaced = existsSync(installed);
  const scratch = mkdtempSync(join(tmpdir(), 'query-cache-'));
  try {
    const zip = await buildArchive(target, scratch);
    rmSync(aside, { recursive: true, force: true });
    if (replaced) {
      mkdirSync(aside);
      renameSync(installed, join(aside, PLUGIN_ID));
    }
    try {
      runInstaller(installer, zip, target);
    } catch (error) {
      rmSync(installed, { recursive: true, force: true });
      if (replaced) renameSync(join(aside, PLUGIN_ID), installed);
      rmSync(aside, { recursive: true, force: true });
      throw error;
    }
    rmSync(aside, { recursive: true, force: true });
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
  return { ...target, replaced };
};
