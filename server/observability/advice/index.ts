import type { AdviceResponse } from '../../../common/api';
import type { Clock } from '../../../common/clock';
import type { SearchEvent } from '../../pipeline/search_event';
import type { EntrySummary, Store } from '../../store/store';
import { longerTtl } from './longer_ttl';
import { moreMemory } from './more_memory';
import type { RuleAdvice, Observer, Situation } from './observer';
import { shareByPermissions } from './share_by_permissions';
import { unstableField } from './unstable_field';
import { unusedRule } from './unused_rule';

const MAX_OF_A_KIND = 3;

export interface AdviserOptions {
  store: Pick<Store, 'entries' | 'usage'>;
  clock: Clock;
  /** Whether `PUT settings` would accept this memory size. */
  canSetAtRunTime(size: string): boolean;
  onFault(error: unknown): void;
}

const largestSavingFirst = ({ saving: a }: RuleAdvice, { saving: b }: RuleAdvice): number =>
  b.cluster_ms - a.cluster_ms || (b.bytes ?? 0) - (a.bytes ?? 0);

/** Works out from this node's traffic what an administrator could change, and what that would save. */
export class Adviser {
  private observers: Observer[] = [];
  private since = 0;
  private searches = 0;

  constructor(private readonly options: AdviserOptions) {
    this.restart();
  }

  /** What was seen under other rules or settings says little about these. */
  restart(): void {
    const { store, clock, canSetAtRunTime, onFault } = this.options;
    this.close();
    this.observers = [
      longerTtl(),
      unstableField(clock, onFault),
      unusedRule(store),
      moreMemory(store, canSetAtRunTime),
      shareByPermissions(),
    ];
    this.since = clock.monotonic();
    this.searches = 0;
  }

  record(event: SearchEvent): void {
    if (event.status === 'bypass' || event.failure) return;
    this.searches += 1;
    for (const observer of this.observers) observer.record(event);
  }

  evicted(entry: EntrySummary): void {
    for (const observer of this.observers) observer.evicted?.(entry);
  }

  advise(situation: Situation): AdviceResponse {
    const inForce = new Set(situation.rules.map(({ id }) => id));
    const byKind = this.observers.map((observer) =>
      observer
        .findings(situation)
        .filter(({ rule }) => rule === undefined || inForce.has(rule))
        .sort(largestSavingFirst),
    );
    // A rule whose misses have a remedy is not useless.
    const remediable = new Set(
      byKind.flat().flatMap(({ kind, rule }) => (kind === 'unused_rule' ? [] : [rule])),
    );
    const findings = byKind
      .flatMap((ofKind) =>
        ofKind
          .filter(({ kind, rule }) => kind !== 'unused_rule' || !remediable.has(rule))
          .slice(0, MAX_OF_A_KIND),
      )
      .sort(largestSavingFirst);
    return {
      observed_ms: Math.round(this.options.clock.monotonic() - this.since),
      observed_searches: this.searches,
      advice: findings.map(({ rule: _, ...advice }) => advice),
    };
  }

  close(): void {
    for (const observer of this.observers) observer.close?.();
  }
}
