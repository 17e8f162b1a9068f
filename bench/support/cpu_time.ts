import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';

/** Linux reports CPU time to programs in hundredths of a second, whatever the kernel's own tick. */
const MILLIS_PER_TICK = 10;

/** User and system time of a process. The engine's own figure is a second old, which is too coarse. */
export const cpuMillisOf = (pid: number): number => {
  if (process.platform !== 'linux') {
    const time = execFileSync('ps', ['-o', 'cputime=', '-p', String(pid)], { encoding: 'utf8' });
    return time.split(':').reduce((seconds, part) => seconds * 60 + Number(part), 0) * 1000;
  }
  const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
  // The command's name, in brackets, may hold spaces. utime and stime are the 12th and 13th fields after it.
  const [user, system] = stat
    .slice(stat.lastIndexOf(')') + 2)
    .split(' ')
    .slice(11, 13);
  return (Number(user) + Number(system)) * MILLIS_PER_TICK;
};
