import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'fs';
import { dirname, resolve } from 'path';
import { systemClock } from '../../common/clock';
import type { PemFiles } from '../../common/pem';
import { InvalidInput } from '../../common/schema';
import { jsonLogger } from './json_logger';
import { readOptions } from './options';
import { serve } from './server';
import type { ProxySettings } from './settings';
import { DEFAULT_PORT, OWN_PATH, parseProxySettings } from './settings';
import { readSettingsFile } from './settings_file';

const HELP = `Usage: query-cache [--upstream URL] [--config FILE] [options]

Runs a caching proxy in front of Elasticsearch or OpenSearch. Point Kibana, Grafana or a script
at it, and open ${OWN_PATH}/ to manage it.

  --upstream URL    A node of the cluster. Repeat it for several.
  --config FILE     A settings file in YAML. The other options win over it.
  --port N          The port to listen on (default ${DEFAULT_PORT}; 0 takes a free one).
  --host ADDRESS    The address to listen on (default 127.0.0.1).
  -h, --help        Show this text.

Every setting is described in docs/proxy.md.
`;

type ProxyArguments = { upstream?: string[]; config?: string; port?: number; host?: string };

const readArguments = (argv: readonly string[]): ProxyArguments => {
  const given: ProxyArguments = {};
  for (const { word, name, value } of readOptions(argv, ['upstream', 'config', 'port', 'host'])) {
    if (name === undefined) {
      const shown = /^-[\w-]*/.exec(word)?.[0];
      throw new Error(
        `${shown ? `There is no option ${shown}` : 'A value has no option before it'}. See --help.`,
      );
    }
    if (!value || value.startsWith('--')) throw new Error(`--${name} needs a value. See --help.`);
    if (name === 'upstream') (given.upstream ??= []).push(value);
    else if (name === 'port') given.port = /^\d+$/.test(value) ? Number(value) : NaN;
    else given[name] = value;
  }
  return given;
};

const withPathsFrom = (folder: string, settings: ProxySettings): ProxySettings => {
  const { requestLog, memcached } = settings;
  const locate = <T extends string | undefined>(path: T): T => (path && resolve(folder, path)) as T;
  const pem = <T extends PemFiles | undefined>(files: T): T =>
    files && { ...files, ca: locate(files.ca), cert: locate(files.cert), key: locate(files.key) };
  return {
    ...settings,
    dataDir: locate(settings.dataDir),
    pidFile: locate(settings.pidFile),
    log: { ...settings.log, file: locate(settings.log.file) },
    requestLog: {
      ...requestLog,
      file: locate(requestLog.file),
      cluster: requestLog.cluster && { ...requestLog.cluster, ca: locate(requestLog.cluster.ca) },
    },
    memcached: memcached && {
      ...memcached,
      tls:
        typeof memcached.tls !== 'object'
          ? memcached.tls
          : {
              ...memcached.tls,
              certificateAuthority: locate(memcached.tls.certificateAuthority),
              certificate: locate(memcached.tls.certificate),
              key: locate(memcached.tls.key),
            },
    },
    tls: pem(settings.tls),
    clusters: settings.clusters.map((cluster) => ({ ...cluster, tls: pem(cluster.tls) })),
  };
};

/** The settings that a command line stands for, with the paths in a settings file taken from that file's folder. */
export const settingsFromArguments = (argv: readonly string[]): ProxySettings => {
  const { config, ...overrides } = readArguments(argv);
  if (config !== undefined) {
    // npm runs scripts in the package's folder, and says here where the user stood.
    const file = resolve(
      process.env.npm_lifecycle_event === 'start' ? (process.env.INIT_CWD ?? '') : '',
      config,
    );
    return withPathsFrom(dirname(file), { ...readSettingsFile(file, overrides), file });
  }
  if (!overrides.upstream)
    throw new Error('Give the cluster with --upstream URL or --config FILE. See --help.');
  try {
    return parseProxySettings(overrides);
  } catch (error) {
    if (!(error instanceof InvalidInput)) throw error;
    throw new Error(error.problems.map(({ path, message }) => `--${path[0]} ${message}`).join('\n'));
  }
};

/** Gives the way to remove the file, unless another process has taken it over. */
const writePidFile = (file: string): (() => void) => {
  const text = `${process.pid}\n`;
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, text);
  return () => {
    if (existsSync(file) && readFileSync(file, 'utf8') === text) rmSync(file);
  };
};

const STOP_SIGNALS = ['SIGTERM', 'SIGINT'] as const;

/** Runs the proxy until SIGTERM or SIGINT. It rejects with a message for the user if it cannot start. */
export const runProxyCommand = async (
  argv: readonly string[],
  { pageDir }: { pageDir?: string } = {},
): Promise<void> => {
  if (argv.includes('--help') || argv.includes('-h')) {
    process.stdout.write(HELP);
    return;
  }
  const settings = settingsFromArguments(argv);
  const logger = jsonLogger(settings.log, systemClock);
  // Whoever reads the log may go away, and the proxy must not go with them.
  process.stdout.on('error', () => undefined);
  const stopSignal = new Promise<string>((stop) => {
    for (const signal of STOP_SIGNALS) process.on(signal, () => stop(signal));
  });

  const proxy = await serve(settings, { clock: systemClock, logger, pageDir });
  let removePidFile: (() => void) | undefined;
  try {
    if (settings.pidFile !== undefined) removePidFile = writePidFile(settings.pidFile);
    logger.info(`Listening on ${proxy.url}. The app is at ${proxy.url}${OWN_PATH}/`);
    logger.info(`Stopping on ${await stopSignal}.`);
  } finally {
    await proxy.close();
    removePidFile?.();
  }
  logger.info('Stopped.');
};
