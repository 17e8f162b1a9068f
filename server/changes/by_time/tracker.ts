import type { Clock } from '../../../common/clock';
import { MINUTE } from '../../../common/duration';
import type { ClusterClient } from '../../cluster/client';
import { withRequestTimeout } from '../../cluster/request';
import { decline } from '../../query/decline';
import type { Fingerprint } from '../change_detector';
import type { SeqNoHistogram } from './seq_no_histogram';
import { addCensuses, countOf, isSameCensus } from './seq_no_histogram';
import type { Finding, Probed, Question, Watch } from './shard_probe';
import { NO_FLOOR, probeShards } from './shard_probe';
import type { Copy, Shard } from './shards';
import { copiesOf, isSameView, keyOf, shardsOf } from './shards';
import type { CopyState } from './snapshot';
import { Snapshot } from './snapshot';

/**
 * A floor that is not proven yet. At some moment every operation up to `floor` was done on all copies, and none
 * above `highest` had begun. Any searcher opened after that moment shows all of the former.
 */
interface Candidate {
  floor: number;
  highest: number;
  /** Where the shard has one copy: its node, and its refreshes until then. */
  sole?: { node: string; refreshes: number };
}

/** What one copy of a shard showed. */
interface Account extends CopyState {
  /** When the probe was sent, in the ledger's own ticks. */
  probedAt: number;
  /** Up to the floor. These documents can only become fewer, so a count is enough to check them. */
  settled: SeqNoHistogram;
  candidate: Candidate;
}

/** Is told a caller's share of the cluster's time for each probe that it waited for. */
type Charge = (millis: number) => void;

/** Rows of one ledger, each a cell of one shard, or of one copy while the copies differ. */
const MAX_ROWS = 50_000;
const PROBE_TIMEOUT_MS = MINUTE;

/** Copies mostly show the same documents, and then their tallies are held once. */
const sharing = (account: Account, siblings: Account[]): Account => {
  const shared = (part: 'settled' | 'all'): SeqNoHistogram =>
    siblings.find((other) => isSameCensus(other[part], account[part]))?.[part] ?? account[part];
  return { ...account, settled: shared('settled'), all: shared('all') };
};

const candidateOf = ({ copies }: Shard): Candidate => ({
  floor: Math.min(...copies.flatMap((copy) => [copy.localCheckpoint, copy.globalCheckpoint])),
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
  private accounts = new Map<string, Account>();
  private snapshot?: Snapshot;
  private running?: { tookMs: Promise<number>; waiting: number };
  private ticks = 0;
  private tallies = 0;

  constructor(
    readonly watch: Watch,
    private readonly metadata: string,
    private readonly clock: Clock,
  ) {}

  /** What it holds in memory. A remembered stamp takes about as much as a row. */
  get rows(): number {
    return this.tallies + (this.snapshot?.stampCount ?? 0);
  }

  /** The data as the counters in `fingerprint` have it. Only a refresh that is under way can be ahead of that. */
  read(fingerprint: Fingerprint, client: ClusterClient, charge?: Charge): Promise<Snapshot> {
    return this.catchUp(fingerprint, (known, shard) => known.counters === shard.counters, client, charge);
  }

  /** The data as searches saw it when `fingerprint` was read, or later. Writes that do not show yet cost no probe. */
  readVisible(fingerprint: Fingerprint, client: ClusterClient, charge?: Charge): Promise<Snapshot> {
    return this.catchUp(fingerprint, isSameView, client, charge);
  }

  private async catchUp(
    fingerprint: Fingerprint,
    isCurrent: (known: Shard, shard: Shard) => boolean,
    client: ClusterClient,
    charge?: Charge,
  ): Promise<Snapshot> {
    const shards = shardsOf(fingerprint);
    const copies = copiesOf(shards);
    const arrival = ++this.ticks;
    const isBehind = (copy: Copy): boolean => {
      const account = this.accounts.get(keyOf(copy));
      return !account || (account.probedAt < arrival && !isCurrent(account.shard, copy.shard));
    };
    for (;;) {
      const behind = copies.filter(isBehind);
      if (this.snapshot && behind.length === 0 && this.accounts.size === copies.length) return this.snapshot;
      const running = (this.running ??= {
        waiting: 0,
        tookMs: this.update(shards, behind, client).finally(() => (this.running = undefined)),
      });
      running.waiting += 1;
      // A probe that fails does so for all who wait: they would only send it again, one after another.
      const tookMs = await running.tookMs;
      charge?.(tookMs / running.waiting);
    }
  }

  private questionFor({ shard, node }: Copy, fromScratch: boolean): Question {
    const account = this.accounts.get(keyOf({ shard, node }));
    const { floor: split, highest: witness } = account?.candidate ?? candidateOf(shard);
    if (account?.floor === undefined || fromScratch)
      return { shard, node, floor: NO_FLOOR, settledCount: 0, split, witness };
    return { shard, node, floor: account.floor, settledCount: countOf(account.settled), split, witness };
  }

  private accountFrom({ question, low, high, witnessed }: Finding, probedAt: number): Account {
    const { shard, floor, split } = question;
    const before = this.accounts.get(keyOf(question));
    const candidate = before?.candidate ?? candidateOf(shard);
    const continued = floor === NO_FLOOR ? undefined : before;
    const settled: SeqNoHistogram = continued?.settled ?? new Map();
    const raised = addCensuses(settled, low);
    const known = {
      shard,
      probedAt,
      generation: continued?.generation ?? probedAt,
      all: addCensuses(raised, high),
    };
    // A document that was written after the candidate's moment can only show in a searcher opened after it.
    if (witnessed || hasRefreshedSince(candidate, shard)) {
      const next = candidateOf(shard);
      return { ...known, floor: Math.max(floor, split), settled: raised, candidate: next };
    }
    return { ...known, floor: continued?.floor, settled, candidate };
  }

  private async update(shards: Shard[], behind: Copy[], client: ClusterClient): Promise<number> {
    const probedAt = ++this.ticks;
    const ask = (some: Copy[], fromScratch: boolean): Promise<Probed> =>
      probeShards(
        some.map((copy) => this.questionFor(copy, fromScratch)),
        this.watch,
        withRequestTimeout(client, this.clock, PROBE_TIMEOUT_MS),
      );
    const { findings, tookMs } = await ask(behind, false);
    const shrunk = findings.filter(({ intact }) => !intact).map(({ question }) => question);
    const again = await ask(shrunk, true);
    const sound = [...findings.filter(({ intact }) => intact), ...again.findings];

    const fresh = new Map(sound.map((each) => [keyOf(each.question), this.accountFrom(each, probedAt)]));
    const accounts = new Map<string, Account>();
    const views = shards.map((shard): [string, Account[]] => {
      const siblings: Account[] = [];
      for (const key of copiesOf([shard]).map(keyOf)) {
        const account = sharing(
          fresh.get(key) ?? this.accounts.get(key) ?? decline('probe_failed'),
          siblings,
        );
        siblings.push(account);
        accounts.set(key, account);
      }
      return [shard.id, siblings];
    });
    const rows = views
      .flatMap(([, siblings]) => [...new Set(siblings.map(({ all }) => all))])
      .reduce((sum, { size }) => sum + size, accounts.size);
    if (rows > MAX_ROWS) decline('too_large');
    this.tallies = rows;
    this.accounts = accounts;
    this.snapshot = new Snapshot(new Map(views), this.metadata, this.watch.cellMs);
    return tookMs + again.tookMs;
  }
}
