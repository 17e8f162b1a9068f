import type { SearchCounts } from '../../../common/api';
import type { SearchEvent } from '../../pipeline/search_event';

export const noSearches = (): SearchCounts => ({
  hit_count: 0,
  miss_count: 0,
  total_count: 0,
  stale_count: 0,
  partial_count: 0,
  bypass_count: 0,
  cache_count: 0,
  saved_time_in_millis: 0,
  cluster_time_in_millis: 0,
  overhead_time_in_millis: 0,
});

/** The four ways a search can go, which do not overlap. An expired answer that a rule allowed is a hit. */
export const outcomeOf = ({ status }: SearchEvent): 'hit' | 'partial' | 'miss' | 'bypass' =>
  status === 'stale' ? 'hit' : status;

export type Costs = Pick<SearchEvent, 'costMs' | 'savedMs' | 'lostMs'>;

export const netSavingOf = ({ savedMs, lostMs = 0 }: Costs): number =>
  Math.round(savedMs) - Math.round(lostMs);

export const countCosts = (counts: SearchCounts, costs: Costs): void => {
  counts.saved_time_in_millis += netSavingOf(costs);
  counts.cluster_time_in_millis += Math.round(costs.costMs);
  counts.overhead_time_in_millis += Math.round(costs.lostMs ?? 0);
};

export const countSearch = (counts: SearchCounts, event: SearchEvent): void => {
  const { status, write } = event;
  if (status === 'bypass') {
    counts.bypass_count += 1;
    return;
  }
  counts.total_count += 1;
  if (status === 'hit' || status === 'stale') counts.hit_count += 1;
  else counts.miss_count += 1;
  if (status === 'stale') counts.stale_count += 1;
  if (status === 'partial') counts.partial_count += 1;
  if (write === 'stored') counts.cache_count += 1;
  countCosts(counts, event);
};

export type CountsBy<Name extends string> = Partial<Record<Name, number>>;

export const increment = <Name extends string>(counts: CountsBy<Name>, name: Name): void => {
  counts[name] = (counts[name] ?? 0) + 1;
};

/** Adds each number of `more` to the one of the same name in `sum`, and gives `sum`. */
export const addTo = <Sum extends object>(sum: Sum, more: Partial<Sum> | undefined): Sum => {
  const numbers = sum as Record<string, number>;
  for (const [name, value] of Object.entries(more ?? {}))
    numbers[name] = (numbers[name] ?? 0) + Number(value);
  return sum;
};

/** The cluster time that an entry spares for each unit of time that it is valid. */
export const efficiencyOf = (costMs: number, hits: number, validMs: number): number =>
  Math.round((costMs * hits * 1e4) / validMs) / 1e4;
