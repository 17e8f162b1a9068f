import { BoundedMap } from '../../../common/bounded_map';
import { digest } from '../../json/digest';
import type { JsonObject } from '../../json/json';
import type { Span } from '../../query/span';
import { allOf, anyOf, widen, within } from '../../query/span';
import { addStats, textOf } from '../seq_no_stats';
import type { SeqNoHistogram } from './seq_no_histogram';
import { inIndex } from './shard_probe';
import type { Shard } from './shards';

const STAMP_LENGTH = 22;
const MAX_STAMPS = 512;

/** What a probe found in one copy of a shard. */
export interface CopyState {
  /** From a fingerprint that was read before the probe. */
  shard: Shard;
  all: SeqNoHistogram;
  /** Every operation up to this number had shown. Undefined until the copy has been seen to take writes. */
  settledSeqNo?: number;
  /** Stays the same for as long as no document up to `settledSeqNo` goes. */
  generation: number;
}

/** Which documents lay in each cell of time when a tracker was last brought up to date. That never changes. */
export class Snapshot {
  private readonly totals: SeqNoHistogram = new Map();
  private readonly texts = new Map<number, string>();
  /** The cells in which two copies of a shard show different documents. No slice that holds one is used or kept. */
  private readonly disputed = new Set<number>();
  /** A query cannot tell an index's shards apart, so this is the lowest `settledSeqNo` among them. */
  private readonly settledSeqNos = new Map<string, number>();
  /** The cells that hold a document above its index's `settledSeqNo`. */
  private readonly unsettled = new Set<number>();
  /** The panels of a dashboard ask for the same ones. */
  private readonly stamps = new BoundedMap<string, string>(MAX_STAMPS);

  /** @param shards The copies of each shard, by its id. */
  constructor(
    private readonly shards: ReadonlyMap<string, CopyState[]>,
    private readonly metadata: string,
    readonly cellMs: number,
  ) {
    for (const { shard, settledSeqNo } of [...shards.values()].flat()) {
      if (settledSeqNo !== undefined)
        this.settledSeqNos.set(
          shard.index,
          Math.min(settledSeqNo, this.settledSeqNos.get(shard.index) ?? settledSeqNo),
        );
    }
    for (const [id, [first, ...others]] of [...shards].sort(([a], [b]) => (a < b ? -1 : 1))) {
      if (!first) continue;
      for (const { all } of others.filter((other) => other.all !== first.all)) {
        for (const cell of [...first.all.keys(), ...all.keys()])
          if (textOf(first.all.get(cell)) !== textOf(all.get(cell))) this.disputed.add(cell);
      }
      const settledSeqNo = this.settledSeqNos.get(first.shard.index) ?? Infinity;
      for (const [cell, stats] of first.all) {
        this.totals.set(cell, addStats(this.totals.get(cell), stats));
        this.texts.set(cell, `${this.texts.get(cell) ?? ''}${id}=${textOf(stats)} `);
        if (stats.max > settledSeqNo) this.unsettled.add(cell);
      }
    }
  }

  get stampCount(): number {
    return this.stamps.size;
  }

  private cellsOf(span: Span): number[] {
    const { from, to } = widen(span, this.cellMs);
    const cells: number[] = [];
    for (let cell = from; cell < to; cell += this.cellMs) cells.push(cell);
    return cells;
  }

  /** About how many documents lie in `span`. */
  countIn(span: Span): number {
    return this.cellsOf(span).reduce((sum, cell) => sum + (this.totals.get(cell)?.count ?? 0), 0);
  }

  /** Equal, on any node, only for the same versions of the same documents under the same mappings and aliases. */
  stampOf(span: Span): string {
    const key = `${span.from} ${span.to}`;
    let stamp = this.stamps.get(key);
    if (stamp === undefined) {
      const cells = this.cellsOf(span).map((cell) =>
        this.disputed.has(cell) ? '?' : (this.texts.get(cell) ?? ''),
      );
      stamp = digest(`${this.metadata} ${cells.join('|')}`).slice(0, STAMP_LENGTH);
      this.stamps.set(key, stamp);
    }
    return stamp;
  }

  /**
   * Whether a later search that took this histogram saw in `span` what the tracker saw. The numbers of different
   * shards can also add up alike by chance, but only once a document has gone, and then this stamp is never current again.
   */
  agreesWith(histogram: SeqNoHistogram, span: Span): boolean {
    return this.cellsOf(span).every(
      (cell) => !this.disputed.has(cell) && textOf(histogram.get(cell)) === textOf(this.totals.get(cell)),
    );
  }

  /**
   * A query for the documents that have come into `spans` since, in the indices that take writes. Where known
   * documents are unsettled too, it matches the whole cell. Undefined if no index takes writes.
   */
  recentWritesIn(field: string, spans: readonly Span[]): JsonObject | undefined {
    if (this.settledSeqNos.size === 0) return undefined;
    const cells = spans.flatMap((span) => this.cellsOf(span));
    const inCells = (some: number[]): JsonObject =>
      within(
        field,
        some.map((from) => ({ from, to: from + this.cellMs })),
      );
    const aboveSettled = anyOf(
      [...this.settledSeqNos].map(([index, settledSeqNo]) => inIndex(index, { gt: settledSeqNo })),
    );
    const unsettled = cells.filter((cell) => this.unsettled.has(cell));
    return anyOf([
      allOf(inCells(cells), aboveSettled),
      ...(unsettled.length > 0 ? [inCells(unsettled)] : []),
    ]);
  }

  /**
   * Whether `recentWritesIn` covers every copy that can have shown a document and lost it again, which takes two
   * refreshes. One of those would have been counted by the time that `shards` were read.
   */
  coversWritesUntil(shards: Shard[]): boolean {
    const nodesOf = ({ copies }: Shard): string => copies.map(({ node }) => node).join();
    const covers = ({ shard, settledSeqNo }: CopyState, now: Shard): boolean =>
      settledSeqNo === undefined ? shard.searchers === now.searchers : nodesOf(shard) === nodesOf(now);
    return (
      shards.length === this.shards.size &&
      shards.every((now) => this.shards.get(now.id)?.every((copy) => covers(copy, now)))
    );
  }

  /**
   * Gives a test of whether a search saw in a span the very documents that this snapshot has. Probes before and after
   * it show that none had gone, but miss one that came and went in between, so the search itself shows that none came.
   *
   * @param recent The search's histogram of `recentWritesIn`.
   * @param later Taken after the search.
   */
  confirmedBy(recent: SeqNoHistogram, later: Snapshot): (span: Span) => boolean {
    const keepsSettled = [...this.shards].every(([id, copies]) =>
      copies.every(({ generation }, i) => later.shards.get(id)?.[i]?.generation === generation),
    );
    const expectedIn = (cell: number): string =>
      textOf(this.unsettled.has(cell) ? this.totals.get(cell) : undefined);
    return (span) => {
      const cells = this.cellsOf(span);
      const noneCame = cells.every((cell) => textOf(recent.get(cell)) === expectedIn(cell));
      const noneWent =
        (keepsSettled && !cells.some((cell) => this.unsettled.has(cell))) ||
        this.stampOf(span) === later.stampOf(span);
      return noneCame && noneWent;
    };
  }
}
