import type { Socket } from 'net';
import type { Clock } from '../../../common/clock';
import { DAY, SECOND } from '../../../common/duration';
import { Connection } from './connection';
import type { MemcachedReply } from './reply_reader';

export type Lifetime = number | 'forever';

export interface MemcachedItem {
  data: Buffer;
  /** Changes with every write. Only `gets` gives it. */
  cas?: string;
}

/** memcached reads a longer time as a date, and zero as for ever. */
const MAX_LIFETIME_MS = 30 * DAY;

/** A lifetime in milliseconds as memcached's `exptime`. */
export const exptimeOf = (lifetime: Lifetime): number =>
  lifetime === 'forever' ? 0 : Math.ceil(Math.min(Math.max(lifetime, SECOND), MAX_LIFETIME_MS) / SECOND);

const WRITE_REPLIES: ReadonlyArray<MemcachedReply['type']> = ['STORED', 'NOT_STORED', 'EXISTS', 'NOT_FOUND'];

/** The commands that we use, on one server. After a fault they fail at once, until `connect` succeeds. */
export class Client {
  private connection: Connection | undefined;

  constructor(
    private readonly dial: (onReady: () => void) => Socket,
    private readonly clock: Clock,
    private readonly timeoutMs: number,
    private readonly onFailure: (error: Error) => void,
  ) {}

  get isConnected(): boolean {
    return this.connection !== undefined;
  }

  connect(): Promise<void> {
    this.connection ??= new Connection(this.dial, this.clock, this.timeoutMs, (error) => {
      this.connection = undefined;
      this.onFailure(error);
    });
    return this.connection.ready;
  }

  async read(command: 'get' | 'gets', key: string): Promise<MemcachedItem | undefined> {
    const reply = await this.send(`${command} ${key}`, undefined, (each) =>
      each.type === 'VALUE' ? each.key === key : each.type === 'END',
    );
    return reply.type === 'VALUE' ? reply : undefined;
  }

  async set(key: string, data: Buffer, lifetime: Lifetime): Promise<void> {
    await this.write(`set ${key} 0 ${exptimeOf(lifetime)} ${data.length}`, data);
  }

  /** Writes only if the item is still as `gets` found it or, without `cas`, still absent. */
  swap(key: string, data: Buffer, lifetime: Lifetime, cas: string | undefined): Promise<boolean> {
    const item = `${key} 0 ${exptimeOf(lifetime)} ${data.length}`;
    return this.write(cas === undefined ? `add ${item}` : `cas ${item} ${cas}`, data);
  }

  async delete(key: string): Promise<void> {
    await this.send(`delete ${key}`, undefined, ({ type }) => type === 'DELETED' || type === 'NOT_FOUND');
  }

  close(): void {
    this.connection?.fail(new Error('the cache was closed'));
  }

  private async write(line: string, data: Buffer): Promise<boolean> {
    const reply = await this.send(line, data, ({ type }) => WRITE_REPLIES.includes(type));
    return reply.type === 'STORED';
  }

  private send(
    line: string,
    data: Buffer | undefined,
    accepts: (reply: MemcachedReply) => boolean,
  ): Promise<MemcachedReply> {
    return this.connection?.send(line, data, accepts) ?? Promise.reject(new Error('not connected'));
  }
}
