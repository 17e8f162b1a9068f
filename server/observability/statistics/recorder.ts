import type {
  Dimension,
  NotStoredReason,
  StatsDetails,
  TimelinePoint,
  TimelineRange,
} from '../../../common/api';
import { BoundedMap } from '../../../common/bounded_map';
import type { BypassReason, MissCause } from '../../../common/outcome';
import { MAX_RULES } from '../../../common/rules';
import type { DeclineReason } from '../../../common/slices';
import type { Origin } from '../../pipeline/call';
import type { SearchEvent } from '../../pipeline/search_event';
import type { Overhead } from '../../slices/overhead';
import type { EntrySummary, RemovalCause } from '../../store/store';
import type { Place, Row, Table } from './breakdown';
import { Breakdown } from './breakdown';
import type { CountsBy } from './counts';
import { countCosts, countSearch, increment, noSearches, outcomeOf } from './counts';
import { clip, keep, keepTitled } from './kept_text';
import { emptyHistogram, observe } from './latency';
import { TimelineRing } from './timeline';

const MAX_ROWS = 1000;
const MAX_SOURCES = 5000;

const noTotals = () => ({
  counts: noSearches(),
  failures: 0,
  latency: { hit: emptyHistogram(), partial: emptyHistogram(), miss: emptyHistogram() },
  tiers: { memory: 0, memcached: 0, joined: 0 } satisfies StatsDetails['tiers'],
  bypasses: {} as CountsBy<BypassReason>,
  missCauses: {} as CountsBy<MissCause>,
  declines: {} as CountsBy<DeclineReason>,
  notStored: {} as CountsBy<NotStoredReason>,
  removals: {} as CountsBy<RemovalCause>,
});

export type Totals = ReturnType<typeof noTotals>;

/** What one node has counted, as plain data. */
export interface Recorded {
  totals: Totals;
  timelines: Record<TimelineRange, TimelinePoint[]>;
  tables: Record<Dimension, Table>;
}

/** Where the search behind an entry came from. */
export type EntrySource = Place & { index: string };

const hasTitle = (kept: Origin['panel'], seen: Origin['panel']): boolean =>
  seen === undefined || (kept !== undefined && (seen.title === undefined || kept.title === clip(seen.title)));

/** Counts this node's searches, in constant time and bounded memory. */
export class Recorder {
  private readonly totals = noTotals();
  private readonly hour = new TimelineRing('hour');
  private readonly day = new TimelineRing('day');
  private readonly breakdowns: Record<Dimension, Breakdown> = {
    // Room for every rule in force, even just after a shedding.
    rule: new Breakdown(2 * MAX_RULES),
    index: new Breakdown(MAX_ROWS),
    dashboard: new Breakdown(MAX_ROWS),
    panel: new Breakdown(MAX_ROWS),
  };
  private readonly sources = new BoundedMap<string, { index: string; place: Place | undefined }>(MAX_SOURCES);

  record(event: SearchEvent): void {
    if (event.failure) {
      this.totals.failures += 1;
      return;
    }
    this.addToTotals(event);
    this.hour.record(event);
    this.day.record(event);
    const source = {
      rule: event.rule,
      index: event.index,
      origin: event.search?.origin,
      space: event.caller?.space,
    };
    const { index, place } = this.countInRows(source, (row) => {
      countSearch(row.counts, event);
      if (event.reason) increment(row.bypasses, event.reason);
    });
    const isNewHere = event.write === 'stored' || event.tier === 'memcached';
    if (isNewHere && event.queryId !== undefined && index !== undefined)
      this.sources.set(event.queryId, { index, place });
  }

  recordOverhead(at: number, overhead: Overhead): void {
    const costs = { costMs: overhead.costMs, savedMs: 0, lostMs: overhead.costMs };
    countCosts(this.totals.counts, costs);
    this.hour.recordCosts(at, costs);
    this.day.recordCosts(at, costs);
    this.countInRows(overhead, ({ counts }) => countCosts(counts, costs));
  }

  removed(entry: EntrySummary, cause: RemovalCause): void {
    increment(this.totals.removals, cause);
    if (cause === 'size') this.breakdowns.index.rowFor(this.indexOf(entry)).evictions += 1;
  }

  /** The expression as it was searched or, once that is forgotten, its first target. */
  indexOf({ labels }: EntrySummary): string {
    return this.sources.get(labels.query)?.index ?? clip(labels.indices[0] ?? '*');
  }

  sourceOf(entry: EntrySummary): EntrySource {
    return { index: this.indexOf(entry), ...this.sources.get(entry.labels.query)?.place };
  }

  /** `totals` is the live object: read it at once. */
  recorded(rows?: number): Recorded {
    const { rule, index, dashboard, panel } = this.breakdowns;
    return {
      totals: this.totals,
      timelines: { hour: this.hour.points(), day: this.day.points() },
      tables: {
        rule: rule.table(rows),
        index: index.table(rows),
        dashboard: dashboard.table(rows),
        panel: panel.table(rows),
      },
    };
  }

  private addToTotals(event: SearchEvent): void {
    const { totals } = this;
    const { reason, missCause, declined, write, tier } = event;
    const outcome = outcomeOf(event);
    countSearch(totals.counts, event);
    if (outcome !== 'bypass') observe(totals.latency[outcome], event.durationMs);
    if (outcome === 'hit') totals.tiers[event.joined ? 'joined' : (tier ?? 'memory')] += 1;
    if (reason) increment(totals.bypasses, reason);
    if (missCause) increment(totals.missCauses, missCause);
    if (declined) increment(totals.declines, declined);
    if (write && write !== 'stored') increment(totals.notStored, write);
  }

  /** Calls `count` on each row that the work belongs to. Gives its index and place as those rows keep them. */
  private countInRows(
    { rule, index, origin, space }: Partial<Omit<Overhead, 'costMs'>>,
    count: (row: Row) => void,
  ): { index: string | undefined; place: Place | undefined } {
    const countIn = (dimension: Dimension, id: string): Row => {
      const row = this.breakdowns[dimension].rowFor(id);
      count(row);
      return row;
    };
    const { dashboard, panel } = origin ?? {};
    const countPlace = (dimension: Dimension, shownPanel: Origin['panel']): Place => {
      const id = JSON.stringify([space, dashboard?.id, shownPanel?.id].map((part) => part && clip(part)));
      const row = countIn(dimension, id);
      if (!hasTitle(row.place.dashboard, dashboard) || !hasTitle(row.place.panel, shownPanel)) {
        row.place = { dashboard: keepTitled(dashboard), panel: keepTitled(shownPanel), space: keep(space) };
      }
      return row.place;
    };
    if (rule !== undefined) countIn('rule', rule);
    const place = dashboard && countPlace('dashboard', undefined);
    return {
      index: index === undefined ? undefined : countIn('index', clip(index)).id,
      place: panel ? countPlace('panel', panel) : place,
    };
  }
}
