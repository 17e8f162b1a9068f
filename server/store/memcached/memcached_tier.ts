import type { Clock } from '../../../common/clock';
import { toMillis } from '../../../common/duration';
import type { HealthNotice } from '../../../common/health';
import type { Logger } from '../../../common/logger';
import { messageOf } from '../../../common/logger';
import type { MemcachedSettings } from '../../../common/settings';
import { parseServerAddress } from '../../../common/settings/store';
import type { Effect } from '../../purge/history';
import { MemcachedTransport } from '../../purge/memcached_transport';
import type { Entry, Use } from '../store';
import { dialWith } from './dial';
import type { Envelope } from './envelope';
import { decodeEnvelope, encodeEnvelope } from './envelope';
import { leaveNote, noteName, readNotes, ROSTER } from './notes';
import { serverFor } from './placement';
import { Server } from './server';
import { ValueCipher } from './value_cipher';
import { WriteQueue } from './write_queue';

const QUEUE_LIMITS = { writes: 2000, bytes: 64 * 2 ** 20, concurrency: 4 };
/** How long closing waits for the writes and purges that are on their way. */
const CLOSE_WITHIN_MS = 2000;

export const entryName = (key: string): string => `entry ${key}`;

export interface SharedWrite {
  entry: Entry;
  use?: Use;
  lifetimeMs: number;
  /** Asked just before the write: what purges have done to the entry since its search began. */
  effect(): Effect | undefined;
}

/** The tier that nodes share. It connects at its first use, and no method throws. */
export class MemcachedTier {
  readonly purgeTransport: MemcachedTransport;
  private readonly servers: Server[];
  private readonly queue = new WriteQueue(QUEUE_LIMITS);
  private node: string | undefined;

  constructor(settings: MemcachedSettings, clock: Clock, logger: Logger) {
    const timeoutMs = toMillis(settings.timeout);
    this.purgeTransport = new MemcachedTransport(() => this.servers, timeoutMs, logger);
    const options = {
      dial: dialWith(settings.tls),
      timeoutMs,
      vault: new ValueCipher(settings.secret, settings.compression),
      listener: this.purgeTransport.logListener,
      clock,
      logger,
    };
    this.servers = settings.servers
      .flatMap((address) => parseServerAddress(address) ?? [])
      .map((address) => new Server(address, options));
  }

  start(): void {
    for (const server of this.servers) server.start();
  }

  /** `accept` is called in the same turn as the check for purges, so that none can come between them. */
  async get<T>(key: string, accept: (envelope: Envelope) => T): Promise<T | undefined> {
    const server = serverFor(this.servers, key);
    // While a write of ours is on its way, what memcached holds is older than what this node knows.
    if (!server || this.queue.has(key) || !(await server.isReady())) return undefined;
    const bytes = await server.shelf.read(entryName(key)).catch(() => undefined);
    if (!bytes) return undefined;
    const envelope = decodeEnvelope(bytes);
    const effect = server.purges.effectSince(envelope.position, envelope.entry);
    if (effect === 'purged') return undefined;
    return accept({ ...envelope, needsCheck: effect === 'refreshed' || envelope.needsCheck === true });
  }

  set({ entry, use, lifetimeMs, effect: effectNow }: SharedWrite): void {
    this.enqueue(entry.key, entry.value.length, async ({ purges: { position }, shelf }) => {
      const effect = effectNow();
      if (!position || effect === 'purged') return;
      const envelope = await encodeEnvelope({ entry, use, position, needsCheck: effect === 'refreshed' });
      await shelf.write(entryName(entry.key), envelope, lifetimeMs);
    });
  }

  delete(key: string): void {
    this.enqueue(key, 0, ({ shelf }) => shelf.remove(entryName(key)));
  }

  async publish(node: string, note: unknown): Promise<void> {
    this.node = node;
    await Promise.all(this.servers.map((server) => server.isReady()));
    const server = this.noteServer();
    if (server) await leaveNote(server.shelf, node, note).catch(() => {});
  }

  async exchange<Note>(node: string, note: Note): Promise<Record<string, Note>> {
    await this.publish(node, note);
    const server = this.noteServer();
    return server ? readNotes<Note>(server.shelf, node).catch(() => ({})) : {};
  }

  health(): HealthNotice[] {
    return this.servers.flatMap((server) => server.notices());
  }

  async close(): Promise<void> {
    const lastWords = Promise.allSettled([
      this.queue.drained(),
      this.node !== undefined && this.noteServer()?.shelf.remove(noteName(this.node)),
      ...this.servers.filter(({ purges }) => purges.undelivered.length > 0).map((server) => server.sync()),
    ]);
    let timer: NodeJS.Timeout | undefined;
    await Promise.race([lastWords, new Promise((resolve) => (timer = setTimeout(resolve, CLOSE_WITHIN_MS)))]);
    clearTimeout(timer);
    for (const server of this.servers) server.close();
  }

  private noteServer(): Server | undefined {
    return serverFor(
      this.servers.filter(({ isUp }) => isUp),
      ROSTER,
    );
  }

  private enqueue(key: string, bytes: number, write: (server: Server) => Promise<void>): void {
    const server = serverFor(this.servers, key);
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
