import { BoundedMap } from '../../common/bounded_map';
import type { Clock } from '../../common/clock';
import { withinDeadline } from '../../common/deadline';
import { MINUTE, SECOND } from '../../common/duration';
import type { ClusterClient } from '../query/cluster';
import { send } from './ask';

/** The longest that a search waits for a probe. */
export const PATIENCE_MS = 2 * SECOND;
/** An expression that was too slow this often in a row, on a cluster that was not, is left alone for a while. */
const MAX_STRIKES = 2;
const REST_MS = 5 * MINUTE;
const MAX_EXPRESSIONS = 1000;

/** Any account may ask this, and it touches no shard. */
const PING = { method: 'GET', path: '/_resolve/index/query-cache-ping*' } as const;

/** Keeps searches from waiting for a cluster, or an expression, that has shown itself to be slow. */
export class Patience {
  private stalled = false;
  private pinging = false;
  private readonly strikes = new BoundedMap<string, { count: number; at: number }>(MAX_EXPRESSIONS);

  constructor(private readonly clock: Clock) {}

  get isStalled(): boolean {
    return this.stalled;
  }

  isResting(key: string): boolean {
    const strikes = this.strikes.get(key);
    return !!strikes && strikes.count >= MAX_STRIKES && this.clock.monotonic() - strikes.at < REST_MS;
  }

  /** Undefined if `work` is late, and at once, without starting it, until the cluster is prompt again. */
  async wait<T>(key: string, client: ClusterClient, work: () => Promise<T>): Promise<T | undefined> {
    if (this.stalled) {
      void this.ping(client);
      return undefined;
    }
    const inTime = await withinDeadline(
      work().then((result) => ({ result })),
      PATIENCE_MS,
    );
    if (inTime) return inTime.result;
    this.stalled = true;
    if (!this.pinging) void this.ping(client).then((prompt) => prompt && this.strike(key));
    return undefined;
  }

  /** Call it when everything that an expression needs was read in time. */
  acquit(key: string): void {
    this.strikes.delete(key);
  }

  private strike(key: string): void {
    this.strikes.set(key, { count: (this.strikes.get(key)?.count ?? 0) + 1, at: this.clock.monotonic() });
  }

  private async ping(client: ClusterClient): Promise<boolean> {
    if (this.pinging) return false;
    this.pinging = true;
    const reply = await send(client, PING, PATIENCE_MS).catch(() => undefined);
    this.pinging = false;
    this.stalled = reply === undefined || reply.status >= 500;
    return !this.stalled;
  }
}
