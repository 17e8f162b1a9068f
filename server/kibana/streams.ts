import { pipeline, Readable, Transform } from 'stream';
import type { Report } from '../../common/outcome';

/** hapi copies a stream's `headers` onto the reply. */
export type ReplyStream = Readable & { headers?: Record<string, unknown>; statusCode?: number };

/** The wrapper of an async search has only a few short fields before `response`. */
const MAX_HEAD_BYTES = 4096;

export const isStream = (value: unknown): value is ReplyStream =>
  typeof (value as Readable | undefined)?.pipe === 'function';

export const streamOf = (parts: Array<string | Buffer>, warning: unknown): ReplyStream =>
  Object.assign(Readable.from(parts, { objectMode: false }), {
    headers: { 'content-type': 'application/json', ...(warning !== undefined && { warning }) },
  });

const memberFor = (report: Report): string => `"query_cache":${JSON.stringify(report)},`;

/** Streams a stored body as the cluster would have, without parsing it. It must be an object with members. */
export const storedStream = (
  body: Buffer,
  report: Report,
  wrapped: boolean,
  warning: unknown,
): ReplyStream => {
  const marked = [`{${memberFor(report)}`, body.subarray(1)];
  return streamOf(
    wrapped ? ['{"is_partial":false,"is_running":false,"response":', ...marked, '}'] : marked,
    warning,
  );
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
