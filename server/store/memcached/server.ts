import type { CancelTimer, Clock } from '../../../common/clock';
import type { HealthNotice } from '../../../common/health';
import type { Logger } from '../../../common/logger';
import { messageOf } from '../../../common/logger';
import { repeat, withTimeout } from '../../../common/timers';
import type { LogListener } from '../../purge/memcached_log';
import { PurgeLog } from '../../purge/memcached_log';
import { ChunkedItems } from './chunked_items';
import { Client } from './client';
import type { Address, Dial } from './dial';
import { ServerHealth } from './server_health';
import type { ValueCipher } from './value_cipher';

/** How often the record of purges is read. The same read finds out that a server is back. */
const SYNC_EVERY_MS = 1000;

export interface ServerOptions {
  dial: Dial;
  timeoutMs: number;
  cipher: ValueCipher;
  listener: LogListener;
  clock: Clock;
  logger: Logger;
}

/**
 * One memcached server. It is up while its connection is sound and its purges have been read. Searches use it
 * only then, so an outage costs one timeout, and the attempts to reconnect cost them nothing.
 */
export class Server {
  readonly name: string;
  readonly items: ChunkedItems;
  readonly purges: PurgeLog;
  readonly health: ServerHealth;
  private readonly client: Client;
  private state: 'unused' | 'starting' | 'up' | 'down' | 'closed' = 'unused';
  private firstContact: Promise<unknown> | undefined;
  private lastSync: Promise<void> = Promise.resolve();
  private queuedSync: Promise<void> | undefined;
  private stopSyncing: CancelTimer | undefined;

  constructor(
    address: Address,
    private readonly options: ServerOptions,
  ) {
    const { dial, timeoutMs, cipher, listener, clock, logger } = options;
    this.name = `${address.host.includes(':') ? `[${address.host}]` : address.host}:${address.port}`;
    this.health = new ServerHealth(this.name, clock, logger);
    this.client = new Client(
      (onReady) => dial(address, onReady),
      clock,
      timeoutMs,
      (error) => this.markDown(error),
    );
    this.items = new ChunkedItems(this.client, cipher, () => this.health.report('forged'));
    this.purges = new PurgeLog(this.items, listener);
  }

  get isUp(): boolean {
    return this.state === 'up';
  }

  /** Whether it is up, or has yet to be found down. */
  get isWorthAsking(): boolean {
    return this.state === 'up' || this.state === 'starting';
  }

  start(): void {
    if (this.state !== 'unused') return;
    this.state = 'starting';
    const { clock, timeoutMs } = this.options;
    this.stopSyncing = repeat(clock, SYNC_EVERY_MS, () => void this.sync());
    this.firstContact = withTimeout(clock, timeoutMs, () => this.sync());
  }

  /** Whether it is up. Right after the start, this waits up to one timeout to find out. */
  async isReady(): Promise<boolean> {
    await this.firstContact;
    return this.isUp;
  }

  /** Resolves after a round that began after the call. Never rejects. */
  sync(): Promise<void> {
    this.queuedSync ??= this.lastSync = this.lastSync.then(() => {
      this.queuedSync = undefined;
      return this.syncOnce();
    });
    return this.queuedSync;
  }

  notices(): HealthNotice[] {
    return this.health.notices(this.isUp, this.purges.undelivered.length);
  }

  close(): void {
    this.state = 'closed';
    this.stopSyncing?.();
    this.client.close();
  }

  private async syncOnce(): Promise<void> {
    if (this.state === 'closed') return;
    try {
      await this.purges.sync(() => this.client.connect());
    } catch (error) {
      return this.markDown(error);
    }
    // The connection may have failed while the record was being opened.
    if (!this.client.isConnected) return;
    this.state = 'up';
    this.health.up();
  }

  private markDown(error: unknown): void {
    if (this.state === 'closed') return;
    this.state = 'down';
    // Node's error for a name whose every address refused has a code and no message.
    this.health.down(messageOf(error) || String((error as NodeJS.ErrnoException).code));
  }
}
