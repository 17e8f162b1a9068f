import { normalisedQuery } from '../planning/explanation';
import type { Dependencies, EventFields, Handler, PlannedCall, Stage } from '../stage';
import type { ReservedCall } from './limit_memory';

/** Bypasses a search that no rule lets the cache take. The result of any other names its rule and its key. */
export const plan =
  ({ planner, store }: Dependencies): Stage<Handler<ReservedCall>, Handler<PlannedCall>> =>
  (next) =>
  async (call) => {
    const plan = await planner(call.search, call.caller, call.upstream);
    if ('reason' in plan) {
      const { reason, rule, index = call.search.query.index } = plan;
      return { type: 'bypassed', event: { status: 'bypass', reason, rule: rule?.id, index } };
    }
    const { caller } = plan;
    const hasSameRights = async (): Promise<boolean> => caller.hasSameRights?.() ?? true;
    const result = await next({ ...call, caller, plan, mark: store.mark(), hasSameRights });
    const { rule, traits, key, queryId, ttl, keyed, position } = plan;
    const keying = { key, queryId, ttl, normalised: keyed, asKeyed: () => normalisedQuery(keyed, position) };
    const event: EventFields = {
      rule: rule.id,
      index: traits.index,
      ...(result.type !== 'bypassed' && keying),
      ...result.event,
    };
    return { ...result, event };
  };
