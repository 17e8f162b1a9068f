import type { IncomingHttpHeaders, IncomingMessage } from 'http';
import type { Readable, Transform } from 'stream';
import { createGunzip, createInflate } from 'zlib';
import type { NotHeldReason, Reservation } from '../../pipeline/in_flight_budget';

const DECOMPRESSORS = new Map<string, () => Transform>([
  ['gzip', createGunzip],
  ['deflate', createInflate],
]);

export const declaredLength = ({ headers }: { headers?: IncomingHttpHeaders }): number =>
  Number(headers?.['content-length'] ?? 0);

type Body = Readable & { headers?: IncomingHttpHeaders };

/** The whole body, or undefined as soon as `admits` refuses a length. The stream then still holds all of it. */
const readWhile = (body: Body, admits: (length: number) => boolean): Promise<Buffer | undefined> =>
  new Promise((resolve, reject) => {
    if (!admits(declaredLength(body))) return resolve(undefined);
    if (body.destroyed) return reject(new Error('The connection closed'));
    // Emptied at the end, because the listeners live as long as the message does.
    const chunks: Buffer[] = [];
    let length = 0;
    const onEnd = (): void =>
      resolve(chunks.length === 1 ? chunks.pop() : Buffer.concat(chunks.splice(0), length));
    const onData = (chunk: Buffer): void => {
      chunks.push(chunk);
      length += chunk.length;
      if (admits(length)) return;
      body.pause().off('data', onData).off('end', onEnd);
      while (chunks.length > 0) body.unshift(chunks.pop());
      resolve(undefined);
    };
    body.on('data', onData).on('end', onEnd).on('error', reject);
  });

/** The whole body, or undefined if it is longer than `limit`. */
export const readUpTo = (message: IncomingMessage, limit: number): Promise<Buffer | undefined> =>
  readWhile(message, (length) => length <= limit);

/**
 * The whole body, held by `reservation`, or the reason why not. The stream then still has all of it, and what
 * was read ahead counts until it has been passed on.
 */
export const readWithin = async (
  body: Body,
  limit: number,
  reservation: Reservation,
): Promise<Buffer | NotHeldReason> => {
  let counted = 0;
  let reason: NotHeldReason = 'in_flight_limit';
  const uncount = (bytes = counted): void => {
    reservation.remove(Math.min(bytes, counted));
    counted = Math.max(0, counted - bytes);
  };
  const admits = (length: number): boolean => {
    if (length <= counted) return true;
    if (length > limit) reason = 'too_large';
    if (length > limit || !reservation.add(length - counted, length)) return false;
    counted = length;
    return true;
  };
  const bytes = await readWhile(body, admits).catch((error: unknown) => {
    uncount();
    throw error;
  });
  if (bytes) {
    uncount();
    reservation.holdRegardless(bytes);
  } else if (counted > 0) {
    body.on('data', ({ length }: Buffer) => uncount(length)).once('close', () => uncount());
  }
  return bytes ?? reason;
};

/** Undefined for an encoding that is not known. */
export const decompressorFor = (headers: IncomingHttpHeaders): Transform | undefined =>
  DECOMPRESSORS.get(headers['content-encoding']?.toLowerCase() ?? '')?.();

export const decompress = async (
  bytes: Buffer,
  headers: IncomingHttpHeaders,
  limit: number,
  reservation: Reservation,
): Promise<Buffer | NotHeldReason> => {
  if ((headers['content-encoding'] ?? 'identity') === 'identity' || bytes.length === 0) return bytes;
  const decompressor = decompressorFor(headers);
  if (!decompressor) return 'unreadable';
  try {
    return await readWithin(decompressor.end(bytes), limit, reservation);
  } catch {
    return 'unreadable';
  } finally {
    decompressor.destroy();
  }
};
