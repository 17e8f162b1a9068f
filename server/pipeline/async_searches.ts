import { abortError } from '../../common/abort';
import { BoundedMap } from '../../common/bounded_map';
import type { Clock } from '../../common/clock';
import { MINUTE } from '../../common/duration';
import type { Report } from '../../common/outcome';
import type { Answer } from '../cluster/answer';
import type { Caller } from '../identity/caller';
import type { AsyncProtocol } from './call';
import type { InFlightBudget } from './in_flight_budget';
import { AnswerNotHeld } from './in_flight_budget';

/** Browsers poll about once a second. After a longer silence the cache polls for itself. */
const QUIET_MS = 1500;
/**
 * A holder who has not polled here for this long has gone, polls on another node, or has saved the search for
 * later. A cancel could break it for them, so the cache just stops following it.
 */
const LAPSE_MS = MINUTE;
const MAX_TRACKED = 10_000;

/** The one caller who was given a search's id. */
export interface Holder {
  scope: string;
  report: Report;
  /** Stops waiting for the search on the holder's behalf. */
  leave(): void;
}

interface Tracked extends Omit<Holder, 'leave'> {
  /** Only while the cache follows the search. */
  following?: { polled(answer: Answer | 'no_room' | undefined): void; release(): void };
}

/**
 * Follows async searches to their end, mostly by watching their holders' own polls go by. How long a search is kept
 * is up to its holder: `AsyncProtocol.poll` must leave the expiry as it is.
 */
export class AsyncSearches {
  private readonly tracked = new BoundedMap<string, Tracked>(MAX_TRACKED);

  constructor(
    private readonly clock: Clock,
    private readonly budget: InFlightBudget,
  ) {}

  /** Without a holder, or once the holder has cancelled, the search is deleted when nobody needs it any more. */
  async follow(
    id: string,
    protocol: AsyncProtocol<unknown>,
    signal: AbortSignal,
    holder: Holder | undefined,
  ): Promise<Answer> {
    let held = holder !== undefined;
    let polledAt = this.clock.monotonic();
    let wake: () => void = () => undefined;
    let observed: Answer | 'no_room' | undefined;
    const tracked: Tracked | undefined = holder && {
      scope: holder.scope,
      report: holder.report,
      following: {
        polled: (answer) => {
          polledAt = this.clock.monotonic();
          observed ??= answer;
          wake();
        },
        release: () => {
          held = false;
          holder.leave();
        },
      },
    };
    if (tracked) this.tracked.set(id, tracked);
    const onAbort = (): void => wake();
    /** True if a poll or an abort comes within `millis`. */
    const nextWaking = (millis?: number): Promise<boolean> =>
      new Promise((resolve) => {
        const cancel =
          millis === undefined ? undefined : this.clock.setTimer('delay', millis, () => resolve(false));
        wake = () => {
          cancel?.();
          resolve(true);
        };
      });
    signal.addEventListener('abort', onAbort);

    try {
      while (!observed) {
        if (signal.aborted) throw abortError();
        if (await nextWaking(QUIET_MS)) continue;
        if (this.clock.monotonic() - polledAt > LAPSE_MS) holder?.leave();
        if (signal.aborted) continue;
        const progress = await Promise.race([protocol.poll(id, signal), nextWaking()]);
        if (typeof progress === 'object' && !progress.running) return progress.answer;
      }
      if (observed === 'no_room') throw new AnswerNotHeld('in_flight_limit');
      return observed;
    } finally {
      signal.removeEventListener('abort', onAbort);
      if (tracked) tracked.following = undefined;
      if (!held) protocol.cancel(id).catch(() => undefined);
    }
  }

  /** Whether `id` was given out here and is remembered. Other polls and cancels just pass through. */
  tracks(id: string): boolean {
    return this.tracked.has(id);
  }

  /** Tells of a poll that the front end passed through, with its answer if it was the last. */
  polled(id: string, caller: Caller | undefined, answer?: Answer): Report | undefined {
    const tracked = this.heldBy(id, caller);
    if (!tracked) return undefined;
    const hasRoom = answer?.canSerialiseWithin(this.budget.room) ?? true;
    // The front end goes on to change the value, so the bytes are taken now.
    if (tracked.following && hasRoom) answer?.bytes();
    tracked.following?.polled(hasRoom ? answer : 'no_room');
    if (answer) this.tracked.delete(id);
    return hasRoom ? tracked.report : { ...tracked.report, status: 'bypass', reason: 'in_flight_limit' };
  }

  /** True if the cache will cancel the search once nobody waits for it. Otherwise the front end cancels it. */
  release(id: string, caller: Caller | undefined): boolean {
    const tracked = this.heldBy(id, caller);
    if (!tracked) return false;
    this.tracked.delete(id);
    tracked.following?.release();
    return tracked.following !== undefined;
  }

  private heldBy(id: string, caller: Caller | undefined): Tracked | undefined {
    const tracked = this.tracked.get(id);
    return tracked && tracked.scope === caller?.scope ? tracked : undefined;
  }
}
