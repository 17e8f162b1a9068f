import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { cpus, totalmem } from 'node:os';
import { join } from 'node:path';

/** A benchmark is any file here that exports `run`. */
const benchmarkNames = (): string[] =>
  readdirSync(__dirname)
    .filter((file) => file.endsWith('.ts'))
    .filter((file) => /^export const run\b/m.test(readFileSync(join(__dirname, file), 'utf8')))
    .map((file) => file.slice(0, -'.ts'.length));

const usage = (): string => `Usage: npm run bench -- [--quick] [NAME...]
Runs the named benchmarks, or all of them: ${benchmarkNames().join(', ')}.
--quick uses little data and short runs: it shows that a benchmark works, and its figures are not the real ones.
For team, exact and slices: BENCH_RUNS=N runs N times instead of 3, BENCH_VERBOSE=1 prints a line for each look, and
BENCH_SOURCE=FOLDER measures the proxy of another checkout.`;

/** Above this share, timings say more about the neighbours than about the code. */
const MAX_STOLEN = 0.03;

/** On Linux, the ticks that a hypervisor gave to other machines, and all ticks. */
const ticks = (): { stolen: number; all: number } => {
  const line =
    process.platform === 'linux' ? readFileSync('/proc/stat', 'utf8').split('\n', 1)[0] : undefined;
  const counts = (line?.split(/\s+/).slice(1, 9) ?? []).map(Number);
  return { stolen: counts[7] ?? 0, all: counts.reduce((sum, count) => sum + count, 0) };
};

/** Each gets a process of its own, so that none inherits another's heap or compiled code. */
const runAlone = (name: string, quick: boolean): boolean => {
  const script = `require(${JSON.stringify(join(__dirname, name))}).run({ quick: ${quick} })
    .catch((error) => { console.error(error); process.exit(1); })`;
  const args = ['--expose-gc', '--require', 'tsx/cjs', '--eval', script];
  const { status, signal } = spawnSync(process.execPath, args, {
    cwd: join(__dirname, '..'),
    stdio: 'inherit',
  });
  if (signal === 'SIGINT') throw new Error('Interrupted.');
  return status === 0;
};

export const runBenchCommand = (argv: string[]): void => {
  if (argv.includes('--help') || argv.includes('-h')) return console.log(usage());
  const known = benchmarkNames();
  const named = argv.filter((word) => word !== '--quick');
  const unknown = named.find((name) => !known.includes(name));
  if (unknown !== undefined) throw new Error(`"${unknown}" is not a benchmark or an option.\n${usage()}`);

  const memory = `${Math.round(totalmem() / 2 ** 30)} GiB`;
  console.log(`${cpus().length} cores (${cpus()[0]?.model.trim()}), ${memory}, Node.js ${process.version}`);
  const failed = (named.length > 0 ? named : known).filter((name) => {
    console.log(`\n## ${name}\n`);
    const before = ticks();
    const finished = runAlone(name, argv.includes('--quick'));
    const after = ticks();
    const stolen = (after.stolen - before.stolen) / (after.all - before.all);
    if (stolen > MAX_STOLEN)
      console.log(
        `\nOther virtual machines took ${Math.round(stolen * 100)}% of the CPU time, so timings are too high.`,
      );
    return !finished;
  });
  if (failed.length > 0) throw new Error(`These did not finish: ${failed.join(', ')}.`);
};
