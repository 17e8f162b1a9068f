import { formatDuration, MINUTE, SECOND } from '../../../common/duration';
import type { ChangeDetector } from '../../changes/change_detector';
import type { ClusterAccess } from '../../cluster/client';
import type { Json } from '../../json/json';
import { isObject, objectOf, stringifyJson } from '../../json/json';
import type { Query } from '../../query/query';
import { keyedParams } from '../../query/shape';
import { snapBounds } from '../../query/snap_bounds';
import type { Position } from '../../query/window';
import type { Slicer } from '../../slices/slicer';
import type { Explanation } from '../contract';
import type { Plan, Refusal } from './planner';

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
  { slicer, detector }: { slicer: Slicer; detector: ChangeDetector },
): Promise<Explanation> => {
  if ('reason' in plan) return { rule: plan.rule?.id, reason: plan.reason };
  const { rule, key, queryId, ttl, window, position, keyed, sent, watched } = plan;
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
    plan: rule.slices === 'never' ? undefined : slicer.plan(sent, ttl),
  };
};
