import { join } from 'node:path';
import { version } from '../package.json';
import { runProxyCommand } from '../server/proxy';

const USAGE = `Usage: query-cache COMMAND [options]

A search cache for Kibana and OpenSearch Dashboards, as a plugin or a standalone proxy.

  proxy --upstream URL        Run the caching proxy in front of a cluster.
  proxy --config FILE         The same, from a settings file.
  build --kibana VERSION      Build the plugin's zip for that Kibana (or --osd VERSION).
  install-plugin HOST_DIR     Build the plugin for the host in that folder, and install it there.
  --version                   Show the version.

"proxy" may be left out. Each command has its own --help.`;

/** The bundle of this file lies in `dist/`, beside the page. */
const runProxy = (argv: string[]): Promise<void> =>
  runProxyCommand(argv, { pageDir: join(__dirname, 'page') });

/** The installed `query-cache` command. It rejects with a message for the user. */
export const runCommand = async (argv: string[]): Promise<void> => {
  const [command, ...rest] = argv;
  switch (command) {
    case undefined:
      throw new Error(USAGE);
    case '--help':
    case '-h':
    case 'help':
      return console.log(USAGE);
    case '--version':
      return console.log(version);
    case 'proxy':
      return runProxy(rest);
    // Loaded only when needed, so that the proxy runs without the bundler.
    case 'build':
      return (await import('./plugin')).runBuildCommand(rest);
    case 'install-plugin':
      return (await import('./plugin')).runInstallCommand(rest);
    default:
      if (command.startsWith('-')) return runProxy(argv);
      throw new Error(`That is not a command.\n\n${USAGE}`);
  }
};
