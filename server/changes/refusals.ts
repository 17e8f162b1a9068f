import { BoundedMap } from '../../common/bounded_map';
import type { Clock } from '../../common/clock';
import { MINUTE } from '../../common/duration';
import type { ClusterAccess, ClusterClient } from '../cluster/client';

/** A refused probe is a line in the audit log, and a new grant should still show soon. */
const REMEMBERED_MS = MINUTE;
const MAX_REFUSALS = 20_000;

/** The accounts that may probe, in the order in which they are tried. */
export const accountsOf = ({ asServer, asCaller }: ClusterAccess): ClusterClient[] =>
  asServer && asServer.id !== asCaller.id ? [asServer, asCaller] : [asCaller];

/** Remembers which account could not make which probe. */
export class Refusals {
  private readonly since = new BoundedMap<string, number>(MAX_REFUSALS);

  constructor(private readonly clock: Clock) {}

  has({ id }: ClusterClient, probe: string): boolean {
    return this.clock.monotonic() - (this.since.get(`${id}\n${probe}`) ?? -Infinity) < REMEMBERED_MS;
  }

  add({ id }: ClusterClient, probe: string): void {
    this.since.set(`${id}\n${probe}`, this.clock.monotonic());
  }

  /** The result of the first account for which `attempt` gives one. */
  async first<T>(
    accounts: ClusterClient[],
    probe: string,
    attempt: (client: ClusterClient) => Promise<T | undefined>,
  ): Promise<T | undefined> {
    for (const client of accounts) {
      if (this.has(client, probe)) continue;
      const result = await attempt(client);
      if (result !== undefined) return result;
      this.add(client, probe);
    }
    return undefined;
  }
}
