import { BoundedMap } from '../../common/bounded_map';
import { toMillis } from '../../common/duration';
import type { AdmissionSettings } from '../../common/settings';
import { shortHash } from './short_hash';
import type { Use } from './store';

/** The most uses remembered over all index patterns, and the most patterns. */
const MAX_USES = 250_000;
const MAX_GROUPS = 1000;
/** One query's cost varies about this much from run to run, so a smaller difference says nothing. */
const CLEAR_MARGIN = 2;

/** The last uses of one index pattern. */
class History {
  private readonly ring: number[] = [];
  private readonly counts = new Map<number, number>();
  private next = 0;

  constructor(private readonly length: number) {}

  record(id: number): void {
    const forgotten = this.ring[this.next];
    if (forgotten !== undefined) {
      const left = this.count(forgotten) - 1;
      if (left > 0) this.counts.set(forgotten, left);
      else this.counts.delete(forgotten);
    }
    this.ring[this.next] = id;
    this.next = (this.next + 1) % this.length;
    this.counts.set(id, this.count(id) + 1);
  }

  count(id: number): number {
    return this.counts.get(id) ?? 0;
  }
}

/** An entry as admission sees it. `group` and `id` are hashes of its `Use`. */
export interface Contender {
  readonly group: number;
  readonly id: number;
  readonly costMs: number;
  readonly bytes: number;
}

/** Cluster time for each byte held. The engine reports a fast search as 0 ms, hence the floor. */
const worthOf = ({ costMs, bytes }: Contender): number => Math.max(1, costMs) / bytes;

const historiesFor = ({ history }: AdmissionSettings): BoundedMap<number, History> =>
  new BoundedMap(Math.min(MAX_GROUPS, Math.ceil(MAX_USES / history)));

/** Decides which new entries may push others out of a full cache. */
export class Admission {
  private histories: BoundedMap<number, History>;

  constructor(private settings: AdmissionSettings) {
    this.histories = historiesFor(settings);
  }

  configure(settings: AdmissionSettings): void {
    if (settings.history !== this.settings.history) this.histories = historiesFor(settings);
    this.settings = settings;
  }

  record(use: Use): void {
    const group = shortHash(use.group);
    const history = this.histories.get(group) ?? new History(this.settings.history);
    this.histories.set(group, history);
    history.record(shortHash(use.id));
  }

  isTooCheap(costMs: number): boolean {
    return costMs < toMillis(this.settings.minCost);
  }

  /**
   * Enough uses always earn a place. Short of that, `weighted` turns a candidate away only to keep a victim that is
   * still in use and clearly worth more. The victim's uses do not multiply its worth: that would let entries that
   * were popular keep out those that are about to be, which is how a fixed threshold loses to LRU.
   */
  admits(candidate: Contender, victim: Contender): boolean {
    const { policy, costlyFrom, costlyUses, cheapUses } = this.settings;
    const uses = this.uses(candidate);
    if (uses >= (candidate.costMs >= toMillis(costlyFrom) ? costlyUses : cheapUses)) return true;
    if (policy === 'threshold') return false;
    return this.uses(victim) === 0 || CLEAR_MARGIN * uses * worthOf(candidate) >= worthOf(victim);
  }

  private uses({ group, id }: Contender): number {
    return this.histories.get(group)?.count(id) ?? 0;
  }
}
