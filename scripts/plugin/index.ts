import { resolve } from 'path';
import { readOptions } from '../../server/proxy/options';
import { buildArchive } from './archive';
import { installInto } from './install';
import type { Target } from './target';
import { HOSTS, targetOf } from './target';

const BUILD_USAGE = `Usage: build --kibana VERSION | --osd VERSION [--out FOLDER]
Writes build/queryCache-<host>-<version>.zip. Give the host's exact version, such as --kibana 8.19.0.`;

const INSTALL_USAGE = `Usage: install-plugin HOST_DIR
Builds the plugin for the Kibana or OpenSearch Dashboards in HOST_DIR, and installs it there.`;

type Print = (line: string) => void;

const wantsHelp = (argv: string[]): boolean => argv.includes('--help') || argv.includes('-h');

/** npm runs a script in the project's folder, and says in INIT_CWD where the user was. */
const fromUsersFolder = (path: string): string => resolve(process.env.INIT_CWD ?? '.', path);

const readBuildArguments = (argv: string[]): { targets: Target[]; folder: string } => {
  const targets: Target[] = [];
  let folder = resolve('build');
  for (const { word, name, value } of readOptions(argv, ['kibana', 'osd', 'out'])) {
    if (name === undefined) throw new Error(`"${word}" is not an option.\n${BUILD_USAGE}`);
    if (!value || value.startsWith('--')) throw new Error(`${word} needs a value.\n${BUILD_USAGE}`);
    if (name === 'out') folder = fromUsersFolder(value);
    else targets.push(targetOf(name, value));
  }
  if (targets.length === 0) throw new Error(`Name the host to build for.\n${BUILD_USAGE}`);
  return { targets, folder };
};

/** Rejects with a message for the user. */
export const runBuildCommand = async (argv: string[], print: Print = console.log): Promise<void> => {
  if (wantsHelp(argv)) return print(BUILD_USAGE);
  const { targets, folder } = readBuildArguments(argv);
  for (const target of targets) print(`Built ${await buildArchive(target, folder)}`);
};

/** Rejects with a message for the user. */
export const runInstallCommand = async (argv: string[], print: Print = console.log): Promise<void> => {
  if (wantsHelp(argv)) return print(INSTALL_USAGE);
  const [home, ...extra] = argv;
  if (!home || home.startsWith('-') || extra.length > 0) {
    throw new Error(`Name the host's folder, and nothing else.\n${INSTALL_USAGE}`);
  }
  const { kind, version, replaced } = await installInto(fromUsersFolder(home));
  const { title } = HOSTS[kind];
  print(
    `${replaced ? 'Replaced' : 'Installed'} Query Cache in ${title} ${version}. Restart ${title} to load it.`,
  );
};
