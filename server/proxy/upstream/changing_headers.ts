import { BoundedMap } from '../../../common/bounded_map';
import type { Clock } from '../../../common/clock';
import { HOUR } from '../../../common/duration';
import type { HealthNotice } from '../../../common/health';
import { digest } from '../../json/digest';

/** These plainly choose whose data is seen, so listing them as harmless is never advised. */
const CREDENTIAL = /auth|cookie|api-?key|token|secret|runas|impersonate|tenant|roles?$/;
/** Two values may be two kinds of caller. */
const ENOUGH_VALUES = 3;
const SHOWN_FOR_MS = HOUR;
const MAX_WATCHED = 2000;
const MAX_NAMED = 10;
const MAX_NAME_LENGTH = 64;

/** Finds the headers whose values keep the searches of one user apart. Only digests of the values are kept. */
export class ChangingHeaders {
  private readonly values = new BoundedMap<string, BoundedMap<string, true>>(MAX_WATCHED);
  private readonly changedAt = new BoundedMap<string, number>(MAX_NAMED);

  constructor(private readonly clock: Clock) {}

  /**
   * @param user Stands for the cluster, and for whom it takes the caller to be.
   * @param identity The headers that decide whose cache is used.
   */
  saw(user: string, identity: Record<string, string>): void {
    const headers = Object.entries(identity);
    const sender = digest(JSON.stringify([user, headers.filter(([name]) => CREDENTIAL.test(name))]));
    for (const [name, value] of headers) {
      if (CREDENTIAL.test(name) || name.length > MAX_NAME_LENGTH) continue;
      const key = `${sender} ${name}`;
      const seen = this.values.get(key) ?? new BoundedMap<string, true>(ENOUGH_VALUES);
      const isNew = !seen.has(digest(value));
      this.values.set(key, seen.set(digest(value), true));
      if (isNew && seen.size >= ENOUGH_VALUES) this.changedAt.set(name, this.clock.monotonic());
    }
  }

  notices(): HealthNotice[] {
    const now = this.clock.monotonic();
    return [...this.changedAt]
      .filter(([, at]) => now - at <= SHOWN_FOR_MS)
      .map(([name]) => ({
        id: `changing_header:${name}`,
        level: 'warning',
        title: `The header ${name} prevents hits`,
        detail:
          'It changes between requests with the same credentials, and each value has a cache of its own. If neither the ' +
          'cluster nor a gateway before it decides by this header what a caller may see, list it in harmlessHeaders in ' +
          'the settings file, and restart the proxy.',
        remedy: `harmlessHeaders: [${name}]`,
      }));
  }
}
