import type { CacheStatus } from './http/replies';
import { relayStream, sendError } from './http/replies';
import type { RequestContext } from './request_context';
import { GatewayError } from './upstream/nodes';
import { headOf } from './upstream/streamed_reply';

/**
 * Streams a request to the cluster and its answer back, unchanged.
 *
 * @param beforeAnswer Runs before the caller learns the status, which is undefined if the cluster gave none.
 */
export const passThrough = async (
  context: RequestContext,
  outcome: CacheStatus,
  beforeAnswer?: (status: number | undefined) => Promise<void>,
): Promise<void> => {
  const { request, response, cluster, method, target, headers, signal } = context;
  const hasBody = headers['transfer-encoding'] !== undefined || Number(headers['content-length']) > 0;
  const body = hasBody ? (context.body ?? request) : undefined;
  // Only the bodies of reads are ever held.
  const repeatable = context.body !== undefined || (!hasBody && (method === 'GET' || method === 'HEAD'));
  try {
    const incoming = await cluster.open({ method, target, headers, body, repeatable }, signal);
    const head = headOf(incoming);
    if (beforeAnswer) await beforeAnswer(head.status);
    relayStream(context, head, incoming, outcome);
  } catch (error) {
    await beforeAnswer?.(undefined);
    if (!(error instanceof GatewayError)) throw error;
    request.resume();
    sendError(response, error.statusCode, error.message, outcome);
  }
};
