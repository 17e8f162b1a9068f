import type { Clock } from '../../common/clock';
import { withTimeout } from '../../common/timers';
import type { Json, JsonObject } from '../json/json';
import { isObject } from '../json/json';
import type { ClusterClient, ClusterRequest } from './client';

/** The cluster did not answer, or could not just now. */
export class Unanswered extends Error {}

/** The same account, whose requests are aborted after `millis`. One without a reply rejects with `Unanswered`. */
export const withRequestTimeout = (client: ClusterClient, clock: Clock, millis: number): ClusterClient => ({
  id: client.id,
  async request(request) {
    const sent = withTimeout(clock, millis, (signal) => client.request({ ...request, signal }));
    const reply = await sent.catch(() => undefined);
    if (!reply) throw new Unanswered();
    return reply;
  },
});

/** Undefined if the cluster refuses, as it would again. Rejects with `Unanswered` on a passing failure. */
export const ask = async (
  client: ClusterClient,
  request: ClusterRequest,
): Promise<JsonObject | undefined> => {
  const { status, body } = await client.request(request);
  if (status >= 500 || status === 408 || status === 429) throw new Unanswered();
  return status === 200 && isObject(body) ? body : undefined;
};

export const get = (
  client: ClusterClient,
  path: string,
  query?: Record<string, string>,
): Promise<JsonObject | undefined> => ask(client, { method: 'GET', path, query });

export const listOf = (value: Json | undefined): Json[] => (Array.isArray(value) ? value : []);
