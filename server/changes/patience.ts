import { withinDeadline } from '../../common/deadline';
import { SECOND } from '../../common/duration';
import type { ClusterClient } from '../cluster/client';
import { send } from '../cluster/request';

/** The longest that a search waits for a probe. */
export const PATIENCE_MS = 2 * SECOND;

/** Any reader may ask this, and it touches no shard. */
const PING = { method: 'GET', path: '/_resolve/index/query-cache-ping*' } as const;

/** Keeps searches from waiting for a cluster that has shown itself to be slow. */
export class Patience {
  private stalled = false;
  private pinging = false;

  get isStalled(): boolean {
    return this.stalled;
  }

  /** Undefined if `work` is late, and at once, without starting it, until the cluster is prompt again. */
  async wait<T>(client: ClusterClient, work: () => Promise<T>): Promise<T | undefined> {
    if (!this.stalled) {
      const inTime = await withinDeadline(
        work().then((result) => ({ result })),
        PATIENCE_MS,
      );
      if (inTime) return inTime.result;
      this.stalled = true;
    }
    void this.ping(client);
    return undefined;
  }

  private async ping(client: ClusterClient): Promise<void> {
    if (this.pinging) return;
    this.pinging = true;
    const reply = await send(client, PING, PATIENCE_MS).catch(() => undefined);
    this.pinging = false;
    this.stalled = reply === undefined || reply.status >= 500;
  }
}
