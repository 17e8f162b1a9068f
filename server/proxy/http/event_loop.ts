/*
 * Node.js accepts one connection in each iteration of its event loop, so a run of long ones keeps every new
 * caller waiting, health checks included. The work on large bodies is therefore spread over many iterations.
 */

import type { Readable } from 'stream';
import type { Clock } from '../../../common/clock';
import { sleep } from '../../../common/timers';

/** Parsing more than this blocks the event loop for tens of milliseconds. */
export const LARGE_BODY_BYTES = 512 * 1024;
/** The time that is left to other requests after each large body, as a share of the time that it took. */
const PAUSE_SHARE = 1 / 4;
/** Each passes on a chunk or two of 64 kB, which takes about a millisecond for all. */
const STREAMS_PER_ITERATION = 8;

let lastParse: Promise<unknown> = Promise.resolve();

/** Resolves when a large body may be parsed: one at a time, with pauses. The budget for bytes in flight bounds the queue. */
export const waitToParse = (clock: Clock): Promise<unknown> => {
  const previous = lastParse;
  lastParse = previous.then(async () => {
    const startedAt = clock.monotonic();
    await new Promise((resolve) => setImmediate(resolve));
    await sleep(clock, (clock.monotonic() - startedAt) * PAUSE_SHARE);
  });
  return previous;
};

const paused: Readable[] = [];

const resumeSome = (): void => {
  for (const stream of paused.splice(0, STREAMS_PER_ITERATION)) stream.resume();
  if (paused.length > 0) setImmediate(resumeSome);
};

/** Resumes a stream after those that were ready before it. */
export const queueResume = (stream: Readable): void => {
  if (paused.push(stream) === 1) setImmediate(resumeSome);
};
