import { SECOND } from '../../common/duration';
import type { Json, JsonObject } from '../json/json';
import { isObject } from '../json/json';
import type { ClusterClient, ClusterReply, ClusterRequest } from './client';

/** Long after its callers have stopped waiting, a probe is called off. */
const GIVE_UP_MS = 10 * SECOND;

/** The cluster did not answer, or could not just now. */
export class Unanswered extends Error {}

export const send = async (
  client: ClusterClient,
  request: ClusterRequest,
  limitMs = GIVE_UP_MS,
): Promise<ClusterReply> => {
  const controller = new AbortController();
  const timer = setTimeout(() => controller.abort(), limitMs).unref();
  try {
    return await client.request({ ...request, signal: controller.signal });
  } catch {
    throw new Unanswered();
  } finally {
    clearTimeout(timer);
  }
};

/** Undefined if the cluster refuses, as it would again. Rejects with `Unanswered` on a passing failure. */
export const ask = async (
  client: ClusterClient,
  request: ClusterRequest,
): Promise<JsonObject | undefined> => {
  const { status, body } = await send(client, request);
  if (status >= 500 || status === 408 || status === 429) throw new Unanswered();
  return status === 200 && isObject(body) ? body : undefined;
};

export const get = (
  client: ClusterClient,
  path: string,
  query?: Record<string, string>,
): Promise<JsonObject | undefined> => ask(client, { method: 'GET', path, query });

export const listOf = (value: Json | undefined): Json[] => (Array.isArray(value) ? value : []);
