import { DAY, HOUR, MINUTE, SECOND } from '../../common/duration';
import type { View } from '../../scripts/workload/dashboard';
import { COUNTRIES, HOSTS, randomFrom, urlOfRank } from '../../scripts/workload/web_logs';
import { DATA_END } from '../support';
import { PATTERN } from './cluster';

const reading = (limits: object = {}): object => ({
  indices: [{ names: [PATTERN], privileges: ['read', 'view_index_metadata'], ...limits }],
});

/** Each sees something else on the dashboard, so an answer that crossed roles would differ from the direct one. */
export const ROLES = {
  team_plain: reading(),
  team_documents: reading({ query: JSON.stringify({ term: { host: HOSTS[0] } }) }),
  team_fields: reading({ field_security: { grant: ['*'], except: ['geo.dest'] } }),
};

export const DAYS = 3;
const WORKING_DAY = 8 * HOUR;
const WINDOW = 7 * DAY;

const FOLLOW_UPS = ['zoom', 'filter', 'refresh'] as const;
const FOLLOW_UP_SHARE = 0.2;
const FOLLOW_UP_DELAY = [5 * SECOND, 10 * MINUTE] as const;
const ZOOM_LENGTH = [2 * HOUR, 3 * DAY] as const;

export interface Member {
  user: string;
  role: string;
}

export interface Look extends Member {
  at: number;
  /** From 1. */
  day: number;
  kind: 'open' | (typeof FOLLOW_UPS)[number];
  /** How it differs from "last 7 days". */
  view: Partial<View>;
}

export const teamOf = (size: number): Member[] => {
  const roles = Object.keys(ROLES);
  return Array.from({ length: size }, (_, n) => ({
    user: `member_${n}`,
    role: roles[n % roles.length] as string,
  }));
};

/** Every look of the team, in order of time. */
export const scheduleOf = (team: Member[], seed: number): Look[] => {
  const random = randomFrom(seed);
  const pick = <T>(values: readonly T[]): T => values[Math.floor(random() * values.length)] as T;
  const logUniform = (low: number, high: number): number => Math.floor(low * (high / low) ** random());

  // From nearly every document down to a few in 100,000.
  const filterKinds: Array<() => object> = [
    () => ({ range: { bytes: { gte: logUniform(200, 20_000) } } }),
    () => ({ range: { duration_ms: { gte: logUniform(100, 5000) } } }),
    () => ({ match_phrase: { 'geo.src': pick(COUNTRIES) } }),
    () => ({ match_phrase: { url: urlOfRank(logUniform(1, 2000) - 1) } }),
  ];
  const usedFilters = new Set<string>();
  const newFilter = (): object => {
    const filter = pick(filterKinds)();
    if (usedFilters.has(JSON.stringify(filter))) return newFilter();
    usedFilters.add(JSON.stringify(filter));
    return filter;
  };

  const zoomInto = (end: number): Partial<View> => {
    const window = logUniform(...ZOOM_LENGTH);
    return { window, now: end - Math.floor(random() * (WINDOW - window)) };
  };

  const visit = (member: Member, day: number): Look[] => {
    const at = DATA_END + (day - 1) * DAY + Math.floor(random() * WORKING_DAY);
    const open: Look = { ...member, at, day, kind: 'open', view: {} };
    const kind = FOLLOW_UPS[Math.floor(random() / FOLLOW_UP_SHARE)];
    if (!kind) return [open];
    const view = kind === 'zoom' ? zoomInto(at) : kind === 'filter' ? { filters: [newFilter()] } : {};
    return [open, { ...open, at: at + logUniform(...FOLLOW_UP_DELAY), kind, view }];
  };

  const looks: Look[] = [];
  for (let day = 1; day <= DAYS; day++) {
    for (const member of team) {
      for (let visits = pick([2, 3]); visits > 0; visits--) looks.push(...visit(member, day));
    }
  }
  return looks.sort((a, b) => a.at - b.at);
};
