import { delimiter, dirname } from 'node:path';
import { findChromium } from './chromium';
import { installPackages, unpackPackages } from './debian';
import { findJavas } from './java';
import { findProgram, isRoot, MissingProgramError } from './programs';

interface Requirement {
  find(): string | undefined;
  apt: string;
  brew: string;
  /** Its path inside the Debian package, if it also runs when that is merely unpacked. */
  path?: string;
  /** Packages that have to lie beside it when it is unpacked, even if the system has them. */
  companions?: string[];
  /** Installing it would start a system service that nobody asked for. */
  isServer?: boolean;
}

const program = (command: string, more: Partial<Requirement> = {}): Requirement => ({
  find: () => findProgram(command),
  apt: command,
  brew: command,
  path: `usr/bin/${command}`,
  ...more,
});

const REQUIREMENTS = {
  java: program('java', {
    find: () => findJavas()[0]?.home,
    apt: 'default-jre-headless',
    brew: 'openjdk',
    path: undefined,
  }),
  maven: program('maven', { find: () => findProgram('mvn'), path: undefined }),
  chromium: program('chromium', {
    find: findChromium,
    path: 'usr/lib/chromium/chromium',
    companions: ['chromium-common'],
  }),
  memcached: program('memcached', { isServer: true }),
  nginx: program('nginx', { path: 'usr/sbin/nginx', isServer: true }),
  openssl: program('openssl'),
  wrk: program('wrk'),
  xz: program('xz', { apt: 'xz-utils' }),
};

export type ProgramName = keyof typeof REQUIREMENTS;

const obtain = (missing: Requirement[]): void => {
  const installed = missing.filter(({ isServer }) => isRoot() && !isServer);
  const unpacked = missing.filter((requirement) => requirement.path && !installed.includes(requirement));
  if (installed.length > 0) installPackages(installed.map(({ apt }) => apt));
  if (unpacked.length > 0) {
    unpackPackages(
      unpacked.flatMap(({ apt, companions = [] }) => [apt, ...companions]),
      unpacked.flatMap(({ path }) => path ?? []),
    );
  }
};

/** Lets child processes start the program by its name. */
const addToPath = (path: string): void => {
  const folders = (process.env.PATH ?? '').split(delimiter);
  if (!folders.includes(dirname(path))) process.env.PATH = [...folders, dirname(path)].join(delimiter);
};

/** The paths of these programs. Gets those that are missing where it can, and else says what to install. */
export const requirePrograms = <Name extends ProgramName>(...names: Name[]): Record<Name, string> => {
  const findMissing = (): Requirement[] =>
    names.map((name) => REQUIREMENTS[name]).filter(({ find }) => !find());
  if (findProgram('apt-get')) obtain(findMissing());
  const missing = findMissing();
  if (missing.length > 0) {
    throw new MissingProgramError(
      [
        'Some programs are missing and could not be installed for you. Run one of these, then try again:',
        `  sudo apt-get install ${missing.map(({ apt }) => apt).join(' ')}`,
        `  brew install ${missing.map(({ brew }) => brew).join(' ')}`,
      ].join('\n'),
    );
  }
  const paths = names.map((name) => [name, REQUIREMENTS[name].find() as string] as const);
  for (const [name, path] of paths) if (REQUIREMENTS[name].path) addToPath(path);
  return Object.fromEntries(paths) as Record<Name, string>;
};
