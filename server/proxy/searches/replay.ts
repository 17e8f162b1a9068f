import { promisify } from 'util';
import { constants, gzip } from 'zlib';
import { SECOND } from '../../../common/duration';
import type { Report } from '../../../common/outcome';
import type { AnswerNotes } from '../../cluster/answer';
import type { JsonObject } from '../../json/json';
import { acceptsGzip, PRODUCT_HEADER } from '../http/headers';
import { lengthOf, send } from '../http/replies';
import type { RequestContext } from '../request_context';
import type { ReplyHead } from '../upstream/streamed_reply';

/**
 * The only headers that are kept with an answer. They describe it or the cluster, and depend on nothing that is
 * not in the key (`Origin` is).
 */
const KEPT_HEADERS = new Set([
  'content-type',
  PRODUCT_HEADER,
  'warning',
  'access-control-allow-origin',
  'access-control-allow-credentials',
  'access-control-expose-headers',
]);
/** Below this, an answer fits into the first packets of a connection anyway. */
const MIN_COMPRESSED_BYTES = 12 * 1024;
/** zlib's own state, at its default settings. */
const COMPRESSOR_BYTES = 256 * 1024;

const compress = promisify(gzip);

let turn: Promise<void> | undefined;

/** The answers of one turn of the event loop go out together, so that a busy client is woken once for all. */
const endOfTurn = (): Promise<void> =>
  (turn ??= new Promise((resolve) =>
    setImmediate(() => {
      turn = undefined;
      resolve();
    }),
  ));

export const notesOf = ({ rawHeaders }: ReplyHead, except?: string): AnswerNotes => {
  const headers = rawHeaders.filter((_, at) => {
    const name = (rawHeaders[at - (at % 2)] as string).toLowerCase();
    return KEPT_HEADERS.has(name) && name !== except;
  });
  return { bigIntegers: true, replay: { headers } };
};

/** An answer that was merged from slices has no headers of its own. */
const keptHeaders = ({ cluster, headers }: RequestContext, replay: JsonObject | undefined): string[] => {
  if (Array.isArray(replay?.headers)) return replay.headers as string[];
  const vendorType = /application\/vnd\.\w+\+json(\s*;\s*compatible-with=\d+)?/.exec(
    headers.accept ?? '',
  )?.[0];
  const type = ['Content-Type', vendorType?.replace(/\s/g, '') ?? 'application/json'];
  return cluster.product === undefined ? type : [...type, 'X-Elastic-Product', cluster.product];
};

export const headersFor = (context: RequestContext, notes: AnswerNotes, report: Report): string[] => [
  ...keptHeaders(context, notes.replay),
  'Age',
  String(Math.floor(report.age_ms / SECOND)),
];

/** Sends a body that the cluster did not send for this very request. Compression makes copies, so it needs room. */
export const replay = async (
  context: RequestContext,
  parts: Buffer[],
  notes: AnswerNotes,
  report: Report,
  more: readonly string[] = [],
): Promise<void> => {
  const { response, reservation } = context;
  const headers = [...headersFor(context, notes, report), ...more];
  const length = lengthOf(parts);
  const copies = length + COMPRESSOR_BYTES;
  if (
    length < MIN_COMPRESSED_BYTES ||
    !acceptsGzip(context.headers['accept-encoding']) ||
    !reservation.add(copies, length)
  ) {
    await endOfTurn();
    return send(response, 200, headers, parts, report);
  }
  const body = parts.length > 1 ? Buffer.concat(parts, length) : (parts[0] as Buffer);
  const compressed = await compress(body, { level: constants.Z_BEST_SPEED });
  reservation.remove(copies);
  reservation.holdRegardless(compressed);
  send(response, 200, [...headers, 'Content-Encoding', 'gzip'], compressed, report);
};
