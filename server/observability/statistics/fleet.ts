import type { StatsDetails } from '../../../common/api';
import type { Clock } from '../../../common/clock';
import { withinDeadline } from '../../../common/deadline';
import { SECOND } from '../../../common/duration';
import type { HealthNotice } from '../../../common/health';
import type { Store, StoreUsage } from '../../store/store';
import type { Recorded, Recorder } from './recorder';

/** Raise it when `NodeReport` changes: during an upgrade, nodes leave out the reports that they cannot read. */
const FORMAT = 1;
const SHARE_EVERY_MS = 5 * SECOND;
const PATIENCE_MS = 3 * SECOND;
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
  notices: HealthNotice[];
}

/** By node id. */
export type Reports = Record<string, NodeReport>;

export interface FleetOptions {
  node: { id: string; name: string };
  store: Pick<Store, 'publish' | 'exchange' | 'usage' | 'entries'>;
  /** Whether there is a shared tier, through which nodes hear of each other. */
  isShared: boolean;
  recorder: Recorder;
  clock: Clock;
  verification(): StatsDetails['verification'];
  notices(): HealthNotice[];
  onFault(error: unknown): void;
}

/** Gathers the statistics of this node and of the others. */
export class Fleet {
  private readonly startedAt: number;
  private hearing?: Promise<Reports>;
  private counted?: { holdings: Holding[]; until: number };
  private timer?: NodeJS.Timeout;
  private closed = false;

  constructor(private readonly options: FleetOptions) {
    this.startedAt = options.clock.now();
  }

  start(): void {
    const { isShared, store, node, onFault } = this.options;
    if (!isShared || this.timer || this.closed) return;
    const publish = async (): Promise<void> => store.publish(node.id, this.own(SHARED_ROWS));
    const share = (): void => void publish().catch(onFault);
    this.timer = setInterval(share, SHARE_EVERY_MS).unref();
    share();
  }

  close(): void {
    this.closed = true;
    if (this.timer) clearInterval(this.timer);
  }

  own(rows?: number): NodeReport {
    const { node, store, recorder, clock, verification, notices } = this.options;
    const usage = store.usage();
    return {
      format: FORMAT,
      name: node.name,
      startedAt: this.startedAt,
      reportedAt: clock.now(),
      usage,
      holdings: this.holdings(usage.answers + usage.slices).slice(0, rows),
      verification: verification(),
      notices: notices(),
      ...recorder.recorded(rows),
    };
  }

  /** This node's is first and current. The others' are a few seconds old. */
  async reports(): Promise<Reports> {
    const { isShared, node } = this.options;
    const others = isShared ? await this.hearOthers() : {};
    return { [node.id]: this.own(), ...others };
  }

  /** Requests that come together share one exchange. A node that cannot hear the others reports itself alone. */
  private hearOthers(): Promise<Reports> {
    const { store, node } = this.options;
    this.hearing ??= withinDeadline(store.exchange(node.id, this.own(SHARED_ROWS)), PATIENCE_MS)
      .then((reports = {}) =>
        Object.fromEntries(
          Object.entries(reports).filter(([id, { format }]) => id !== node.id && format === FORMAT),
        ),
      )
      .finally(() => (this.hearing = undefined));
    return this.hearing;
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
