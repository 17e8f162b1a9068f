import type { Clock } from '../../../common/clock';
import { MINUTE } from '../../../common/duration';
import type { HealthNotice } from '../../../common/health';
import type { Logger } from '../../../common/logger';
import { rateLimited } from '../../../common/logger';

/** How long a passing trouble stays on show. */
const NOTICE_MS = 10 * MINUTE;

const TROUBLES = {
  forged: {
    title: 'returned values that failed authentication',
    advice: 'They were treated as misses. Check who else can write to this server.',
  },
  unwritten: {
    title: 'did not get some answers',
    advice: 'Searches are not affected, but other nodes will not find those answers.',
  },
} as const;
type Trouble = keyof typeof TROUBLES;

/** What to tell the log and the administrator about one server, without flooding either. */
export class ServerHealth {
  private outage: string | undefined;
  private outageWasLogged = false;
  private readonly troubles = new Map<Trouble, { at: number; detail: string }>();
  private readonly warnOfOutage: (message: string) => void;
  private readonly warnOfTrouble: (message: string) => void;

  constructor(
    private readonly address: string,
    private readonly clock: Clock,
    private readonly logger: Logger,
  ) {
    this.warnOfTrouble = rateLimited((message) => logger.warn(message), clock);
    this.warnOfOutage = rateLimited((message) => {
      this.outageWasLogged = true;
      logger.warn(message);
    }, clock);
  }

  down(cause: string): void {
    if (this.outage === undefined) {
      this.warnOfOutage(`memcached at ${this.address} is unavailable (${cause}). Searches go on without it.`);
    }
    this.outage = cause;
  }

  up(): void {
    if (this.outageWasLogged) this.logger.info(`memcached at ${this.address} is back.`);
    this.outageWasLogged = false;
    this.outage = undefined;
  }

  report(trouble: Trouble, cause?: string): void {
    const { title, advice } = TROUBLES[trouble];
    const detail = cause === undefined ? advice : `Cause: ${cause}. ${advice}`;
    this.troubles.set(trouble, { at: this.clock.monotonic(), detail });
    this.warnOfTrouble(`memcached at ${this.address} ${title}. ${detail}`);
  }

  notices(isUp: boolean, undeliveredPurges: number): HealthNotice[] {
    const id = `memcached:${this.address}`;
    const subject = `memcached at ${this.address}`;
    const notices: HealthNotice[] = [];
    if (isUp) notices.push({ id, level: 'ok', title: `${subject} is connected` });
    if (this.outage !== undefined) {
      const owed = undeliveredPurges > 0 ? ` Purges waiting to be passed on: ${undeliveredPurges}.` : '';
      notices.push({
        id,
        level: 'danger',
        title: `${subject} is unavailable`,
        detail: `Cause: ${this.outage}. Searches go on without it. No answer or purge passes through it until it is back.${owed}`,
      });
    }
    for (const [trouble, { at, detail }] of this.troubles) {
      if (this.clock.monotonic() - at >= NOTICE_MS) continue;
      notices.push({
        id: `${id}:${trouble}`,
        level: 'warning',
        title: `${subject} ${TROUBLES[trouble].title}`,
        detail,
      });
    }
    return notices;
  }
}
