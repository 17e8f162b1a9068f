import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { sum } from './figures';

/** Linux reports CPU time to programs in hundredths of a second, whatever the kernel's own tick. */
const MILLIS_PER_TICK = 10;
/** One thread can end its work just before it wakes the next, so a single look proves little. */
const IDLE_LOOKS = { count: 3, pauseMs: 2, limitMs: 60_000 };

/** The fields after the command's name, which is in brackets and may hold spaces. */
const statOf = (folder: string): string[] => {
  const stat = readFileSync(`${folder}/stat`, 'utf8');
  return stat.slice(stat.lastIndexOf(')') + 2).split(' ');
};

const cpuMillisIn = (folder: string): number => {
  const [user, system] = statOf(folder).slice(11, 13);
  return (Number(user) + Number(system)) * MILLIS_PER_TICK;
};

/** User and system time of a process. The engine's own figure is a second old, which is too coarse. */
export const cpuMillisOf = (pid: number): number => {
  if (process.platform !== 'linux') {
    const time = execFileSync('ps', ['-o', 'cputime=', '-p', String(pid)], { encoding: 'utf8' });
    return time.split(':').reduce((seconds, part) => seconds * 60 + Number(part), 0) * 1000;
  }
  return cpuMillisIn(`/proc/${pid}`);
};

/** Gives a reader of the CPU time that a JVM has spent on compiling its own code. Only Linux can tell. */
export const watchCompilers = (pid: number): (() => number) => {
  // Threads that have ended keep their last reading.
  const millisByThread = new Map<string, number>();
  return () => {
    for (const thread of process.platform === 'linux' ? readdirSync(`/proc/${pid}/task`) : []) {
      const folder = `/proc/${pid}/task/${thread}`;
      try {
        if (/^C[12] Compiler/.test(readFileSync(`${folder}/comm`, 'utf8')))
          millisByThread.set(thread, cpuMillisIn(folder));
      } catch {
        // The thread has ended.
      }
    }
    return sum([...millisByThread.values()]);
  };
};

/**
 * Gives a function that ends the watch, with the most CPU time that this thread took without letting a timer run. The
 * wall clock would also count the time in which the engine had the cores. Only Linux can tell.
 */
export const watchEventLoop = (): (() => number) => {
  if (process.platform !== 'linux') return () => NaN;
  const read = (): number => parseInt(readFileSync('/proc/thread-self/schedstat', 'utf8')) / 1e6;
  let [last, longest] = [read(), 0];
  const timer = setInterval(() => {
    const now = read();
    [last, longest] = [now, Math.max(longest, now - last)];
  }, 1);
  return () => (clearInterval(timer), longest);
};

const isRunning = (pid: number): boolean =>
  readdirSync(`/proc/${pid}/task`).some((thread) => {
    try {
      return ['R', 'D'].includes(statOf(`/proc/${pid}/task/${thread}`)[0] ?? '');
    } catch {
      // The thread has ended.
      return false;
    }
  });

/** Waits until no thread of a process runs or waits for a disk. Only Linux can tell. */
export const untilIdle = async (pid: number): Promise<void> => {
  if (process.platform !== 'linux') return;
  const limit = performance.now() + IDLE_LOOKS.limitMs;
  for (let looks = 0; looks < IDLE_LOOKS.count; looks = isRunning(pid) ? 0 : looks + 1) {
    if (performance.now() > limit)
      throw new Error('The engine is still busy a minute after its last request.');
    await sleep(IDLE_LOOKS.pauseMs);
  }
};
