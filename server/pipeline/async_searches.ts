import { abortError } from '../../common/abort';
import { BoundedMap } from '../../common/bounded_map';
import type { Clock } from '../../common/clock';
import { withinDeadline } from '../../common/deadline';
import { MINUTE } from '../../common/duration';
import type { Report } from '../../common/outcome';
import type { Caller } from '../identity/caller';
import type { Answer } from '../cluster/answer';
import type { Polling } from './call';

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
  /** Gives up the holder's seat on the flight. */
  leave(): void;
}

interface Tracked extends Omit<Holder, 'leave'> {
  /** Only while the cache follows the search. */
  following?: { polled(answer: Answer | undefined): void; release(): void };
}

/**
 * Follows async searches to their end, mostly by watching their holders' own polls go by. How long a search is kept
 * is up to its holder: `Polling.poll` must leave the expiry as it is.
 */
export class AsyncSearches {
  private readonly tracked = new BoundedMap<string, Tracked>(MAX_TRACKED);

  constructor(private readonly clock: Clock) {}

  /** Without a holder, or once the holder has cancelled, the search is deleted when nobody needs it any more. */
  async follow(
    id: string,
    polling: Polling<unknown>,
    signal: AbortSignal,
    holder: Holder | undefined,
  ): Promise<Answer> {
    let held = holder !== undefined;
    let polledAt = this.clock.monotonic();
    let wake: () => void = () => undefined;
    let observed: Answer | undefined;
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
    const stir = (): void => wake();
    const nextStir = (): Promise<true> => new Promise((resolve) => (wake = () => resolve(true)));
    signal.addEventListener('abort', stir);

    try {
      while (!observed) {
        if (signal.aborted) throw abortError();
        if (await withinDeadline(nextStir(), QUIET_MS)) continue;
        if (this.clock.monotonic() - polledAt > LAPSE_MS) holder?.leave();
        if (signal.aborted) continue;
        const progress = await Promise.race([polling.poll(id, signal), nextStir()]);
        if (progress !== true && !progress.running) return progress.answer;
      }
      return observed;
    } finally {
      signal.removeEventListener('abort', stir);
      if (tracked) tracked.following = undefined;
      if (!held) polling.cancel(id).catch(() => undefined);
    }
  }

  tracks(id: string): boolean {
    return this.tracked.has(id);
  }

  polled(id: string, caller: Caller | undefined, answer: Answer | undefined): Report | undefined {
    const tracked = this.heldBy(id, caller);
    // The front end goes on to change the value, so the bytes are taken now.
    if (tracked?.following) answer?.bytes();
    tracked?.following?.polled(answer);
    if (tracked && answer) this.tracked.delete(id);
    return tracked?.report;
  }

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
