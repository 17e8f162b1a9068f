import { formatDuration, MINUTE, SECOND } from '../../../common/duration';
import type { BypassReason, Ttl } from '../../../common/outcome';
import type { SlicePlanSummary } from '../../../common/slices';
import type { ClusterAccess } from '../../cluster/client';
import type { Json } from '../../json/json';
import { isObject, objectOf, stringifyJson } from '../../json/json';
import type { Query } from '../../query/query';
import { keyedParams } from '../../query/shape';
import { snapBounds } from '../../query/snap_bounds';
import type { Position } from '../../query/window';
import { summarisePlan } from '../../slices/plan/summary';
import type { Slicer } from '../../slices/slicer';
import type { Plan, PlannerOptions, Refusal } from './planner';

export interface Explanation {
  rule?: string;
  /** Why it would not be cached. */
  reason?: BypassReason;
  key?: string;
  queryId?: string;
  ttl?: Ttl;
  window?: { from: number; to: number; kind: 'sliding' | 'fixed_start' | 'fixed' };
  /** What the key is made from, with each time written as the key sees it. */
  normalised?: Query;
  /** What a miss would send. */
  sent?: Query;
  plan?: SlicePlanSummary;
}

/** The query with each moving time written as the key sees it, such as `now-1h-7d`. For people, not for keys. */
export const normalisedQuery = (query: Query, { points, offsets, lag }: Position): Query => {
  const before = (millis: number): string =>
    millis === 0 ? '' : `${millis > 0 ? '-' : '+'}${formatDuration(Math.abs(millis))}`;
  const names = new Map<string, string>();
  points.forEach(({ text }, i) => {
    const offset = offsets[i];
    if (offset !== undefined) names.set(text, `now${before(lag * MINUTE)}${before(offset * SECOND)}`);
  });
  const rewrite = (part: Json): Json => {
    if (Array.isArray(part)) return part.map(rewrite);
    if (!isObject(part)) return names.get(stringifyJson(part)) ?? part;
    return Object.fromEntries(Object.entries(part).map(([key, member]) => [key, member && rewrite(member)]));
  };
  return { ...query, body: objectOf(rewrite(query.body)), params: keyedParams(query.params) };
};

export const explanationOf = async (
  plan: Plan | Refusal,
  access: ClusterAccess,
  { detector, clock, slicer }: Pick<PlannerOptions, 'detector' | 'clock'> & { slicer: Slicer },
): Promise<Explanation> => {
  if ('reason' in plan) return { rule: plan.rule?.id, reason: plan.reason };
  const { rule, key, queryId, ttl, window, position, keyed, sent, sliced, watched } = plan;
  const isBlind = ttl === 'exact' && !(watched && (await detector.fingerprint(watched, access)));
  return {
    rule: rule.id,
    reason: isBlind ? 'no_probe' : undefined,
    key,
    queryId,
    ttl,
    window: window && { ...window, kind: position.kind },
    normalised: normalisedQuery(keyed, position),
    sent: snapBounds(sent),
    plan:
      rule.slices === 'never'
        ? undefined
        : summarisePlan(sliced, clock.now(), ttl, slicer.choicesFor(queryId)),
  };
};
