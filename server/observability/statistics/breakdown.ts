import type { BreakdownResponse, BreakdownRow, SearchCounts } from '../../../common/api';
import type { BypassReason } from '../../../common/outcome';
import { ownString } from '../../../common/own_string';
import type { CountsBy } from './counts';
import { addTo, noSearches } from './counts';

const FADE = 0.9;

export type Place = Pick<BreakdownRow, 'dashboard' | 'panel' | 'space'>;

export interface Row {
  id: string;
  place: Place;
  counts: SearchCounts;
  bypasses: CountsBy<BypassReason>;
  evictions: number;
}

/** Plain data, so that nodes can exchange it. `other` is the sum of the rows that are not listed. */
export interface Table {
  rows: Row[];
  other: Row;
}

const emptyRow = (id: string): Row => ({ id, place: {}, counts: noSearches(), bypasses: {}, evictions: 0 });

const addRow = (sum: Row, row: Row): Row => {
  addTo(sum.counts, row.counts);
  addTo(sum.bypasses, row.bypasses);
  sum.evictions += row.evictions;
  return sum;
};

const copyOf = (row: Row): Row => addRow({ ...emptyRow(row.id), place: row.place }, row);

export const searchesOf = ({ counts }: Row): number => counts.total_count + counts.bypass_count;

const busiestFirst = (a: Row, b: Row): number => searchesOf(b) - searchesOf(a);

/** Counts by name, for at most `limit` names. When it is full, the quieter half is added to `other`. */
export class Breakdown {
  private slots = new Map<string, { row: Row; activity: number }>();
  private readonly other = emptyRow('');

  constructor(private readonly limit: number) {}

  /** The caller bounds the length of `id`. */
  rowFor(id: string): Row {
    let slot = this.slots.get(id);
    if (!slot) {
      if (this.slots.size >= this.limit) this.shed();
      slot = { row: emptyRow(ownString(id)), activity: 0 };
      this.slots.set(slot.row.id, slot);
    }
    slot.activity += 1;
    return slot.row;
  }

  /** A copy, with the busiest `size` rows. */
  table(size = this.limit): Table {
    const rows = [...this.slots.values()].map(({ row }) => row).sort(busiestFirst);
    return {
      rows: rows.slice(0, size).map(copyOf),
      other: rows.slice(size).reduce(addRow, copyOf(this.other)),
    };
  }

  /** Activity fades with each shedding, so that last month's favourites make way for today's. */
  private shed(): void {
    const slots = [...this.slots.values()].sort((a, b) => b.activity - a.activity);
    for (const { row } of slots.splice(Math.floor(this.limit / 2))) addRow(this.other, row);
    this.slots = new Map(slots.map(({ row, activity }) => [row.id, { row, activity: activity * FADE }]));
  }
}

export const mergeTables = (tables: readonly Table[]): Table => {
  const merged = new Map<string, Row>();
  for (const row of tables.flatMap(({ rows }) => rows)) {
    const sum = merged.get(row.id);
    merged.set(row.id, sum ? addRow(sum, row) : copyOf(row));
  }
  return {
    rows: [...merged.values()].sort(busiestFirst),
    other: tables.map(({ other }) => other).reduce(addRow, emptyRow('')),
  };
};

const commonest = (bypasses: CountsBy<BypassReason>): BypassReason | undefined =>
  Object.entries(bypasses).sort(([, a], [, b]) => b - a)[0]?.[0] as BypassReason | undefined;

export const breakdownOf = ({ rows, other }: Table): BreakdownResponse => ({
  rows: rows.map(({ id, place, counts, bypasses }) => ({
    id,
    ...place,
    ...counts,
    bypass_reason: commonest(bypasses),
  })),
  other: searchesOf(other) > 0 || other.counts.overhead_time_in_millis > 0 ? other.counts : undefined,
});
