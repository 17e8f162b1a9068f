import { BoundedMap } from '../../common/bounded_map';
import type { Clock } from '../../common/clock';
import type { Logger } from '../../common/logger';
import { sleep, withTimeout } from '../../common/timers';
import type { LogListener, PurgeLog, SharedPurge } from './memcached_log';
import { newPurge } from './memcached_log';
import type { Purge, PurgeReceiver, PurgeTransport } from './purge';

/** Several times what a record holds. */
const MAX_APPLIED = 4000;
/** Each lost race means that another node has won. What is still owed after so many goes with a later round. */
const MAX_ATTEMPTS = 20;
const MAX_BACK_OFF_MS = 20;

export interface PurgeServer {
  readonly purges: PurgeLog;
  readonly isUp: boolean;
  /** Whether it is up, or has yet to be found down. */
  readonly isWorthAsking: boolean;
  start(): void;
  /** Resolves after a round of its log that began after the call. Never rejects. */
  sync(): Promise<void>;
}

/** Whether the server has the purge. */
const deliver = async (clock: Clock, server: PurgeServer, purge: SharedPurge): Promise<boolean> => {
  for (let attempt = 0; attempt < MAX_ATTEMPTS && server.isWorthAsking; attempt++) {
    if (attempt > 0) await sleep(clock, Math.random() * MAX_BACK_OFF_MS);
    await server.sync();
    if (server.isUp && !server.purges.undelivered.includes(purge)) return true;
  }
  return false;
};

/** Puts each purge into the log of every server, and receives other nodes' from any. */
export class MemcachedTransport implements PurgeTransport {
  /** For the log of each server. */
  readonly logListener: LogListener;
  private receiver?: PurgeReceiver;
  /** A purge arrives once from each server, and is applied the first time. */
  private readonly applied = new BoundedMap<string, true>(MAX_APPLIED);

  constructor(
    private readonly servers: () => readonly PurgeServer[],
    private readonly timeoutMs: number,
    private readonly clock: Clock,
    logger: Logger,
  ) {
    this.logListener = {
      onPurge: ({ id, selector, cause }, isNews, hidesOthers) => {
        const isKnown = id !== undefined && this.applied.has(id);
        if (!isKnown || hidesOthers) this.receiver?.onPurge({ selector, cause }, isNews);
        if (id === undefined || isKnown) return;
        this.applied.set(id, true);
        // Its author may not have reached every server, and may be gone before they are back.
        if (isNews) for (const { purges } of servers()) purges.owe({ id, selector, cause });
      },
      onGap: () => {
        logger.info(
          'Purges made through memcached may have been missed, so this node has emptied its memory.',
        );
        this.receiver?.onPurge({ selector: {} }, true);
      },
      onUnreadable: () => this.receiver?.onUnreadable(),
    };
  }

  listen(receiver: PurgeReceiver): void {
    this.receiver = receiver;
  }

  /** Waits for every server that is up. The others get it when they are back. */
  async send(purge: Purge): Promise<void> {
    const shared = newPurge(purge);
    this.applied.set(shared.id, true);
    const deliveries = this.servers().map((server) => {
      server.purges.owe(shared);
      server.start();
      return deliver(this.clock, server, shared);
    });
    if ((await Promise.all(deliveries)).includes(true)) return;
    throw new Error('No memcached server took the purge. This node passes it on as soon as one does.');
  }

  async catchUp(): Promise<void> {
    const server = this.servers().find(({ isUp }) => isUp);
    if (server) await withTimeout(this.clock, this.timeoutMs, () => server.sync());
  }
}
