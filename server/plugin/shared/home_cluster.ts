import { randomUUID } from 'crypto';
import type { Clock } from '../../../common/clock';
import { MINUTE, SECOND } from '../../../common/duration';
import { withTimeout } from '../../../common/timers';
import type { ClusterClient } from '../../cluster/client';
import { objectOf } from '../../json/json';

/** How long the cluster's UUID is believed before it is read again, in the background. */
const RECHECK_MS = MINUTE;
/** The longest that the first searches wait for it. */
const MAX_WAIT_MS = 2 * SECOND;

/**
 * Names the host's cluster by its UUID, so that deployments that share a memcached never share an answer.
 * Until the UUID is known, the name is one that no other node has.
 */
export const homeClusterName = (asServer: ClusterClient, clock: Clock): (() => Promise<string>) => {
  let name: string = randomUUID();
  let readAt = -Infinity;
  let firstRead: Promise<void> | undefined;

  const read = async (): Promise<void> => {
    readAt = clock.monotonic();
    const reply = await asServer.request({ method: 'GET', path: '/' }).catch(() => undefined);
    const uuid = objectOf(reply?.body).cluster_uuid;
    if (typeof uuid === 'string' && uuid !== '_na_') name = uuid;
  };

  return async () => {
    firstRead ??= withTimeout(clock, MAX_WAIT_MS, read);
    if (clock.monotonic() - readAt >= RECHECK_MS) void read();
    await firstRead;
    return name;
  };
};
