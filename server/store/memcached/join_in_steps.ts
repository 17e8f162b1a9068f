import { setImmediate as nextTurn } from 'timers/promises';

/** How much is handled in one turn of the event loop. */
export const STEP_BYTES = 256 * 1024;

/**
 * `Buffer.concat` that lets other work in between, since merely copying megabytes takes milliseconds.
 * `transform` must keep each piece's length.
 */
export const joinInSteps = async (
  parts: readonly Buffer[],
  transform = (piece: Buffer): Buffer => piece,
): Promise<Buffer> => {
  const joined = Buffer.allocUnsafe(parts.reduce((sum, { length }) => sum + length, 0));
  let filled = 0;
  let filledAtLastTurn = 0;
  for (const part of parts) {
    for (let at = 0; at < part.length; at += STEP_BYTES) {
      if (filled - filledAtLastTurn >= STEP_BYTES) {
        await nextTurn();
        filledAtLastTurn = filled;
      }
      filled += transform(part.subarray(at, at + STEP_BYTES)).copy(joined, filled);
    }
  }
  return joined;
};
