import { DEFAULT_PORT, runProxyCommand } from '../../server/proxy';
import { readOptions } from '../../server/proxy/options';
import { buildPage } from '../bundle';
import { MissingProgramError } from '../engines/programs';
import { runDemo } from './demo';

const DEFAULT_DOCUMENTS = 200_000;
const RANGES = { port: [0, 65535], documents: [1000, 20_000_000] } as const;

const USAGE = `Usage: npm start [-- --port N --documents N]
       npm start -- --upstream URL [--port N] [--config FILE]

Without a cluster, it runs a demo: a real engine with generated web logs, the proxy, its app, and
simulated dashboards. That needs Java 17 or newer, and Maven.

  --port N          The proxy's port (default ${DEFAULT_PORT}; 0 takes a free one).
  --documents N     How many log lines to generate (default ${DEFAULT_DOCUMENTS}).

With --upstream or --config, it runs only the proxy, for your own cluster. Add --help for its options.`;

const wholeNumber = (
  option: string,
  text: string | undefined,
  [min, max]: readonly [number, number],
): number => {
  const value = /^\d+$/.test(text ?? '') ? Number(text) : NaN;
  if (!(value >= min && value <= max))
    throw new Error(`${option} needs a whole number from ${min} to ${max}.`);
  return value;
};

const readDemoArguments = (argv: string[]): { port: number; documents: number } => {
  const options = { port: DEFAULT_PORT, documents: DEFAULT_DOCUMENTS };
  for (const { word, name, value } of readOptions(argv, ['port', 'documents'])) {
    if (name) options[name] = wholeNumber(word, value, RANGES[name]);
    // A stray value may be an address with a password in it, so only options are quoted.
    else if (word.startsWith('-')) throw new Error(`The demo has no option ${word}.\n\n${USAGE}`);
    else
      throw new Error(
        `A value has no option before it. Did you leave out "--" after "npm start"?\n\n${USAGE}`,
      );
  }
  return options;
};

/** Without "--", npm keeps an option for itself, and the demo would start where the proxy was meant. */
const checkNothingWasSwallowed = (): void => {
  if (process.env.npm_config_upstream ?? process.env.npm_config_config)
    throw new Error('npm took the options for itself. Put "--" before them: npm start -- --upstream URL');
};

export const runStartCommand = async (argv: string[]): Promise<void> => {
  const wantsHelp = argv.includes('--help') || argv.includes('-h');
  if (argv.some((word) => /^--(upstream|config)(=|$)/.test(word)))
    return runProxyCommand(argv, { pageDir: wantsHelp ? undefined : await buildPage() });
  if (wantsHelp) return console.log(USAGE);
  checkNothingWasSwallowed();

  await runDemo(readDemoArguments(argv)).catch((error: unknown) => {
    if (!(error instanceof MissingProgramError)) throw error;
    throw new Error(`${error.message}\nOr use a cluster of your own: npm start -- --upstream URL`);
  });
};
