import { randomBytes } from 'crypto';
import type { Clock } from '../../common/clock';
import { SECOND } from '../../common/duration';
import type { MissCause } from '../../common/outcome';
import type { AnswerNotes } from '../cluster/answer';
import type { TimePoint } from '../query/shape';
import { samePoints, slideSince } from '../query/window';
import type { Plan } from './planning/planner';

/** A time that survives jumps of the wall clock on the node that took it. */
export interface Moment {
  wall: number;
  node: string;
  monotonic: number;
}

/** What an answer is an answer to, and since when. A running search has one too. */
export interface Stamp {
  points: TimePoint[];
  /** When the data was last known to give this answer: before its search, or at a later check. */
  asOf: Moment;
  /** How long before `asOf` its oldest part was read with the caller's rights. */
  fetchedBeforeMs: number;
  /** The data's fingerprint, read before the search. */
  fingerprint?: string;
}

export const ENTRY_FORMAT = 1;

export interface AnswerHeader extends Stamp {
  format: typeof ENTRY_FORMAT;
  notes: AnswerNotes;
}

export interface Timekeeper {
  now(): Moment;
  /** Infinite if it cannot be told. */
  since(moment: Moment): number;
}

/** Another node's clock may be this far ahead before its entries are distrusted. */
const MAX_SKEW_MS = 2 * SECOND;

export const createTimekeeper = (clock: Clock): Timekeeper => {
  const node = randomBytes(6).toString('base64url');
  return {
    now: () => ({ wall: clock.now(), node, monotonic: clock.monotonic() }),
    since(moment) {
      const byWall = clock.now() - moment.wall;
      // The monotonic clock covers a jump back, and the wall clock a machine that was suspended.
      if (moment.node === node) return Math.max(byWall, clock.monotonic() - moment.monotonic);
      return byWall < -MAX_SKEW_MS ? Infinity : Math.max(0, byWall);
    },
  };
};

/** How a stamp stands to a request. */
export type Fit =
  | { usable: false; cause: MissCause; ageMs?: number }
  | {
      usable: true;
      /** The longer of the time since it was known good, and the distance that the window has slid. */
      ageMs: number;
      /** Whether unchanged data would make it the very answer that the cluster gives now. */
      checkable: boolean;
    };

export const fitOf = (stamp: Stamp, plan: Plan, time: Timekeeper): Fit => {
  const elapsedMs = time.since(stamp.asOf);
  if (elapsedMs + stamp.fetchedBeforeMs > plan.maxReuseMs || elapsedMs === Infinity) {
    return { usable: false, cause: 'expired' };
  }
  const slideMs = slideSince(stamp.points, plan.position, elapsedMs);
  if (slideMs === undefined) return { usable: false, cause: 'moved', ageMs: elapsedMs };
  return {
    usable: true,
    ageMs: Math.round(Math.max(elapsedMs, slideMs)),
    checkable:
      plan.watched !== undefined &&
      stamp.fingerprint !== undefined &&
      samePoints(stamp.points, plan.position.points),
  };
};
