import { BoundedMap } from '../../common/bounded_map';
import type { Clock } from '../../common/clock';
import { SECOND } from '../../common/duration';
import type { ShardCopy } from './change_detector';

/** A lead that is still there after this long was not that of a refresh. */
const LONGEST_REFRESH_MS = 5 * SECOND;
const MAX_COPIES = 50_000;

/** By how much a copy's `reopenings` are ahead of its `refreshes`. */
interface Lead {
  /** While no refresh is under way. Undefined until one lead has lasted, since any single look may fall in a refresh. */
  atRest?: number;
  latest: number;
  /** When `latest` was first seen. */
  since: number;
}

const follow = (known: Lead | undefined, latest: number, now: number): Lead => {
  if (known?.latest === latest) {
    return now - known.since < LONGEST_REFRESH_MS ? known : { ...known, atRest: latest };
  }
  const atRest = known?.atRest !== undefined && known.atRest <= latest ? known.atRest : undefined;
  return { atRest, latest, since: now };
};

/**
 * Tells which copies of a shard may be in the middle of a refresh, when searches can see new documents although no
 * counter moves. The engine counts the reopening before they do, and the refresh only some time afterwards.
 */
export class RefreshWatch {
  private readonly leads = new BoundedMap<string, Lead>(MAX_COPIES);

  constructor(private readonly clock: Clock) {}

  /** Takes counters that were read just now. */
  isAtRest(copy: string, { reopenings, refreshes }: Pick<ShardCopy, 'reopenings' | 'refreshes'>): boolean {
    const lead = follow(this.leads.get(copy), reopenings - refreshes, this.clock.monotonic());
    this.leads.set(copy, lead);
    return lead.latest === lead.atRest;
  }
}
