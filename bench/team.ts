import { repeatRuns } from './support';
import type { Size } from './team/measure';
import { measureTeam } from './team/measure';
import { reportOf } from './team/report';
import { DAYS } from './team/schedule';

const FULL: Size = { perDay: 300_000, users: 20, warmUpRounds: 2 };
const QUICK: Size = { perDay: 10_000, users: 3, warmUpRounds: 1 };

export const run = async ({ quick }: { quick: boolean }): Promise<void> => {
  const size = quick ? QUICK : FULL;
  const runs = await repeatRuns(quick, (seed) => measureTeam(size, seed));
  console.log(
    `\n${size.users} simulated users over ${DAYS} days, ${size.perDay.toLocaleString('en')} documents a day,`,
    `${runs[0]?.engineName} with security, default settings.`,
    runs.length > 1 ? `Each figure is the median of ${runs.length} runs, with their range.\n` : 'One run.\n',
  );
  console.log(reportOf(runs, quick));
};
