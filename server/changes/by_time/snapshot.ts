import { BoundedMap } from '../../../common/bounded_map';
import { MINUTE } from '../../../common/duration';
import { digest } from '../../json/digest';
import type { JsonObject } from '../../json/json';
import type { Span } from '../../query/span';
import { allOf, anyOf, widen, within } from '../../query/span';
import { textOf } from '../seq_no_stats';
import type { SeqNoHistogram } from './seq_no_histogram';
import { inIndex } from './shard_probe';
import type { Copy, Shard } from './shards';

const MAX_SPANS = 512;
/** An index that has stood still for this long is unlikely to refresh during a search. */
const LIVE_FOR_MS = 5 * MINUTE;

/** What a probe found in one copy of a shard. Its `shard` is from a fingerprint that was read before the probe. */
export interface CopyState extends Copy {
  all: SeqNoHistogram;
  /** When the probe was sent, in the tracker's own ticks. */
  probedAt: number;
  /** When its counters were last seen to move, by the monotonic clock. */
  changedAt: number;
  /** Every operation up to this number had shown. Undefined until the copy has been seen to take writes. */
  settledSeqNo?: number;
  /** Stays the same for as long as no document up to `settledSeqNo` goes. */
  generation: number;
}

/** The documents in some stretch of time. */
export interface SpanState {
  /** Equal, on any node, only for the same versions of the same documents. */
  stamp: string;
  /** The indices that hold them, in an order that is the same on every node. */
  indices: string[];
}

const nodesOf = ({ copies }: Shard): string => copies.map(({ node }) => node).join();

/** Which documents lay in each cell of time when a tracker was last brought up to date. That never changes. */
export class Snapshot {
  /** The first copy of each shard that has documents in a cell. */
  private readonly holders = new Map<number, CopyState[]>();
  /** The cells in which two copies of a shard show different documents. No slice that holds one is used or kept. */
  private readonly disputed = new Set<number>();
  /** For each live index. A query cannot tell its shards apart, so this is the lowest `settledSeqNo` among them. */
  private readonly settledSeqNos = new Map<string, number>();
  /** The cells that hold a document above that number. */
  private readonly unsettled = new Set<number>();
  /** The panels of a dashboard ask for the same ones. */
  private readonly spans = new BoundedMap<string, SpanState>(MAX_SPANS);

  /** @param shards The copies of each shard, by its id. */
  constructor(
    private readonly shards: ReadonlyMap<string, CopyState[]>,
    private readonly cellMs: number,
    now: number,
  ) {
    const copies = [...shards.values()].flat();
    const live = new Set(
      copies.filter(({ changedAt }) => now - changedAt < LIVE_FOR_MS).map(({ shard }) => shard.index),
    );
    for (const { shard, settledSeqNo } of copies) {
      if (settledSeqNo === undefined || !live.has(shard.index)) continue;
      this.settledSeqNos.set(
        shard.index,
        Math.min(settledSeqNo, this.settledSeqNos.get(shard.index) ?? Infinity),
      );
    }
    for (const [, [first, ...others]] of [...shards].sort(([a], [b]) => (a < b ? -1 : 1))) {
      if (!first) continue;
      for (const { all } of others.filter((other) => other.all !== first.all)) {
        for (const cell of [...first.all.keys(), ...all.keys()])
          if (textOf(first.all.get(cell)) !== textOf(all.get(cell))) this.disputed.add(cell);
      }
      const settledSeqNo = this.settledSeqNos.get(first.shard.index) ?? Infinity;
      for (const [cell, { max }] of first.all) {
        const holders = this.holders.get(cell);
        if (holders) holders.push(first);
        else this.holders.set(cell, [first]);
        if (max > settledSeqNo) this.unsettled.add(cell);
      }
    }
  }

  get spanCount(): number {
    return this.spans.size;
  }

  private cellsOf(span: Span): number[] {
    const { from, to } = widen(span, this.cellMs);
    const cells: number[] = [];
    for (let cell = from; cell < to; cell += this.cellMs) cells.push(cell);
    return cells;
  }

  /** About how many documents lie in `span`. */
  countIn(span: Span): number {
    let count = 0;
    for (const cell of this.cellsOf(span))
      for (const { all } of this.holders.get(cell) ?? []) count += all.get(cell)?.count ?? 0;
    return count;
  }

  stateOf(span: Span): SpanState {
    const key = `${span.from} ${span.to}`;
    const known = this.spans.get(key);
    if (known) return known;
    const indices = new Set<string>();
    let text = '';
    for (const cell of this.cellsOf(span)) {
      text += this.disputed.has(cell) ? '|?' : '|';
      for (const { shard, all } of this.holders.get(cell) ?? []) {
        // Without sequence numbers, any write to the shard may have been to this cell.
        text += `${shard.id}=${textOf(all.get(cell))} ${shard.hasSeqNos ? '' : shard.counters + shard.view} `;
        indices.add(shard.index);
      }
    }
    const state = { stamp: digest(text), indices: [...indices] };
    this.spans.set(key, state);
    return state;
  }

  /** Whether a search can confirm `span` although a live index refreshes while it runs. */
  isSettled(span: Span): boolean {
    return !this.cellsOf(span).some((cell) => this.unsettled.has(cell));
  }

  /** A query for the documents that have come into the settled cells of `spans` since. Undefined if none can be told. */
  recentWritesIn(field: string, spans: readonly Span[]): JsonObject | undefined {
    const cells = spans.flatMap((span) => this.cellsOf(span)).filter((cell) => !this.unsettled.has(cell));
    if (this.settledSeqNos.size === 0 || cells.length === 0) return undefined;
    return allOf(
      anyOf([...this.settledSeqNos].map(([index, settledSeqNo]) => inIndex(index, { gt: settledSeqNo }))),
      within(
        field,
        cells.map((from) => ({ from, to: from + this.cellMs })),
      ),
    );
  }

  /** Whether one of `shards` may be in a refresh although none has been counted since this snapshot. */
  mayHideRefresh(shards: Shard[]): boolean {
    return shards.some(
      ({ id, searchers, copies }) =>
        this.shards.get(id)?.[0]?.shard.searchers === searchers && !copies.every(({ isAtRest }) => isAtRest),
    );
  }

  /**
   * Gives a test of whether a search that met no `recentWritesIn` saw in a span the very documents that this snapshot
   * has. Probes before and after it show that none had gone, but miss one that came and went in between. Where that
   * query cannot tell, the counters must show that there were not the two refreshes which this takes.
   *
   * @param later Taken after the search.
   * @param latest Read after the search, and after `later` too if they `mayHideRefresh`.
   */
  confirmedBy(later: Snapshot, latest: Shard[]): (span: Span) => boolean {
    const tests = [(cell: number): boolean => !this.disputed.has(cell)];
    if (latest.length !== this.shards.size) return () => false;
    for (const now of latest) {
      const copies = this.shards.get(now.id);
      if (!copies) return () => false;
      for (const [i, copy] of copies.entries()) {
        const { shard, node, all, settledSeqNo } = copy;
        const next = later.shards.get(now.id)?.[i];
        if (next?.node !== node || next.shard.view !== shard.view || nodesOf(now) !== nodesOf(shard))
          return () => false;
        if (next.probedAt === copy.probedAt) continue;
        if (!shard.hasSeqNos) return () => false;
        const isSearched = settledSeqNo !== undefined && this.settledSeqNos.has(shard.index);
        const isSame = (cell: number): boolean => textOf(all.get(cell)) === textOf(next.all.get(cell));
        tests.push((cell) =>
          isSearched && !this.unsettled.has(cell)
            ? next.generation === copy.generation || isSame(cell)
            : now.searchers === shard.searchers && isSame(cell),
        );
      }
    }
    return (span) => this.cellsOf(span).every((cell) => tests.every((test) => test(cell)));
  }
}
