import type { Advice } from '../../../common/api';
import type { Rule } from '../../../common/rules';
import type { Settings } from '../../../common/settings';
import type { SearchEvent } from '../../pipeline/search_event';
import type { EntrySummary } from '../../store/store';

/** What advice is given against. */
export interface Situation {
  rules: readonly Rule[];
  version: string;
  settings: Settings;
  /** Before each key of the settings file, such as `query_cache.`. */
  settingsPrefix: string;
  /** Whether the reader may see parts of other users' queries. */
  canManage: boolean;
  now: number;
}

/** A piece of advice, and the rule whose misses it explains. */
export type RuleAdvice = Advice & { rule?: string };

/** Watches the traffic for one kind of waste, in bounded memory. It is given neither bypasses nor failures. */
export interface Observer {
  record(event: SearchEvent): void;
  evicted?(entry: EntrySummary): void;
  findings(situation: Situation): RuleAdvice[];
  close?(): void;
}

export type Saving = Advice['saving'];

export const noSaving = (): Saving => ({ cluster_ms: 0, searches: 0 });

/** Counts a fetch that the advised change would have spared. */
export const spare = (saving: Saving, { costMs }: Pick<SearchEvent, 'costMs'>): void => {
  saving.cluster_ms += Math.round(costMs);
  saving.searches += 1;
};

/** Fewer could be chance. */
const MIN_SEARCHES = 5;

export const isWorthwhile = ({ searches, cluster_ms }: Saving): boolean =>
  searches >= MIN_SEARCHES && cluster_ms > 0;

/** Staleness and memory have a price too, so the advice is the smallest step that gets this share of the best saving. */
const GOOD_ENOUGH = 0.6;

/** `candidates` run from the smallest step to the largest. */
export const modestChoice = <Candidate extends { saving: Saving }>(
  candidates: readonly Candidate[],
): Candidate | undefined => {
  const worthwhile = candidates.filter(({ saving }) => isWorthwhile(saving));
  const best = Math.max(...worthwhile.map(({ saving }) => saving.cluster_ms));
  return worthwhile.find(({ saving }) => saving.cluster_ms >= best * GOOD_ENOUGH);
};

export const wasFetched = ({ status }: SearchEvent): boolean => status === 'miss' || status === 'partial';
