import { BoundedMap } from '../../../common/bounded_map';
import type { Clock } from '../../../common/clock';
import { toMillis } from '../../../common/duration';
import type { HealthNotice } from '../../../common/health';
import type { Logger } from '../../../common/logger';
import { messageOf } from '../../../common/logger';
import type { MemcachedSettings } from '../../../common/settings';
import { parseServerAddress } from '../../../common/settings/store';
import type { Entry, PurgeSelector, Use } from '../store';
import { dialWith } from './dial';
import type { Envelope } from './envelope';
import { decodeEnvelope, encodeEnvelope } from './envelope';
import { leaveNote, noteName, readNotes, ROSTER } from './notes';
import { serverFor } from './placement';
import type { Purge, PurgeListener } from './purge_log';
import { KEPT_PURGES, newPurge } from './purge_log';
import { Server } from './server';
import { Vault } from './vault';
import { WriteQueue } from './write_queue';

const QUEUE_LIMITS = { writes: 2000, bytes: 64 * 2 ** 20, concurrency: 4 };
/** How long closing waits for the writes and purges that are on their way. */
const CLOSE_WITHIN_MS = 2000;

export const entryName = (key: string): string => `entry ${key}`;

export interface SharedWrite {
  entry: Entry;
  use?: Use;
  lifetimeMs: number;
  /** Asked just before the write: whether a purge has selected the entry since its search began. */
  isPurged(): boolean;
}

/** The tier that nodes share. It connects at its first use, and no method throws. */
export class MemcachedTier {
  private readonly servers: Server[];
  private readonly queue = new WriteQueue(QUEUE_LIMITS);
  /** A purge arrives once from each server, and is applied the first time. */
  private readonly applied = new BoundedMap<string, true>(4 * KEPT_PURGES);
  private node: string | undefined;

  constructor(
    settings: MemcachedSettings,
    private readonly purgeLocally: (selector: PurgeSelector) => void,
    clock: Clock,
    logger: Logger,
  ) {
    const listener: PurgeListener = {
      onPurge: (purge, isNews) => this.learn(purge, isNews),
      onGap: () => {
        logger.info(
          'Purges made through memcached may have been missed, so this node has emptied its memory.',
        );
        purgeLocally({});
      },
    };
    const options = {
      dial: dialWith(settings.tls),
      timeoutMs: toMillis(settings.timeout),
      vault: new Vault(settings.secret, settings.compression),
      listener,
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
    const envelope = bytes && decodeEnvelope(bytes);
    return envelope && server.purges.spares(envelope.entry, envelope.position) ? accept(envelope) : undefined;
  }

  set({ entry, use, lifetimeMs, isPurged }: SharedWrite): void {
    this.enqueue(entry.key, entry.value.length, async ({ purges: { position }, shelf }) => {
      if (!position || isPurged()) return;
      await shelf.write(entryName(entry.key), await encodeEnvelope({ entry, use, position }), lifetimeMs);
    });
  }

  delete(key: string): void {
    this.enqueue(key, 0, ({ shelf }) => shelf.remove(entryName(key)));
  }

  /** Resolves when every server that is up has it. The others get it when they are back. */
  async purge(selector: PurgeSelector): Promise<void> {
    const purge = newPurge(selector);
    this.applied.set(purge.id, true);
    for (const { purges } of this.servers) purges.owe(purge);
    await Promise.all(this.servers.filter((server) => server.isWorthAsking).map((server) => server.sync()));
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
      ...this.servers.filter(({ purges }) => purges.undelivered > 0).map((server) => server.sync()),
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

  private learn(purge: Purge, isNews: boolean): void {
    if (this.applied.has(purge.id)) return;
    this.applied.set(purge.id, true);
    this.purgeLocally(purge.selector);
    // Its author may not have reached every server, and may be gone before they are back.
    if (isNews) for (const { purges } of this.servers) purges.owe(purge);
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
