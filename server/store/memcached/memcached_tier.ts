import type { Clock } from '../../../common/clock';
import { toMillis } from '../../../common/duration';
import type { HealthNotice } from '../../../common/health';
import type { Logger } from '../../../common/logger';
import { messageOf } from '../../../common/logger';
import type { MemcachedSettings } from '../../../common/settings';
import { parseServerAddress } from '../../../common/settings/store';
import { withTimeout } from '../../../common/timers';
import type { Effect } from '../../purge/history';
import { MemcachedTransport } from '../../purge/memcached_transport';
import type { Entry, SharedTier } from '../store';
import { dialWith } from './dial';
import type { Envelope } from './envelope';
import { decodeEnvelope, encodeEnvelope } from './envelope';
import { MemcachedGossip } from './gossip';
import { serverFor } from './placement';
import { Server } from './server';
import { ValueCipher } from './value_cipher';
import { WriteQueue } from './write_queue';

const QUEUE_LIMITS = { writes: 2000, bytes: 64 * 2 ** 20, concurrency: 4 };
/** How long closing waits for the writes and purges that are on their way. */
const CLOSE_WITHIN_MS = 2000;

export const entryName = (key: string): string => `entry ${key}`;

/** The tier that nodes share. It connects at its first use. */
export class MemcachedTier implements SharedTier {
  readonly gossip: MemcachedGossip;
  readonly purgeTransport: MemcachedTransport;
  private readonly servers: Server[];
  private readonly queue = new WriteQueue(QUEUE_LIMITS);

  constructor(
    settings: MemcachedSettings,
    private readonly clock: Clock,
    logger: Logger,
  ) {
    const timeoutMs = toMillis(settings.timeout);
    this.purgeTransport = new MemcachedTransport(() => this.servers, timeoutMs, clock, logger);
    const options = {
      dial: dialWith(settings.tls),
      timeoutMs,
      cipher: new ValueCipher(settings.secret, settings.compression),
      listener: this.purgeTransport.logListener,
      clock,
      logger,
    };
    this.servers = settings.servers
      .flatMap((address) => parseServerAddress(address) ?? [])
      .map((address) => new Server(address, options));
    this.gossip = new MemcachedGossip(this.servers);
  }

  async get<T>(key: string, accept: (envelope: Envelope) => T): Promise<T | undefined> {
    const server = serverFor(this.started(), key);
    // While a write of ours is on its way, what memcached holds is older than what this node knows.
    if (!server || this.queue.has(key) || !(await server.isReady())) return undefined;
    const bytes = await server.items.read(entryName(key)).catch(() => undefined);
    if (!bytes) return undefined;
    const envelope = decodeEnvelope(bytes);
    const effect = server.purges.effectSince(envelope.position, envelope.entry);
    if (effect === 'purged') return undefined;
    return accept({ ...envelope, needsCheck: effect === 'refreshed' || envelope.needsCheck === true });
  }

  set(entry: Entry, lifetimeMs: number, effectNow: () => Effect | undefined): void {
    this.enqueue(entry.key, entry.value.length, async ({ purges: { position }, items }) => {
      const effect = effectNow();
      if (!position || effect === 'purged') return;
      const envelope = await encodeEnvelope({ entry, position, needsCheck: effect === 'refreshed' });
      await items.write(entryName(entry.key), envelope, lifetimeMs);
    });
  }

  delete(key: string): void {
    this.enqueue(key, 0, ({ items }) => items.remove(entryName(key)));
  }

  health(): HealthNotice[] {
    return this.started().flatMap((server) => server.notices());
  }

  async close(): Promise<void> {
    const owing = this.servers.filter(({ purges }) => purges.undelivered.length > 0);
    await withTimeout(this.clock, CLOSE_WITHIN_MS, () =>
      Promise.allSettled([
        this.queue.drained(),
        this.gossip.leave(),
        ...owing.map((server) => server.sync()),
      ]),
    );
    for (const server of this.servers) server.close();
  }

  private started(): Server[] {
    for (const server of this.servers) server.start();
    return this.servers;
  }

  private enqueue(key: string, bytes: number, write: (server: Server) => Promise<void>): void {
    const server = serverFor(this.started(), key);
    if (!server?.isWorthAsking) return;
    const run = async (): Promise<void> => {
      try {
        if (await server.isReady()) await write(server);
      } catch (error) {
        if (server.isUp) server.health.report('unwritten', messageOf(error));
      }
    };
    if (!this.queue.add(key, { bytes, run })) server.health.report('unwritten', 'the write queue was full');
  }
}
