import type { StatsDetails } from '../../../common/api';
import type { CancelTimer, Clock } from '../../../common/clock';
import { SECOND } from '../../../common/duration';
import type { HealthNotice } from '../../../common/health';
import { repeat, withTimeout } from '../../../common/timers';
import type { Gossip, Store, StoreUsage } from '../../store/store';
import type { Recorded, Recorder } from './recorder';

/** Raise it when a release would misread another's `NodeReport`. Nodes leave out the reports of other formats. */
const FORMAT = 1;
const SHARE_EVERY_MS = 5 * SECOND;
const EXCHANGE_TIMEOUT_MS = 3 * SECOND;
/** One request reads the report of every node, so those that are shared list only their busiest rows. */
const SHARED_ROWS = 50;
const MAX_HOLDINGS = 1000;
/** Up to this many entries are counted for each report. Above it, a count is reused for 1 ms an entry. */
const CHEAP_TO_COUNT = 5000;

/** What a node's memory holds of one index expression. */
export type Holding = [index: string, answers: number, bytes: number];

export interface NodeReport extends Recorded {
  format: typeof FORMAT;
  name: string;
  startedAt: number;
  reportedAt: number;
  usage: StoreUsage;
  holdings: Holding[];
  verification: StatsDetails['verification'];
  /** Release 0.1.0 reports neither this nor any overhead. */
  backgroundJobs?: number;
  notices: HealthNotice[];
}

/** By node id. */
export type Reports = Record<string, NodeReport>;

export interface FleetOptions {
  node: { id: string; name: string };
  store: Pick<Store, 'usage' | 'entries'>;
  /** Absent without a shared tier. */
  gossip?: Gossip;
  recorder: Recorder;
  clock: Clock;
  verification(): StatsDetails['verification'];
  backgroundJobs(): number;
  notices(): HealthNotice[];
  onFault(error: unknown): void;
}

/** Gathers the statistics of this node and of the others. */
export class Fleet {
  private readonly startedAt: number;
  private exchanging?: Promise<Reports>;
  private counted?: { holdings: Holding[]; until: number };
  private stopSharing?: CancelTimer;
  private closed = false;

  constructor(private readonly options: FleetOptions) {
    this.startedAt = options.clock.now();
  }

  start(): void {
    const { gossip, node, clock, onFault } = this.options;
    if (!gossip || this.stopSharing || this.closed) return;
    const publish = async (): Promise<void> => gossip.publish(node.id, this.own(SHARED_ROWS));
    const share = (): void => void publish().catch(onFault);
    this.stopSharing = repeat(clock, SHARE_EVERY_MS, share);
    share();
  }

  close(): void {
    this.closed = true;
    this.stopSharing?.();
  }

  own(rows?: number): NodeReport {
    const { node, store, recorder, clock, verification, backgroundJobs, notices } = this.options;
    const usage = store.usage();
    return {
      format: FORMAT,
      name: node.name,
      startedAt: this.startedAt,
      reportedAt: clock.now(),
      usage,
      holdings: this.holdings(usage.answers + usage.slices).slice(0, rows),
      verification: verification(),
      backgroundJobs: backgroundJobs(),
      notices: notices(),
      ...recorder.recorded(rows),
    };
  }

  /** This node's is first and current. The others' are a few seconds old. */
  async reports(): Promise<Reports> {
    const { gossip, node } = this.options;
    const others = gossip ? await this.readOthers(gossip) : {};
    return { [node.id]: this.own(), ...others };
  }

  /** Requests that come together share one exchange. A node that cannot reach the others reports itself alone. */
  private readOthers(gossip: Gossip): Promise<Reports> {
    const { clock, node } = this.options;
    const exchange = (): Promise<Reports> => gossip.exchange(node.id, this.own(SHARED_ROWS));
    this.exchanging ??= withTimeout(clock, EXCHANGE_TIMEOUT_MS, exchange)
      .then((reports = {}) =>
        Object.fromEntries(
          Object.entries(reports).filter(([id, { format }]) => id !== node.id && format === FORMAT),
        ),
      )
      .finally(() => (this.exchanging = undefined));
    return this.exchanging;
  }

  private holdings(entryCount: number): Holding[] {
    const { store, recorder, clock } = this.options;
    if (this.counted && entryCount > CHEAP_TO_COUNT && clock.monotonic() < this.counted.until)
      return this.counted.holdings;
    const byIndex = new Map<string, Holding>();
    for (const entry of store.entries()) {
      const index = recorder.indexOf(entry);
      const holding = byIndex.get(index) ?? [index, 0, 0];
      holding[1] += entry.kind === 'answer' ? 1 : 0;
      holding[2] += entry.bytes;
      byIndex.set(index, holding);
    }
    const holdings = [...byIndex.values()].sort((a, b) => b[2] - a[2]).slice(0, MAX_HOLDINGS);
    this.counted = { holdings, until: clock.monotonic() + entryCount };
    return holdings;
  }
}
