import type { Clock } from '../../../common/clock';
import { MINUTE } from '../../../common/duration';
import type { ClusterClient } from '../../cluster/client';
import { withRequestTimeout } from '../../cluster/request';
import { decline } from '../../query/decline';
import type { SeqNoHistogram } from './seq_no_histogram';
import { addHistograms, countOf, isSameHistogram } from './seq_no_histogram';
import type { CopyProbe, CopyResult, ProbeResults, Watch } from './shard_probe';
import { NONE_SETTLED, probeShards } from './shard_probe';
import type { Copy, Shard } from './shards';
import { copiesOf, keyOf, showsSameDocuments } from './shards';
import type { CopyState } from './snapshot';
import { Snapshot } from './snapshot';

/**
 * A `settledSeqNo` that is not proven yet. At some moment every operation up to it was done on all copies, and
 * none above `highest` had begun. Any searcher opened after that moment shows all of the former.
 */
interface Candidate {
  settledSeqNo: number;
  highest: number;
  /** Where the shard has one copy: its node, and its refreshes until then. */
  sole?: { node: string; refreshes: number };
}

/** What one copy of a shard showed. */
interface TrackedCopy extends CopyState {
  /** Up to `settledSeqNo`. These documents can only become fewer, so a count is enough to check them. */
  settled: SeqNoHistogram;
  candidate: Candidate;
}

/** Whoever asks a tracker. Probes run with their credentials. */
export interface Prober {
  client: ClusterClient;
  /** A tracker is shared, so it takes nothing from a caller whose rights have changed. */
  hasSameRights(): Promise<boolean>;
  /** Is told their share of the cluster's time for each probe that they waited for. */
  charge(millis: number): void;
}

/** Rows of one tracker, each a cell of one shard, or of one copy while the copies differ. */
const MAX_ROWS = 50_000;
const PROBE_TIMEOUT_MS = MINUTE;
const BEING_WRITTEN_MS = MINUTE;

/** Copies mostly show the same documents, and then their histograms are held once. */
const sharing = (state: TrackedCopy, siblings: TrackedCopy[]): TrackedCopy => {
  const shared = (part: 'settled' | 'all'): SeqNoHistogram =>
    siblings.find((other) => isSameHistogram(other[part], state[part]))?.[part] ?? state[part];
  return { ...state, settled: shared('settled'), all: shared('all') };
};

const candidateOf = ({ copies }: Shard): Candidate => ({
  settledSeqNo: Math.min(...copies.flatMap((copy) => [copy.localCheckpoint, copy.globalCheckpoint])),
  highest: Math.max(...copies.map(({ maxSeqNo }) => maxSeqNo)),
  sole: copies.length === 1 ? copies[0] : undefined,
});

/** The first refresh to end after some moment may have begun before it. The second cannot have. */
const hasRefreshedSince = ({ sole }: Candidate, { copies: [copy, ...others] }: Shard): boolean =>
  sole !== undefined &&
  others.length === 0 &&
  copy?.node === sole.node &&
  copy.refreshes >= sole.refreshes + 2;

/**
 * Knows which documents lie in each cell of time, whatever a panel's filter, and keeps that current at the cost
 * of the new writes and one count. All panels on the same indices share it. It asks every copy of a shard, since
 * the search for the edges may reach any of them.
 */
export class SliceChangeTracker {
  private tracked = new Map<string, TrackedCopy>();
  private snapshot?: Snapshot;
  private running?: { tookMs: Promise<number>; waiting: number };
  /** By shard, for those that have not been probed yet. */
  private earlier = new Map<string, Candidate>();
  /** The shards without sequence numbers. */
  private untraceable = new Map<string, { highest: number; writtenAt: number }>();
  private ticks = 0;
  private histogramRows = 0;

  constructor(
    readonly watch: Watch,
    private readonly clock: Clock,
  ) {}

  /** What it holds in memory. A remembered stamp takes about as much as a row. */
  get rows(): number {
    return this.histogramRows + (this.snapshot?.spanCount ?? 0);
  }

  get isTallied(): boolean {
    return this.snapshot !== undefined;
  }

  /** Takes counters from some time ago, so that the first probe of a shard can already settle its older writes. */
  recall(shards: Shard[]): void {
    if (!this.snapshot) this.earlier = new Map(shards.map((shard) => [shard.id, candidateOf(shard)]));
  }

  /** The data as these counters have it. Only a refresh that is under way can be ahead of that. */
  read(shards: Shard[], prober: Prober): Promise<Snapshot> {
    return this.catchUp(shards, (known, shard) => known.counters === shard.counters, prober);
  }

  /** The data as searches saw it when these counters were read, or later. Writes that do not show yet cost no probe. */
  readVisible(shards: Shard[], prober: Prober): Promise<Snapshot> {
    return this.catchUp(shards, showsSameDocuments, prober);
  }

  private async catchUp(
    shards: Shard[],
    isCurrent: (known: Shard, shard: Shard) => boolean,
    prober: Prober,
  ): Promise<Snapshot> {
    this.requireNoUntraceableWrites(shards);
    const copies = copiesOf(shards);
    const arrival = ++this.ticks;
    const isBehind = (copy: Copy): boolean => {
      const state = this.tracked.get(keyOf(copy));
      return !state || (state.probedAt < arrival && !isCurrent(state.shard, copy.shard));
    };
    for (;;) {
      const behind = copies.filter(isBehind);
      if (this.snapshot && behind.length === 0 && this.tracked.size === copies.length) return this.snapshot;
      const running = (this.running ??= {
        waiting: 0,
        tookMs: this.update(shards, behind, prober).finally(() => (this.running = undefined)),
      });
      running.waiting += 1;
      // A probe that fails does so for all who wait: they would only send it again, one after another.
      const tookMs = await running.tookMs;
      prober.charge(tookMs / running.waiting);
    }
  }

  /** Without sequence numbers a write could lie anywhere, so each look would tally and fetch the whole index again. */
  private requireNoUntraceableWrites(shards: Shard[]): void {
    const now = this.clock.monotonic();
    const before = this.untraceable;
    this.untraceable = new Map();
    for (const shard of shards.filter(({ hasSeqNos }) => !hasSeqNos)) {
      const [known, { highest }] = [before.get(shard.id), candidateOf(shard)];
      const writtenAt = known && highest > known.highest ? now : (known?.writtenAt ?? -Infinity);
      this.untraceable.set(shard.id, { highest: Math.max(highest, known?.highest ?? highest), writtenAt });
    }
    if ([...this.untraceable.values()].some(({ writtenAt }) => now - writtenAt < BEING_WRITTEN_MS))
      decline('changing');
  }

  private candidateFor(copy: Copy): Candidate {
    return (
      this.tracked.get(keyOf(copy))?.candidate ?? this.earlier.get(copy.shard.id) ?? candidateOf(copy.shard)
    );
  }

  private probeFor({ shard, node }: Copy, fromScratch: boolean): CopyProbe {
    const state = this.tracked.get(keyOf({ shard, node }));
    const { settledSeqNo: split, highest: newerSeqNo } = this.candidateFor({ shard, node });
    if (state?.settledSeqNo === undefined || fromScratch)
      return { shard, node, settledSeqNo: NONE_SETTLED, settledCount: 0, split, newerSeqNo };
    return {
      shard,
      node,
      settledSeqNo: state.settledSeqNo,
      settledCount: countOf(state.settled),
      split,
      newerSeqNo,
    };
  }

  private stateFrom({ probe, low, high, showsNewer }: CopyResult, probedAt: number): TrackedCopy {
    const { shard, node, settledSeqNo, split } = probe;
    const before = this.tracked.get(keyOf(probe));
    const candidate = this.candidateFor(probe);
    const continued = settledSeqNo === NONE_SETTLED ? undefined : before;
    const settled: SeqNoHistogram = continued?.settled ?? new Map();
    const raised = addHistograms(settled, low);
    const known = {
      shard,
      node,
      probedAt,
      changedAt: before?.shard.counters === shard.counters ? before.changedAt : this.clock.monotonic(),
      generation: continued?.generation ?? probedAt,
      all: addHistograms(raised, high),
    };
    // A document that was written after the candidate's moment can only show in a searcher opened after it.
    if (shard.hasSeqNos && (showsNewer || hasRefreshedSince(candidate, shard))) {
      const next = candidateOf(shard);
      return { ...known, settledSeqNo: Math.max(settledSeqNo, split), settled: raised, candidate: next };
    }
    return { ...known, settledSeqNo: continued?.settledSeqNo, settled, candidate };
  }

  private async update(shards: Shard[], behind: Copy[], prober: Prober): Promise<number> {
    const probedAt = ++this.ticks;
    const ask = (some: Copy[], fromScratch: boolean): Promise<ProbeResults> =>
      probeShards(
        some.map((copy) => this.probeFor(copy, fromScratch)),
        this.watch,
        withRequestTimeout(prober.client, this.clock, PROBE_TIMEOUT_MS),
      );
    const { results, tookMs } = await ask(behind, false);
    const shrunk = results.filter(({ intact }) => !intact).map(({ probe }) => probe);
    const again = await ask(shrunk, true);
    const sound = [...results.filter(({ intact }) => intact), ...again.results];
    if (sound.length > 0 && !(await prober.hasSameRights())) decline('probe_failed');

    const fresh = new Map(sound.map((each) => [keyOf(each.probe), this.stateFrom(each, probedAt)]));
    const tracked = new Map<string, TrackedCopy>();
    const byShard = shards.map((shard): [string, TrackedCopy[]] => {
      const siblings: TrackedCopy[] = [];
      for (const key of copiesOf([shard]).map(keyOf)) {
        const state = sharing(fresh.get(key) ?? this.tracked.get(key) ?? decline('probe_failed'), siblings);
        siblings.push(state);
        tracked.set(key, state);
      }
      return [shard.id, siblings];
    });
    const rows = byShard
      .flatMap(([, siblings]) => [...new Set(siblings.map(({ all }) => all))])
      .reduce((sum, { size }) => sum + size, tracked.size);
    if (rows > MAX_ROWS) decline('too_large');
    this.histogramRows = rows;
    this.tracked = tracked;
    this.earlier.clear();
    this.snapshot = new Snapshot(new Map(byShard), this.watch.cellMs, this.clock.monotonic());
    return tookMs + again.tookMs;
  }
}
