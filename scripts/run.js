// The entry of the npm scripts. It is plain JavaScript because in a fresh clone nothing is installed yet.
const { spawnSync } = require('node:child_process');
const { existsSync, readFileSync } = require('node:fs');
const { join } = require('node:path');

const ROOT = join(__dirname, '..');
const OLDEST_NODE_MAJOR = 20;

const COMMANDS = {
  start: (argv) => require('./demo').runStartCommand(argv),
  build: (argv) => require('./plugin').runBuildCommand(argv),
  'install-plugin': (argv) => require('./plugin').runInstallCommand(argv),
  bench: (argv) => require('../bench').runBenchCommand(argv),
  engines: () => require('./engines/test_engines').runEnginesCommand(),
  bundle: () => require('./bundle').buildPackage(),
  jest: (argv) => require('jest').run(argv),
};

const readJson = (...path) => JSON.parse(readFileSync(join(ROOT, ...path), 'utf8'));

const isInstalled = () => {
  const { packages } = readJson('package-lock.json');
  const { dependencies, devDependencies } = packages[''];
  return Object.keys({ ...dependencies, ...devDependencies })
    .map((name) => `node_modules/${name}`)
    .every(
      (path) =>
        existsSync(join(ROOT, path, 'package.json')) &&
        readJson(path, 'package.json').version === packages[path].version,
    );
};

const install = () => {
  console.error('Installing dependencies with npm ci');
  // The flags overrule what an outer npm command, such as a global install from a git URL, passes down.
  const flags = [
    '--include=dev',
    '--global=false',
    '--location=project',
    '--dry-run=false',
    '--ignore-scripts',
  ];
  const { status } = spawnSync('npm', ['ci', ...flags, '--no-audit', '--no-fund', '--loglevel=error'], {
    cwd: ROOT,
    stdio: ['ignore', 2, 2],
    shell: process.platform === 'win32',
  });
  if (status !== 0) throw new Error('npm ci failed, so the dependencies are not installed.');
};

const main = async ([name, ...argv]) => {
  if (parseInt(process.versions.node) < OLDEST_NODE_MAJOR) {
    throw new Error(`This needs Node.js ${OLDEST_NODE_MAJOR} or newer, and found ${process.version}.`);
  }
  if (!Object.hasOwn(COMMANDS, name)) throw new Error(`Name one of: ${Object.keys(COMMANDS).join(', ')}.`);
  if (!isInstalled()) install();
  // Jest compiles TypeScript itself.
  if (name !== 'jest') require('tsx/cjs');
  await COMMANDS[name](argv);
};

main(process.argv.slice(2)).catch((error) => {
  console.error(process.env.DEBUG ? error : error.message);
  process.exit(1);
});
