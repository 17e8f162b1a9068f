import type { HealthResponse, SavedStateProblem } from '../../common/api';
import type { Clock } from '../../common/clock';
import { SECOND } from '../../common/duration';
import type { HealthNotice } from '../../common/health';
import { messageOf } from '../../common/logger';
import type { Policy } from '../../common/policy';
import { MODIFIER_ACTIONS } from '../../common/rules';
import { withTimeout } from '../../common/timers';
import { ruleNotices } from '../config/rule_notices';
import type { Reports } from '../observability/statistics/fleet';

const WORST_FIRST: ReadonlyArray<HealthNotice['level']> = ['danger', 'warning', 'ok'];
const CHECK_TIMEOUT_MS = 3 * SECOND;

const REMEDIES: Record<SavedStateProblem['kind'], string> = {
  damaged: 'They are kept as they are: mend them, or save new rules over them.',
  newer_format: 'Upgrade this node, or save new rules over them.',
  unreachable: 'Caching resumes by itself once they can be read.',
};

/** What the rules and settings themselves keep from being cached, or fail to keep out. */
export const configurationNotices = (
  { rules, settings }: Policy,
  problem: SavedStateProblem | undefined,
  registered: readonly string[],
): HealthNotice[] => {
  const notices: HealthNotice[] = [];
  if (problem) {
    notices.push({
      id: 'saved_state',
      level: 'danger',
      title: 'Nothing is being cached',
      detail: `${problem.message} ${REMEDIES[problem.kind]}`,
    });
  }
  if (!settings.caching) {
    notices.push({
      id: 'caching_off',
      level: 'warning',
      title: 'Caching is switched off',
      detail: 'Every search goes to the cluster.',
    });
  }
  const known = new Set<string>([...MODIFIER_ACTIONS, ...registered]);
  const broken = rules?.find(
    ({ enabled, modifiers }) => enabled !== false && modifiers?.some(({ action }) => !known.has(action)),
  );
  if (broken) {
    notices.push({
      id: 'unknown_modifier',
      level: 'warning',
      title: `The rule "${broken.id}" caches nothing`,
      detail:
        'It uses a modifier that no plugin has registered. Install that plugin, or remove the modifier.',
    });
  }
  return rules ? [...notices, ...ruleNotices(rules, settings.rules)] : notices;
};

/** A front end's check that fails or hangs must not hide the other notices. */
export const frontEndNotices = async (
  clock: Clock,
  check: () => Promise<HealthNotice[]> | undefined,
): Promise<HealthNotice[]> => {
  const unchecked = (detail: string): HealthNotice[] => [
    { id: 'host_check', level: 'warning', title: "The host's settings could not be checked", detail },
  ];
  try {
    return (
      (await withTimeout(clock, CHECK_TIMEOUT_MS, async () => check() ?? [])) ??
      unchecked('The check took too long.')
    );
  } catch (error) {
    return unchecked(messageOf(error));
  }
};

/** This node's notices, and the troubles that only other nodes have. */
export const healthOf = (
  reports: Reports,
  node: string,
  frontEnd: readonly HealthNotice[],
): HealthResponse => {
  const notices = [...(reports[node]?.notices ?? []), ...frontEnd];
  const told = new Set(notices.map(({ id, level }) => `${level} ${id}`));
  for (const [id, report] of Object.entries(reports)) {
    for (const notice of report.notices) {
      if (notice.level === 'ok' || told.has(`${notice.level} ${notice.id}`)) continue;
      told.add(`${notice.level} ${notice.id}`);
      notices.push({ ...notice, id: `${notice.id}@${id}`, title: `${notice.title} (on ${report.name})` });
    }
  }
  notices.sort((a, b) => WORST_FIRST.indexOf(a.level) - WORST_FIRST.indexOf(b.level));
  return { status: notices[0]?.level ?? 'ok', notices };
};
