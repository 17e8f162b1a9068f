import type { Socket } from 'net';
import type { CancelTimer, Clock } from '../../../common/clock';
import type { MemcachedReply } from './reply_reader';
import { ProtocolError, ReplyReader } from './reply_reader';

/**
 * A timeout is counted in ticks of a timer. When this process stalls, that costs one tick, so a busy host does not
 * take a healthy server for a hung one.
 */
const TICKS_PER_TIMEOUT = 4;
/** No search waits for a connection, so a name lookup and a handshake may take longer than a command. */
const MIN_CONNECT_TIMEOUT_MS = 2000;
const MAX_WAITING = 2000;

/** The server is well, but did not carry out this command. */
export class CommandRefused extends Error {}

interface PendingCommand {
  sentAtTick: number;
  accepts(reply: MemcachedReply): boolean;
  resolve(reply: MemcachedReply): void;
  reject(error: Error): void;
}

/** One socket with pipelined commands. Its first fault ends it, and fails every command that is waiting. */
export class Connection {
  /** Rejects if the connection cannot be made. */
  readonly ready: Promise<void>;
  private readonly socket: Socket;
  private readonly reader = new ReplyReader();
  private readonly waiting: PendingCommand[] = [];
  private abandonConnect: (error: Error) => void = () => {};
  private failure: Error | undefined;
  private cancelTick: CancelTimer | undefined;
  private ticks = 0;

  constructor(
    dial: (onReady: () => void) => Socket,
    private readonly clock: Clock,
    private readonly timeoutMs: number,
    private readonly onFailure: (error: Error) => void,
  ) {
    let onReady = (): void => {};
    this.socket = dial(() => onReady());
    const connectMs = Math.max(timeoutMs, MIN_CONNECT_TIMEOUT_MS);
    const giveUp = (): void => this.fail(new Error(`no connection within ${connectMs} ms`));
    const cancelTimeout = clock.setTimer('timeout', connectMs, giveUp);
    this.ready = new Promise<void>((resolve, reject) => {
      onReady = resolve;
      this.abandonConnect = reject;
    }).finally(cancelTimeout);
    this.socket
      .setNoDelay(true)
      .unref()
      .on('data', (bytes: Buffer) => this.receive(bytes))
      .on('error', (error) => this.fail(error))
      .on('close', () => this.fail(new Error('it closed the connection')));
  }

  /** A reply that `accepts` turns down means that commands and replies are out of step. */
  send(
    line: string,
    data: Buffer | undefined,
    accepts: (reply: MemcachedReply) => boolean,
  ): Promise<MemcachedReply> {
    return new Promise((resolve, reject) => {
      if (this.failure) throw this.failure;
      if (this.waiting.length >= MAX_WAITING) throw new CommandRefused('too many commands are waiting');
      this.waiting.push({ sentAtTick: this.ticks, accepts, resolve, reject });
      this.cancelTick ??= this.scheduleTick();
      this.socket.cork();
      for (const part of data ? [`${line}\r\n`, data, '\r\n'] : [`${line}\r\n`]) this.socket.write(part);
      this.socket.uncork();
    });
  }

  fail(error: Error): void {
    if (this.failure) return;
    this.failure = error;
    this.socket.destroy();
    this.stopTicking();
    this.onFailure(error);
    this.abandonConnect(error);
    for (const { reject } of this.waiting.splice(0)) reject(error);
  }

  private receive(bytes: Buffer): void {
    try {
      for (const reply of this.reader.push(bytes)) this.settle(reply);
    } catch (error) {
      this.fail(error as Error);
    }
    if (this.waiting.length === 0) this.stopTicking();
  }

  private settle(reply: MemcachedReply): void {
    const [first] = this.waiting;
    if (first && reply.type === 'SERVER_ERROR') first.reject(new CommandRefused(reply.message));
    else if (first?.accepts(reply)) first.resolve(reply);
    else throw new ProtocolError('it sent a reply that fits no command');
    this.waiting.shift();
  }

  private scheduleTick(): CancelTimer {
    return this.clock.setTimer('timeout', this.timeoutMs / TICKS_PER_TIMEOUT, () => this.tick());
  }

  private tick(): void {
    this.cancelTick = this.scheduleTick();
    this.ticks += 1;
    const [first] = this.waiting;
    if (first && this.ticks - first.sentAtTick > TICKS_PER_TIMEOUT) {
      this.fail(new Error(`no reply within ${this.timeoutMs} ms`));
    }
  }

  private stopTicking(): void {
    this.cancelTick?.();
    this.cancelTick = undefined;
  }
}
