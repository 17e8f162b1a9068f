import { abortError } from '../../../common/abort';
import type { CancelTimer, Clock } from '../../../common/clock';
import { elementsOf, membersOf } from '../../json/parts';
import type { BufferedReply } from '../upstream/cluster';
import { GatewayError } from '../upstream/nodes';
import { StreamedReply } from '../upstream/streamed_reply';
import { Unsuccessful } from './plain_search';
import { StreamedParts } from './streamed_parts';

/** One member of `responses`, and the reply that it came in. */
export interface Part {
  /** Absent if the reply is not held in memory. */
  bytes?: Buffer;
  source: BufferedReply | StreamedParts;
  /** Where it stands in that reply, and how many stand there. */
  position: number;
  of: number;
}

interface QueuedItem {
  item: number;
  lines: string;
  signal: AbortSignal;
  resolve(part: Part): void;
  reject(error: unknown): void;
}

/**
 * Long enough for the change probes of different indices to return. An item that waits for someone else's search
 * never asks, and must not hold back for longer those that do.
 */
const MAX_GATHERING_MS = 100;

const partsOf = (reply: BufferedReply, count: number): Buffer[] => {
  if (reply.status !== 200) throw new Unsuccessful(reply);
  const responses = membersOf(reply.body)?.get('responses');
  const parts = responses && elementsOf(responses);
  if (parts?.length !== count) throw new GatewayError(502, 'The cluster did not answer each search.');
  return parts;
};

/** Gathers what the items of one multi-search ask of the cluster, and sends it together. */
export class Batches {
  private waiting: QueuedItem[] = [];
  /** The items that have neither ended nor asked for anything. */
  private readonly undecided: Set<number>;
  private cancelTimer?: CancelTimer;

  constructor(
    items: number,
    private readonly clock: Clock,
    private readonly send: (body: Buffer, signal: AbortSignal) => Promise<BufferedReply>,
  ) {
    this.undecided = new Set(Array(items).keys());
  }

  fetch(item: number, lines: string, signal: AbortSignal): Promise<Part> {
    return new Promise((resolve, reject) => {
      this.waiting.push({ item, lines, signal, resolve, reject });
      this.cancelTimer ??= this.clock.setTimer('delay', MAX_GATHERING_MS, () => this.flush());
      this.decided(item);
    });
  }

  decided(item: number): void {
    this.undecided.delete(item);
    // An item that is built from slices asks for several at once.
    if (this.undecided.size === 0 && this.waiting.length > 0) setImmediate(() => this.flush());
  }

  private flush(): void {
    this.cancelTimer?.();
    this.cancelTimer = undefined;
    const batch = this.waiting.sort((a, b) => a.item - b.item);
    this.waiting = [];
    if (batch.length > 0)
      this.run(batch).catch((error: unknown) => batch.forEach(({ reject }) => reject(error)));
  }

  private async run(batch: QueuedItem[]): Promise<void> {
    const isDeserted = (): boolean => batch.every(({ signal }) => signal.aborted);
    if (isDeserted()) throw abortError();
    const controller = new AbortController();
    const onAbort = (): void => void (isDeserted() && controller.abort());
    for (const { signal } of batch) signal.addEventListener('abort', onAbort);
    const source = await this.send(Buffer.from(batch.map(({ lines }) => lines).join('')), controller.signal)
      .catch((error: unknown) => {
        if (error instanceof StreamedReply && error.head.status === 200) return new StreamedParts(error);
        throw error;
      })
      .finally(() => {
        for (const { signal } of batch) signal.removeEventListener('abort', onAbort);
      });
    const parts = source instanceof StreamedParts ? [] : partsOf(source, batch.length);
    batch.forEach(({ resolve }, position) =>
      resolve({ bytes: parts[position], source, position, of: batch.length }),
    );
  }
}
