import type { Advice } from '../../../../common/api';
import type { Rule } from '../../../../common/rules';
import type { Settings } from '../../../../common/settings';
import type { EntrySummary } from '../../../store/store';
import type { SearchEvent } from '../../search_event';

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
export type Finding = Advice & { rule?: string };

/** Watches the traffic for one kind of waste, in bounded memory. It is given neither bypasses nor failures. */
export interface Observer {
  record(event: SearchEvent): void;
  evicted?(entry: EntrySummary): void;
  findings(situation: Situation): Finding[];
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

export const wasFetched = ({ status }: SearchEvent): boolean => status === 'miss' || status === 'partial';
