/*
 * Node.js accepts one connection in each turn of its event loop, so a run of long turns keeps every new caller
 * waiting, health checks included. The work on large bodies is therefore spread over many turns.
 */

import type { Readable } from 'stream';
import { setImmediate as endOfTurn, setTimeout as sleep } from 'timers/promises';

/** Parsing more than this blocks the event loop for tens of milliseconds. */
export const LARGE_BODY_BYTES = 512 * 1024;
/** The time that is left to other requests after each large body, as a share of the time that it took. */
const PAUSE_SHARE = 1 / 4;
/** Each passes on a chunk or two of 64 kB, which takes about a millisecond for all. */
const STREAMS_PER_TURN = 8;

let lastParse: Promise<unknown> = Promise.resolve();

/** Resolves when a large body may be parsed: one at a time, with pauses. The budget for bytes in flight bounds the queue. */
export const turnToParse = (): Promise<unknown> => {
  const turn = lastParse;
  lastParse = turn.then(async () => {
    const startedAt = performance.now();
    await endOfTurn();
    await sleep((performance.now() - startedAt) * PAUSE_SHARE);
  });
  return turn;
};

const paused: Readable[] = [];

const resumeSome = (): void => {
  for (const stream of paused.splice(0, STREAMS_PER_TURN)) stream.resume();
  if (paused.length > 0) setImmediate(resumeSome);
};

/** Resumes a stream after those that were ready before it. */
export const resumeInTurn = (stream: Readable): void => {
  if (paused.push(stream) === 1) setImmediate(resumeSome);
};
