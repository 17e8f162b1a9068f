import { pipeline, Readable, Transform } from 'stream';
import type { Clock } from '../../../common/clock';
import { MINUTE } from '../../../common/duration';
import type { Report } from '../../../common/outcome';
import type { InFlightBudget } from '../../pipeline/in_flight_budget';

/** hapi copies a stream's `headers` onto the reply. */
export type ReplyStream = Readable & { headers?: Record<string, unknown>; statusCode?: number };

/** The wrapper of an async search has only a few short fields before `response`. */
const MAX_HEAD_BYTES = 4096;

export const isStream = (value: unknown): value is ReplyStream =>
  typeof (value as Readable | undefined)?.pipe === 'function';

/** A stream of small pieces lasts as long as its reader takes. One large piece would be handed on at once. */
const PIECE_BYTES = 64 * 1024;
/** A route may drop a stream unread, and that one never closes. Kibana ends a silent connection sooner than this. */
const MAX_COUNTED_MS = 5 * MINUTE;

export interface StreamAccounting {
  budget: InFlightBudget;
  clock: Clock;
}

function* piecesOf(parts: Buffer[]): Generator<Buffer> {
  for (const part of parts)
    for (let at = 0; at < part.length; at += PIECE_BYTES) yield part.subarray(at, at + PIECE_BYTES);
}

/** Streams `parts`. They keep `held` in memory, which counts against the budget until the stream has been read. */
export const streamOf = (
  parts: Buffer[],
  held: Buffer,
  warning: unknown,
  { budget, clock }: StreamAccounting,
): ReplyStream => {
  const stream = Readable.from(piecesOf(parts), { objectMode: false });
  const reservation = budget.reserve();
  reservation.holdRegardless(held);
  const release = (): void => {
    cancelTimer();
    stream.off('close', release);
    reservation.release();
  };
  const cancelTimer = clock.setTimer('background', MAX_COUNTED_MS, release);
  return Object.assign(stream.on('close', release), {
    headers: { 'content-type': 'application/json', ...(warning !== undefined && { warning }) },
  });
};

const memberFor = (report: Report): string => `"query_cache":${JSON.stringify(report)},`;

/** Streams a stored body as the cluster would have, without parsing it. It must be an object with members. */
export const storedStream = (
  body: Buffer,
  report: Report,
  wrapped: boolean,
  warning: unknown,
  accounting: StreamAccounting,
): ReplyStream => {
  const [open, close] = wrapped ? ['{"is_partial":false,"is_running":false,"response":', '}'] : ['', ''];
  const parts = [Buffer.from(`${open}{${memberFor(report)}`), body.subarray(1), Buffer.from(close)];
  return streamOf(parts, body, warning, accounting);
};

/**
 * Writes the report into a body that streams from the cluster, without holding the rest back. It goes into
 * `response` if the body is `wrapped`. An error, or a body that is not plain JSON, is left as it is.
 */
export const streamWithReport = (source: ReplyStream, report: Report, wrapped: boolean): ReplyStream => {
  const { 'content-length': _length, ...headers } = source.headers ?? {};
  const isPlain = String(headers['content-type']).includes('json') && !headers['content-encoding'];
  if (!isPlain || source.statusCode !== 200) return source;

  const opening = wrapped ? /^\s*\{[^{]*"response"\s*:\s*\{(?=\s*")/ : /^\s*\{(?=\s*")/;
  const member = Buffer.from(memberFor(report));
  let head: Buffer | undefined = Buffer.alloc(0);
  const marked = new Transform({
    transform(chunk: Buffer, _encoding, done) {
      if (!head) return done(null, chunk);
      const bytes = Buffer.concat([head, chunk]);
      const at = opening.exec(bytes.toString('latin1', 0, MAX_HEAD_BYTES))?.[0].length;
      head = at === undefined && bytes.length < MAX_HEAD_BYTES ? bytes : undefined;
      if (head) return done();
      done(
        null,
        at === undefined ? bytes : Buffer.concat([bytes.subarray(0, at), member, bytes.subarray(at)]),
      );
    },
    flush: (done) => done(null, head),
  });
  // An error on either side destroys the other, which is how the route learns of it.
  pipeline(source, marked, () => undefined);
  return Object.assign(marked, { headers, statusCode: source.statusCode });
};
