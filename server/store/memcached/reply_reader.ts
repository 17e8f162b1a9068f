/** memcached's default limit for an item. We store nothing larger, so a longer value is not ours. */
export const MAX_ITEM_BYTES = 2 ** 20;
const MAX_LINE_BYTES = 1024;
const VALUE_LINE = /^VALUE (\S{1,250}) \d{1,10} (\d{1,10})(?: (\d{1,20}))?$/;
const VALUE_END = Buffer.from('\r\nEND\r\n');
const STATUSES = ['END', 'STORED', 'NOT_STORED', 'EXISTS', 'NOT_FOUND', 'DELETED'] as const;
const NOTHING = Buffer.alloc(0);

export type MemcachedReply =
  | { type: (typeof STATUSES)[number] }
  | { type: 'VALUE'; key: string; data: Buffer; cas?: string }
  | { type: 'SERVER_ERROR'; message: string };

/** The stream can no longer be trusted, so its connection must go. */
export class ProtocolError extends Error {}

const printable = (line: string): string => line.slice(0, 100).replace(/[^ -~]/g, '?');

interface IncomingValue {
  key: string;
  cas: string | undefined;
  /** Room for the data and for `VALUE_END`. */
  buffer: Buffer;
  filled: number;
}

/** Reads memcached's text protocol, for commands that name one key each, however the stream is cut up. */
export class ReplyReader {
  private unread: Buffer = NOTHING;
  private value: IncomingValue | undefined;

  /** The replies that these bytes complete. Throws `ProtocolError`, and nothing else. */
  push(bytes: Buffer): MemcachedReply[] {
    this.unread = this.unread.length === 0 ? bytes : Buffer.concat([this.unread, bytes]);
    const replies: MemcachedReply[] = [];
    while (this.value ? this.readValue(this.value, replies) : this.readLine(replies));
    return replies;
  }

  private readLine(replies: MemcachedReply[]): boolean {
    const end = this.unread.subarray(0, MAX_LINE_BYTES).indexOf('\r\n');
    if (end < 0) {
      if (this.unread.length >= MAX_LINE_BYTES) throw new ProtocolError('it sent an overlong line');
      return false;
    }
    const line = this.unread.toString('latin1', 0, end);
    this.unread = this.unread.subarray(end + 2);

    const status = STATUSES.find((each) => each === line);
    if (status) replies.push({ type: status });
    else if (line.startsWith('SERVER_ERROR '))
      replies.push({ type: 'SERVER_ERROR', message: printable(line) });
    else this.value = this.announcedBy(line);
    return true;
  }

  private announcedBy(line: string): IncomingValue {
    const [, key, length, cas] = VALUE_LINE.exec(line) ?? [];
    if (key === undefined) throw new ProtocolError(`it sent "${printable(line)}"`);
    if (Number(length) > MAX_ITEM_BYTES) throw new ProtocolError(`it announced a value of ${length} bytes`);
    return { key, cas, buffer: Buffer.allocUnsafe(Number(length) + VALUE_END.length), filled: 0 };
  }

  private readValue(value: IncomingValue, replies: MemcachedReply[]): boolean {
    const { key, cas, buffer } = value;
    const copied = this.unread.copy(buffer, value.filled);
    this.unread = this.unread.subarray(copied);
    value.filled += copied;
    if (value.filled < buffer.length) return false;
    const length = buffer.length - VALUE_END.length;
    if (!buffer.subarray(length).equals(VALUE_END))
      throw new ProtocolError('a value was not as long as announced');
    replies.push({ type: 'VALUE', key, cas, data: buffer.subarray(0, length) });
    this.value = undefined;
    return true;
  }
}
