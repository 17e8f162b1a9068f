import { accessSync, constants, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, join, resolve } from 'node:path';

/** Debian keeps servers here, outside an ordinary user's PATH. */
const SERVER_FOLDERS = ['/usr/sbin', '/usr/local/sbin'];

export const isRoot = (): boolean => process.getuid?.() === 0;

/** Where engines and their data are kept. Root's home will not do: the engine runs as another user. */
export const cacheFolder = (): string => {
  if (process.env.QUERY_CACHE_ENGINE_DIR) return resolve(process.env.QUERY_CACHE_ENGINE_DIR);
  const caches = isRoot() ? '/var/cache' : process.env.XDG_CACHE_HOME || join(homedir(), '.cache');
  return join(caches, 'query-cache');
};

export const unpackedProgramsFolder = (): string => join(cacheFolder(), 'bin');

export const isExecutable = (path: string): boolean => {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
};

/** The path of the first of these programs that is installed. */
export const findProgram = (...names: string[]): string | undefined => {
  const folders = [
    ...(process.env.PATH ?? '').split(delimiter).filter(Boolean),
    ...SERVER_FOLDERS,
    unpackedProgramsFolder(),
  ];
  return names.flatMap((name) => folders.map((folder) => join(folder, name))).find(isExecutable);
};

/** Something that the user has to install. The message says what. */
export class MissingProgramError extends Error {}
