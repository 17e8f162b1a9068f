import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { cacheFolder, unpackedProgramsFolder } from './programs';

const INSTALL = ['install', '--yes', '--no-install-recommends'];

/** Their output goes to our standard error, which leaves standard output to the command that was asked for. */
const succeeds = (command: string, args: string[]): boolean =>
  spawnSync(command, args, {
    stdio: ['ignore', 2, 2],
    env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' },
  }).status === 0;

/** Needs root. */
export const installPackages = (packages: string[]): void => {
  console.error(`Installing ${packages.join(', ')} with apt-get`);
  succeeds('apt-get', ['-qq', 'update']);
  succeeds('apt-get', ['-qq', ...INSTALL, ...packages]);
};

const writeLauncher = (root: string, path: string): void => {
  const lib = join(root, 'usr/lib');
  const libraries = [lib, join(root, 'lib')]
    .filter(existsSync)
    .flatMap((folder) => [folder, ...readdirSync(folder).map((name) => join(folder, name))]);
  const fonts = join(root, 'fonts.conf');
  const fontFolders = ['/usr/share/fonts', join(root, 'usr/share/fonts')].map(
    (folder) => `<dir>${folder}</dir>`,
  );
  writeFileSync(fonts, `<fontconfig>${fontFolders.join('')}<cachedir>${root}/fonts</cachedir></fontconfig>`);
  writeFileSync(
    join(unpackedProgramsFolder(), basename(path)),
    `#!/bin/sh\nLD_LIBRARY_PATH='${libraries.join(':')}' FONTCONFIG_FILE='${fonts}' exec '${join(root, path)}' "$@"\n`,
    { mode: 0o755 },
  );
};

/**
 * Unpacks packages, and whatever they need that the system lacks, into the cache folder. That takes no root
 * and starts no system service. `programs` are the paths inside the packages to make runnable.
 */
export const unpackPackages = (packages: string[], programs: string[]): void => {
  const root = join(cacheFolder(), 'debian');
  console.error(`Unpacking ${packages.join(', ')} into ${root}`);
  mkdirSync(unpackedProgramsFolder(), { recursive: true });
  const work = mkdtempSync(join(cacheFolder(), 'apt-'));
  try {
    const [lists, archives] = [join(work, 'lists'), join(work, 'archives')];
    for (const folder of [lists, archives]) mkdirSync(join(folder, 'partial'), { recursive: true });
    const apt = (...args: string[]): boolean =>
      succeeds('apt-get', [
        '-qq',
        ...[`Dir::State::Lists=${lists}`, `Dir::Cache=${work}`, 'Debug::NoLocking=1'].flatMap((o) => [
          '-o',
          o,
        ]),
        ...args,
      ]);
    apt('update');
    if (!apt(...INSTALL, '--download-only', '--reinstall', ...packages)) return;
    const files = readdirSync(archives).filter((name) => name.endsWith('.deb'));
    if (!files.every((file) => succeeds('dpkg-deb', ['--extract', join(archives, file), root]))) return;
    for (const path of programs.filter((program) => existsSync(join(root, program))))
      writeLauncher(root, path);
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
};
