import { ORIGIN_HEADER, REFRESH_HEADER } from '../../common/host_protocol';
import type { Report } from '../../common/outcome';
import type { Page } from './page';
import { showsSearches } from './page';

/** Without search sessions, a pause this long ends a round. */
const QUIET_MS = 2000;
/** A page that never pauses, under a fast auto-refresh, starts a new round this often. */
const LONGEST_ROUND_MS = 30_000;

export interface Tally {
  total: number;
  cached: number;
  /** When the oldest cached answer was current. */
  oldestAt: number;
}

/** One HTTP request that searches. */
export interface Searching {
  headers: Record<string, string>;
  end(reports: Array<Pick<Report, 'status' | 'age_ms'>>): void;
}

interface Round extends Tally {
  session: string | undefined;
  fresh: boolean;
  pending: number;
  startedAt: number;
  activeAt: number;
}

const NOTHING: Tally = { total: 0, cached: 0, oldestAt: Infinity };

/** Keeps count of what the cache did for the page's latest round of searches: one load, or one refresh. */
export class SearchRounds {
  private round?: Round;
  /** Set from the viewer's click until the refresh begins, which on a busy page takes seconds. */
  private asked?: { during: string | undefined };
  private readonly listeners = new Set<() => void>();

  constructor(
    private readonly sessionId: () => string | undefined,
    private readonly now: () => number,
  ) {}

  tally(): Tally {
    const { total, cached, oldestAt } = this.round ?? NOTHING;
    return { total, cached, oldestAt };
  }

  listen(listener: () => void): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  clear(): void {
    this.round = undefined;
    this.tell();
  }

  /** Makes the round that is about to begin ask for new answers. */
  refreshNext(): void {
    this.asked = { during: this.sessionId() };
    this.clear();
  }

  begin(page: Page): Searching {
    const sentAt = this.now();
    const round = this.roundAt(sentAt);
    round.pending += 1;
    return {
      headers: {
        [ORIGIN_HEADER]: encodeURIComponent(JSON.stringify(page)),
        ...(round.fresh && { [REFRESH_HEADER]: 'true' }),
      },
      end: (reports) => {
        round.pending -= 1;
        round.activeAt = this.now();
        if (!showsSearches(page.app)) return;
        for (const { status, age_ms } of reports) {
          round.total += 1;
          if (status === 'miss' || status === 'bypass') continue;
          round.cached += 1;
          // Counted from the request, so that a slow reply never makes an answer look newer than it is.
          round.oldestAt = Math.min(round.oldestAt, sentAt - age_ms);
        }
        this.tell();
      },
    };
  }

  private roundAt(now: number): Round {
    const session = this.sessionId();
    const { round } = this;
    const isOver = ({ pending, activeAt, startedAt }: Round): boolean =>
      pending === 0 && (now - activeAt > QUIET_MS || now - startedAt > LONGEST_ROUND_MS);
    if (round && round.session === session && (session !== undefined || !isOver(round))) return round;
    this.round = {
      ...NOTHING,
      session,
      fresh: this.asked !== undefined,
      pending: 0,
      startedAt: now,
      activeAt: now,
    };
    // A late poll of the session before is not yet the refresh.
    if (session === undefined || session !== this.asked?.during) this.asked = undefined;
    return this.round;
  }

  private tell(): void {
    for (const listener of this.listeners) listener();
  }
}
