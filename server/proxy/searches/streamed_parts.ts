import type { Readable } from 'stream';
import { PassThrough, pipeline } from 'stream';
import { decompressorFor } from '../http/body';
import type { StreamedReply } from '../upstream/streamed_reply';

const [QUOTE, BACKSLASH] = [0x22, 0x5c];
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d];
/** Inside the reply and its `responses`, which is the only list that it has. */
const PART_DEPTH = 2;

interface PartChunk {
  position: number;
  bytes: Buffer;
  isLast: boolean;
}

/** Cuts the text of a multi-search's reply, chunk by chunk, into the pieces of its `responses`. */
export class PartSplitter {
  private position = 0;
  private depth = 0;
  private inList = false;
  private inString = false;
  private escaped = false;

  split(chunk: Buffer): PartChunk[] {
    const pieces: PartChunk[] = [];
    let start = 0;
    for (let at = 0; at < chunk.length; at += 1) {
      const byte = chunk[at];
      if (this.inString) {
        this.inString = this.escaped || byte !== QUOTE;
        this.escaped = !this.escaped && byte === BACKSLASH;
      } else if (byte === QUOTE) {
        this.inString = true;
      } else if (byte === OPEN_LIST || byte === OPEN_OBJECT) {
        if (this.depth === PART_DEPTH - 1) this.inList = byte === OPEN_LIST;
        if (this.depth === PART_DEPTH) start = at;
        this.depth += 1;
      } else if (byte === CLOSE_LIST || byte === CLOSE_OBJECT) {
        this.depth -= 1;
        if (this.depth === PART_DEPTH && this.inList)
          pieces.push({ position: this.position++, bytes: chunk.subarray(start, at + 1), isLast: true });
      }
    }
    if (this.depth > PART_DEPTH && this.inList)
      pieces.push({ position: this.position, bytes: chunk.subarray(start), isLast: false });
    return pieces;
  }
}

/** The reply to a batch that is not held in memory. It is read once: whole, or part by part in their order. */
export class StreamedParts {
  private body?: Readable;
  private pieces?: AsyncGenerator<PartChunk>;

  constructor(readonly reply: StreamedReply) {}

  claim(): Readable {
    return (this.body ??= this.reply.claim());
  }

  /** The bytes of one part. Earlier parts that were not asked for are dropped. */
  async *read(position: number): AsyncGenerator<Buffer> {
    this.pieces ??= this.split();
    for (;;) {
      const next = await this.pieces.next();
      if (next.done) throw new Error('The cluster did not answer each search.');
      if (next.value.position !== position) continue;
      yield next.value.bytes;
      if (next.value.isLast) return;
    }
  }

  private async *split(): AsyncGenerator<PartChunk> {
    const text = decompressorFor(this.reply.head.headers) ?? new PassThrough();
    // An error on either side destroys the other, and so ends the loop.
    pipeline(this.claim(), text, () => undefined);
    const splitter = new PartSplitter();
    for await (const chunk of text) yield* splitter.split(chunk as Buffer);
  }
}
