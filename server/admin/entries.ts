import * as v from 'valibot';
import type { EntriesResponse, EntryOrder, EntryRow } from '../../common/api';
import { ENTRY_ORDERS } from '../../common/api';
import { SECOND } from '../../common/duration';
import { ttlMillis } from '../../common/outcome';
import { oneOf, parseWith, section, text, textThat } from '../../common/schema';
import { efficiencyOf } from '../observability/statistics/counts';
import { indexList } from '../observability/statistics/index_filter';
import { selects } from '../purge/selector';
import type { EntrySummary } from '../store/store';
import type { AdminParts, AdminRequest } from './admin_contract';

const MAX_ROWS = 500;

const querySchema = section({
  sort: v.optional(oneOf(ENTRY_ORDERS), 'hits'),
  size: v.optional(
    textThat(
      (size) => /^[1-9]\d*$/.test(size) && Number(size) <= MAX_ROWS,
      `must be a whole number from 1 to ${MAX_ROWS}`,
    ),
    '50',
  ),
  index: v.optional(indexList),
  rule: v.optional(text(100)),
});

/** The `size` items with the highest scores, without holding or sorting them all. */
const highest = <T>(
  items: Iterable<T>,
  size: number,
  scoreOf: (item: T) => number,
): { top: T[]; total: number } => {
  let kept: Array<{ item: T; score: number }> = [];
  let floor = -Infinity;
  let total = 0;
  const trim = (): void => {
    kept = kept.sort((a, b) => b.score - a.score).slice(0, size);
    floor = kept[size - 1]?.score ?? floor;
  };
  for (const item of items) {
    total += 1;
    const score = scoreOf(item);
    if (score > floor && kept.push({ item, score }) >= 2 * size) trim();
  }
  trim();
  return { top: kept.map(({ item }) => item), total };
};

export const listEntries = (
  { query, canManage }: AdminRequest,
  { store, recorder, recent, clock }: AdminParts,
): EntriesResponse => {
  const { sort, size, ...selector } = parseWith(querySchema, query);
  const now = clock.now();
  const ageOf = ({ storedAt }: EntrySummary): number => Math.max(0, now - storedAt);
  const efficiency = (entry: EntrySummary): number =>
    efficiencyOf(entry.costMs, entry.hits, ttlMillis(entry.ttl) ?? Math.max(SECOND, ageOf(entry)));
  const scores: Record<EntryOrder, (entry: EntrySummary) => number> = {
    hits: ({ hits }) => hits,
    size: ({ bytes }) => bytes,
    efficiency,
    age: ageOf,
  };

  function* selected(): Generator<EntrySummary> {
    for (const entry of store.entries()) if (selects(selector, entry)) yield entry;
  }

  const rowOf = (entry: EntrySummary): EntryRow => ({
    key: entry.key,
    query_id: entry.labels.query,
    kind: entry.kind,
    rule: entry.labels.rule,
    ...recorder.sourceOf(entry),
    age_ms: ageOf(entry),
    size_in_bytes: entry.bytes,
    hits: entry.hits,
    cost_ms: entry.costMs,
    ttl_ms: ttlMillis(entry.ttl),
    efficiency: efficiency(entry),
    ...(canManage && { user: entry.labels.user, query: recent.queryText(entry.labels.query) }),
  });

  const { top, total } = highest(selected(), Number(size), scores[sort]);
  return { total, entries: top.map(rowOf) };
};
