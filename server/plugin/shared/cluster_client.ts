import { abortError } from '../../../common/abort';
import type { ClusterClient, ClusterReply, ClusterRequest } from '../../cluster/client';
import type { Json } from '../../json/json';
import type { EngineClient } from './host_types';

/** Both official clients reject an error status, with the reply in `meta`. */
const replyIn = (error: unknown): ClusterReply | undefined => {
  const { name, meta } = (error ?? {}) as { name?: string; meta?: { statusCode?: number; body?: Json } };
  return name === 'ResponseError' && meta?.statusCode
    ? { status: meta.statusCode, body: meta.body ?? null }
    : undefined;
};

const send = async (client: EngineClient, request: ClusterRequest): Promise<ClusterReply> => {
  const { method, path, query, body, signal } = request;
  if (signal?.aborted) throw abortError();
  const pending = client.transport.request(
    { method, path, querystring: query, ...(Array.isArray(body) ? { bulkBody: body } : { body }) },
    { meta: true, maxRetries: 0, signal },
  );
  const abort = (): void => pending.abort?.();
  signal?.addEventListener('abort', abort);
  try {
    const reply = await pending;
    return { status: reply.statusCode, body: reply.body as Json };
  } catch (error) {
    const reply = replyIn(error);
    if (!reply) throw error;
    return reply;
  } finally {
    signal?.removeEventListener('abort', abort);
  }
};

/** The host's client, as the core wants it. `connect` is not called until there is something to send. */
export const clusterClient = (
  id: string,
  connect: () => EngineClient | Promise<EngineClient>,
): ClusterClient => ({
  id,
  request: async (request) => send(await connect(), request),
});
