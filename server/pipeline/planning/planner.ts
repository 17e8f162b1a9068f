import type { Clock } from '../../../common/clock';
import { MINUTE, SECOND, toMillis } from '../../../common/duration';
import type { BypassReason, Ttl } from '../../../common/outcome';
import type { Policy } from '../../../common/policy';
import type { Rule } from '../../../common/rules';
import { MODIFIER_ACTIONS } from '../../../common/rules';
import type { ChangeDetector, IndexFacts } from '../../changes/change_detector';
import type { ClusterAccess } from '../../cluster/client';
import type { Caller } from '../../identity/caller';
import { digest } from '../../json/digest';
import { fieldsOf } from '../../query/fields';
import type { CustomModifier } from '../../query/modifiers';
import { applyModifiers } from '../../query/modifiers';
import { shortestMovingWindow } from '../../query/moving_window';
import type { Query } from '../../query/query';
import { timeBoundsOf } from '../../query/time_bounds';
import type { Traits } from '../../query/traits';
import { isTrue } from '../../query/traits';
import type { Position, TimeWindow } from '../../query/window';
import { fixedPosition, positionOf, samePoints, windowOf } from '../../query/window';
import type { Labels, Use } from '../../store/store';
import type { Search } from '../call';
import { indexLabels } from './index_labels';
import { normaliserFor, readQuery } from './reading';
import type { RuleChoice } from './rule_choice';
import { compileRules } from './rule_choice';

/** All that is decided about a search before the store is asked. */
export interface Plan {
  caller: Caller;
  rule: Rule;
  key: string;
  /** Stands for the query without its time points, as these callers ask it under this rule. */
  queryKey: string;
  /** Stands for the cluster, the callers who may share, and the rule. */
  scope: string;
  queryId: string;
  traits: Traits;
  window: TimeWindow | undefined;
  position: Position;
  /** As the caller spelt them, after the rule's modifiers. */
  keyed: Query;
  sent: Query;
  /** The normal form of `sent`. */
  sliced: Query;
  ttl: Ttl;
  /** How long after its fetch an answer may be reused at all, however fresh its data. */
  maxReuseMs: number;
  /** The query to probe for changes. Undefined if unchanged data would not mean an unchanged answer. */
  watched: Query | undefined;
  use: Use;
  skipsAdmission: boolean;
  labels(): Labels;
}

export interface Refusal {
  reason: BypassReason;
  rule?: Rule;
  index?: string;
}

export interface PlannerOptions {
  detector: ChangeDetector;
  modifiers: ReadonlyMap<string, CustomModifier>;
  policy(): Policy;
  /** The host's kind and version. Answers are never shared between two that may want different forms. */
  namespace: string;
  clock: Clock;
}

export type Planner = (
  search: Search,
  caller: Caller | undefined,
  access: ClusterAccess,
) => Promise<Plan | Refusal>;

/** A chart is a few hundred points wide, so 1/300 of its window is about one point. */
const AUTO_TTL = { share: 1 / 300, min: 2 * SECOND, max: 5 * MINUTE, withoutWindow: MINUTE };

const autoTtlFor = (windowMs: number): number =>
  Math.round(Math.min(AUTO_TTL.max, Math.max(AUTO_TTL.min, windowMs * AUTO_TTL.share)));

/** A shorter window that moves inside the search's own, such as a tile for the last 5 minutes, sets `auto`. */
const ttlOf = (
  { ttl = 'auto' }: Rule,
  window: TimeWindow | undefined,
  shortestMovingMs: () => number,
): Ttl => {
  if (ttl === 'exact') return ttl;
  if (ttl !== 'auto') return toMillis(ttl);
  const ownTtlMs = window ? autoTtlFor(window.to - window.from) : AUTO_TTL.withoutWindow;
  return Math.min(ownTtlMs, autoTtlFor(shortestMovingMs()));
};

/** An alias filter or a mapped runtime field that reads the clock may hold a window of any length. */
const readsClock = (facts: IndexFacts | undefined): boolean =>
  facts?.volatile === 'relative_time' || facts?.volatile === 'script';

/** ES|QL refuses a missing index, so a name that resolves to nothing is a view, which can read any index. */
const namesAView = ({ language }: Query, { targets }: Traits, { names }: IndexFacts): boolean =>
  language === 'esql' && targets.some((name) => !/[*:]/.test(name) && !names.includes(name));

export const keyAt = (queryKey: string, position: string): string => digest(`${queryKey}\n${position}`);

/** Rule, normalise, key. Throws `UnreadableQuery`. */
export const createPlanner = ({ detector, modifiers, policy, namespace, clock }: PlannerOptions): Planner => {
  const choices = new WeakMap<readonly Rule[], RuleChoice>();
  const choiceFor = (rules: readonly Rule[]): RuleChoice => {
    const choice = choices.get(rules) ?? compileRules(rules);
    choices.set(rules, choice);
    return choice;
  };
  const isKnown = (action: string): boolean =>
    (MODIFIER_ACTIONS as readonly string[]).includes(action) || modifiers.has(action);

  return async (search, caller, access) => {
    const { rules, settings } = policy();
    if (!settings.caching) return { reason: 'disabled' };
    if (!rules) return { reason: 'rules_unavailable' };
    if (!caller) return { reason: 'unknown_identity' };

    const { query } = search;
    const { normal, normalise } = await normaliserFor(query, detector, access);
    const now = clock.now();
    const asked = readQuery(search, normal);
    const askedTraits = asked.traits;
    const { index } = askedTraits;
    const window = windowOf(asked, now);
    const choose = choiceFor(rules);
    const subject = { search, caller, traits: askedTraits, window };
    const ttlUnder = (each: Rule): Ttl =>
      ttlOf(each, window, () => shortestMovingWindow(timeBoundsOf(query), window, now));
    const rule = choose(subject, ttlUnder);
    if (!rule) return { reason: askedTraits.kind ? 'no_rule' : 'not_a_search', index };
    const refuse = (reason: BypassReason): Refusal => ({ reason, rule, index });
    if (rule.cache === 'never') return refuse('never');
    if (askedTraits.refusal === 'request_cache_off' || askedTraits.refusal === 'cursor')
      return refuse(askedTraits.refusal);

    const ruleModifiers = rule.modifiers ?? [];
    if (!ruleModifiers.every(({ action }) => isKnown(action))) return refuse('unknown_modifier');
    const { keyed, sent } = applyModifiers(query, ruleModifiers, modifiers);
    const sliced = sent === query ? normal : normalise(sent);
    const { traits } = sent === query ? asked : readQuery(search, sliced);
    if (traits.refusal) return refuse(traits.refusal);

    const probed = sent.index === traits.index ? sent : { ...sent, index: traits.index };
    const facts = traits.kind && (await detector.describe(probed, access));
    const behindAliases = facts && choose({ ...subject, resolved: facts.names }, ttlUnder);
    if (behindAliases?.cache === 'never') return { reason: 'never', rule: behindAliases, index };
    if (facts?.requestCacheOff && rule.cache !== 'always') return refuse('index_cache_off');
    const ttl = ttlOf(rule, window, () =>
      readsClock(facts) ? 0 : shortestMovingWindow(timeBoundsOf(normal), window, now),
    );
    const viaView = facts && namesAView(sent, traits, facts) ? 'other_data' : undefined;
    const unwatchable = traits.volatile ?? facts?.volatile ?? viaView;
    if (ttl === 'exact' && unwatchable) return refuse(unwatchable);

    const { points, queryId } = keyed === query ? asked : readQuery(search, normalise(keyed));
    // Times that a rule has rounded or set stand still by design, and then jump.
    const isRounded = points.length === asked.points.length && !samePoints(points, asked.points);
    const position = isRounded ? fixedPosition(points) : positionOf(points, window, now);
    const callers = (traits.personal || viaView ? undefined : caller.sharedScope) ?? caller.scope;
    const scope = JSON.stringify([namespace, access.cluster, callers, rule.id, ruleModifiers]);
    const queryKey = `${scope}${queryId}`;
    const key = keyAt(queryKey, position.text);
    return {
      caller,
      rule,
      key,
      queryKey,
      scope,
      queryId,
      traits,
      window,
      position,
      keyed,
      sent,
      sliced,
      ttl,
      maxReuseMs: caller.rightsKnown ? Infinity : toMillis(settings.unreadableRightsTtl),
      watched: unwatchable ? undefined : probed,
      use: { group: index, id: key },
      skipsAdmission: rule.cache === 'always' || isTrue(query.params.request_cache),
      labels: () => ({
        indices: indexLabels(traits.reach, viaView ? ['*'] : (facts?.names ?? [])),
        fields: fieldsOf(sent, traits),
        rule: rule.id,
        user: caller.user,
        query: queryId,
        cluster: access.cluster,
      }),
    };
  };
};
