import type { StatsDetails, StatsResponse } from '../../../common/api';
import type { BypassReason } from '../../../common/outcome';
import { BYPASS_REASONS } from '../../../common/outcome';
import { formatMillis, formatShare, plural } from '../format';

export interface Verdict {
  tone: 'good' | 'neutral' | 'poor';
  headline: string;
  detail: string;
}

/** A cache starts empty, so a few dashboards' worth of misses says nothing yet. */
const SEARCHES_TO_JUDGE = 100;
/** The share of searches from which the cache counts as helping. */
const HELPING = 0.25;

/** The counts above zero, the largest first. */
export const ranked = <K extends string>(counts: Partial<Record<K, number>>): Array<[K, number]> =>
  (Object.entries(counts) as Array<[K, number]>)
    .filter(([, count]) => count > 0)
    .sort(([, a], [, b]) => b - a);

const obstacle = (stats: StatsResponse, details: StatsDetails): string => {
  const [commonest] = ranked<BypassReason>(details.bypasses);
  return commonest && stats.bypass_count > stats.miss_count
    ? `Most of the rest went around it. The commonest reason: ${BYPASS_REASONS[commonest[0]]}`
    : 'Most of the rest missed: see why below.';
};

/** Whether the cache helps. Unlike the hit ratio it counts bypasses, so that it cannot flatter. */
export const verdictOf = (stats: StatsResponse, details: StatsDetails): Verdict => {
  const searches = stats.total_count + stats.bypass_count;
  const helped = stats.hit_count + stats.partial_count;
  if (searches === 0) {
    return {
      tone: 'neutral',
      headline: 'No searches yet',
      detail:
        'Open a dashboard and refresh it. The first load fills the cache, and the refresh is answered from it.',
    };
  }
  const verb = stats.partial_count > 0 ? 'answered or topped up' : 'answered';
  const saved = stats.saved_time_in_millis;
  const saving =
    saved < 0
      ? `, and cost the cluster ${formatMillis(-saved)} more than it saved`
      : `, and saved the cluster ${formatMillis(saved)} of work`;
  const record = `It ${verb} ${formatShare(helped, searches)} of ${plural(searches, 'search', 'searches')}${helped > 0 || saved < 0 ? saving : ''}.`;
  if (!details.caching) return { tone: 'neutral', headline: 'The cache is not in use', detail: record };
  if (saved < 0) {
    const isEarly = searches < SEARCHES_TO_JUDGE;
    return {
      tone: isEarly ? 'neutral' : 'poor',
      headline: isEarly ? 'The cache is warming up' : 'The cache costs more than it saves',
      detail: `${record} Time slices cost work to build, and pay it back when searches repeat.`,
    };
  }
  if (helped / searches >= HELPING) return { tone: 'good', headline: 'The cache is helping', detail: record };
  if (searches < SEARCHES_TO_JUDGE && stats.miss_count >= stats.bypass_count) {
    return {
      tone: 'neutral',
      headline: 'The cache is warming up',
      detail: `${record} Hits come when searches repeat.`,
    };
  }
  return {
    tone: 'poor',
    headline: helped === 0 ? 'The cache is not helping yet' : 'The cache is helping little',
    detail: `${record} ${obstacle(stats, details)}`,
  };
};
