import type { PurgeRequest, PurgeResponse } from '../../common/api';
import { messageOf } from '../../common/logger';
import { parseWith } from '../../common/schema';
import type { Purge, PurgeTransport } from './purge';
import { selectorSchema } from './request';
import type { PurgeCause, PurgeSelector } from './selector';

export type PurgeConditions = PurgeRequest & Pick<PurgeSelector, 'cluster'>;

export interface PurgesOptions {
  /** Carries a purge out on this node, and gives the number of entries removed. */
  apply(purge: Purge): number;
  transport: PurgeTransport;
  /** For the administrator, if the transport may not reach every node. */
  note?: string;
  /** Called for each purge that is carried out, this node's own or another's. */
  onPurged(purge: Purge, removed: number, from: 'here' | 'elsewhere'): void;
  warn(message: string): void;
}

/** The one way in for purges: each is checked, carried out here, and sent to the other nodes. */
export class Purges {
  constructor(private readonly options: PurgesOptions) {
    const { transport, apply, onPurged, warn } = options;
    transport.listen({
      onPurge(purge, isNews) {
        const removed = apply(purge);
        if (isNews || removed > 0) onPurged(purge, removed, 'elsewhere');
      },
      onUnreadable: () => warn('A purge from another node could not be read, and was ignored.'),
    });
  }

  /**
   * Takes effect on this node before it returns its promise. Rejects only with `InvalidInput`, and has then done
   * nothing.
   */
  async submit(conditions: PurgeConditions, cause?: PurgeCause): Promise<PurgeResponse> {
    const { transport, apply, onPurged, note, warn } = this.options;
    const purge: Purge = { selector: parseWith(selectorSchema, conditions), cause };
    const purged = apply(purge);
    onPurged(purge, purged, 'here');
    try {
      await transport.send(purge);
      return { purged, note };
    } catch (error) {
      const warning = `Purged on this node only. ${messageOf(error)}`;
      if (!cause) warn(warning);
      return { purged, warning };
    }
  }

  /** Resolves once this node has carried out the purges that others have put into memcached. Never rejects. */
  async catchUp(): Promise<void> {
    await this.options.transport.catchUp?.();
  }
}
