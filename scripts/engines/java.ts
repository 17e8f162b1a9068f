import { existsSync, readdirSync, readFileSync, realpathSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { findProgram, isExecutable, isRoot, MissingProgramError } from './programs';

export interface Java {
  home: string;
  major: number;
}

const OLDEST_USABLE_MAJOR = 17;

const subfolders = (folder: string, tail = ''): string[] =>
  existsSync(folder) ? readdirSync(folder).map((name) => join(folder, name, tail)) : [];

const usualHomes = (): string[] => {
  const onPath = findProgram('java');
  return [
    ...(process.env.JAVA_HOME ? [process.env.JAVA_HOME] : []),
    ...(onPath ? [dirname(dirname(realpathSync(onPath)))] : []),
    ...['/usr/lib/jvm', '/usr/java', '/opt/java'].flatMap((folder) => subfolders(folder)),
    ...subfolders('/Library/Java/JavaVirtualMachines', 'Contents/Home'),
    ...['/opt/homebrew', '/usr/local'].map(
      (prefix) => `${prefix}/opt/openjdk/libexec/openjdk.jdk/Contents/Home`,
    ),
    // Under root the engine runs as another user, who cannot read root's home.
    ...(isRoot() ? [] : subfolders(join(homedir(), '.sdkman/candidates/java'))),
  ];
};

const readJava = (home: string): Java[] => {
  const release = join(home, 'release');
  if (!isExecutable(join(home, 'bin/java')) || !existsSync(release)) return [];
  const major = Number(/^JAVA_VERSION="(\d+)/m.exec(readFileSync(release, 'utf8'))?.[1]);
  return major >= OLDEST_USABLE_MAJOR ? [{ home, major }] : [];
};

/** Every Java that can run an engine, oldest first. `QUERY_CACHE_JAVA_HOME` names the only one to consider. */
export const findJavas = (): Java[] => {
  const chosen = process.env.QUERY_CACHE_JAVA_HOME;
  return (chosen ? [chosen] : usualHomes()).flatMap(readJava).sort((a, b) => a.major - b.major);
};

export const missingJava = (): Error =>
  new MissingProgramError(
    `The search engine needs Java ${OLDEST_USABLE_MAJOR} or newer, and none was found. ` +
      'Install it (apt-get install default-jre-headless, or brew install openjdk), or set JAVA_HOME.',
  );
