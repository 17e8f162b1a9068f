import type { IncomingHttpHeaders, IncomingMessage } from 'http';
import { promisify } from 'util';
import { gunzip, inflate } from 'zlib';

const DECOMPRESSORS = new Map([
  ['gzip', promisify(gunzip)],
  ['deflate', promisify(inflate)],
]);

/** The whole body, or undefined if it is longer than `limit`. The stream then still holds all of it. */
export const readUpTo = (message: IncomingMessage, limit: number): Promise<Buffer | undefined> =>
  new Promise((resolve, reject) => {
    if (Number(message.headers['content-length']) > limit) return resolve(undefined);
    if (message.destroyed) return reject(new Error('The connection closed'));
    const chunks: Buffer[] = [];
    let length = 0;
    const onEnd = (): void => resolve(chunks.length === 1 ? chunks[0] : Buffer.concat(chunks, length));
    const onData = (chunk: Buffer): void => {
      chunks.push(chunk);
      length += chunk.length;
      if (length <= limit) return;
      message.pause().off('data', onData).off('end', onEnd);
      message.unshift(Buffer.concat(chunks.splice(0), length));
      resolve(undefined);
    };
    message.on('data', onData).on('end', onEnd).on('error', reject);
  });

export const decompress = async (
  bytes: Buffer,
  { 'content-encoding': encoding = 'identity' }: IncomingHttpHeaders,
  limit: number,
): Promise<Buffer | 'too_large' | 'unreadable'> => {
  if (encoding === 'identity' || bytes.length === 0) return bytes;
  try {
    return (
      (await DECOMPRESSORS.get(encoding.toLowerCase())?.(bytes, { maxOutputLength: limit })) ?? 'unreadable'
    );
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE' ? 'too_large' : 'unreadable';
  }
};
