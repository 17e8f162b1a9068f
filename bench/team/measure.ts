import { DAY, MINUTE, SECOND } from '../../common/duration';
import { changeAccounts, credentialsOf, PASSWORD } from '../../scripts/engines/accounts';
import type { Answer } from '../replay/agreement';
import type { ComparedAnswer, Measured, MeasuredEngine, Pair, Panel } from '../support';
import { compareAnswers, countEach, dashboardPanels, DATA_END, formatCounts, formatMillis } from '../support';
import {
  otherPanels,
  printIfVerbose,
  replayClock,
  startEngineWith,
  startSideBySide,
  tenPanels,
} from '../support';
import { liveFrom, PATTERN, teamData } from './cluster';
import type { Look, Member } from './schedule';
import { ROLES, scheduleOf, teamOf } from './schedule';

const SETTINGS = { probeAuth: { username: 'monitor', password: PASSWORD } };

/** Where background work has taken longer than this, the second group of panels is asked at a new moment. */
const MAX_LAG = 5 * SECOND;

/** Longer than the TTL, so that the cache fetches each time. */
const WARM_UP_PAUSE = 20 * MINUTE;

export interface Size {
  perDay: number;
  users: number;
  warmUpRounds: number;
}

export type Cost = Omit<Measured, 'replies'>;

export interface GroupResult {
  direct: Cost;
  cache: Cost;
  hasBuilt: boolean;
  answers: ComparedAnswer[];
  /** The highest `Age` that the cache stated. */
  ageMillis: number;
  /** How far the newest event that the cache showed trailed the direct side's. It rests on no word of the cache. */
  trailMillis: number;
}

export interface LookResult extends Look {
  ten: GroupResult;
  other: GroupResult;
}

export interface TeamRun {
  engineName: string;
  looks: LookResult[];
  declines: Partial<Record<string, number>>;
}

const resultOf = (pair: Pair, { view }: Look): GroupResult => {
  const lastEvent = pair.panels.findIndex(({ id }) => id === 'last_event');
  const newestIn = ({ replies }: Measured): number =>
    (replies[lastEvent]?.body as Answer | undefined)?.aggregations?.[0]?.value ?? 0;
  const costOf = ({ millis, cpuMillis, workMillis }: Measured): Cost => ({ millis, cpuMillis, workMillis });
  return {
    direct: costOf(pair.direct),
    cache: costOf(pair.cache),
    hasBuilt: pair.hasBuilt,
    answers: compareAnswers(pair),
    ageMillis: Math.max(...pair.cache.replies.map(({ headers }) => Number(headers.age ?? 0) * SECOND)),
    // Under a filter, events can be hours apart.
    trailMillis: view.filters ? 0 : newestIn(pair.direct) - newestIn(pair.cache),
  };
};

const describeGroup = ({ direct, cache, hasBuilt, answers }: GroupResult): string => {
  const cost = ({ millis, cpuMillis }: Cost): string =>
    `${formatMillis(millis)} (CPU ${formatMillis(cpuMillis)})`;
  const differing = answers.filter(({ status, isSame }) => status !== 'hit' && !isSame);
  return [
    `direct ${cost(direct)}`,
    `cache ${cost(cache)}`,
    formatCounts([countEach(answers.map(({ status }) => status))]),
    ...(hasBuilt ? ['built'] : []),
    ...differing.map(({ id, status }) => `DIFFERS: ${id} (${status})`),
  ].join(', ');
};

const describeLook = ({ at, user, role, kind, ten, other }: LookResult): string =>
  `${new Date(at).toISOString().slice(5, 19)} ${user} ${role} ${kind} | ${describeGroup(ten)} | ${describeGroup(other)}`;

/** Both sides rehearse on the loaded history, so that the engine has compiled the code of both. No cache keeps any of it. */
const warmUp = async (engine: MeasuredEngine, team: Member[], rounds: number): Promise<void> => {
  const clock = replayClock(DATA_END - DAY);
  const sides = await startSideBySide(engine, clock, SETTINGS);
  try {
    for (let round = 0; round < rounds; round++) {
      for (const { user } of team.slice(0, Object.keys(ROLES).length)) {
        clock.skip(WARM_UP_PAUSE);
        const panels = dashboardPanels({ now: clock.now() });
        await sides.both({ index: PATTERN, panels, headers: credentialsOf(user) }, 'direct');
      }
    }
  } finally {
    await sides.stop();
  }
  await engine.request('POST', `/${PATTERN}/_cache/clear?request=true&query=true`);
};

const replay = async (engine: MeasuredEngine, schedule: Look[], perDay: number): Promise<TeamRun> => {
  const clock = replayClock(DATA_END);
  const advance = liveFrom(engine, perDay, 0);
  const sides = await startSideBySide(engine, clock, SETTINGS);
  const writeUntilNow = async (): Promise<number> => {
    const now = clock.now();
    await sides.uncounted(() => advance(now));
    return now;
  };

  const take = async (look: Look, first: 'direct' | 'cache'): Promise<LookResult> => {
    const send = async (group: (panels: Panel[]) => Panel[], now: number): Promise<GroupResult> => {
      const panels = group(dashboardPanels({ now, ...look.view }));
      return resultOf(
        await sides.both({ index: PATTERN, panels, headers: credentialsOf(look.user) }, first),
        look,
      );
    };
    clock.skip(look.at - clock.now());
    const now = await writeUntilNow();
    const ten = await send(tenPanels, now);
    const other = await send(otherPanels, clock.now() - now > MAX_LAG ? await writeUntilNow() : now);
    return { ...look, ten, other };
  };

  try {
    const looks: LookResult[] = [];
    for (const [position, look] of schedule.entries()) {
      const result = await take(look, position % 2 === 0 ? 'direct' : 'cache');
      looks.push(result);
      printIfVerbose(describeLook(result));
    }
    return { engineName: engine.name, looks, declines: sides.details().declines };
  } finally {
    await sides.stop();
  }
};

/** One run, on an engine and a cache of its own. */
export const measureTeam = async ({ perDay, users, warmUpRounds }: Size, seed: number): Promise<TeamRun> => {
  const team = teamOf(users);
  const engine = await startEngineWith(teamData(perDay));
  try {
    await changeAccounts(engine.url, engine.configFolder, {
      roles: ROLES,
      users: Object.fromEntries(team.map(({ user, role }) => [user, { roles: [role] }])),
    });
    await warmUp(engine, team, warmUpRounds);
    return await replay(engine, scheduleOf(team, seed), perDay);
  } finally {
    await engine.stop();
  }
};
