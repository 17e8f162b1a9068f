import { SECOND } from '../../common/duration';
import type { AsyncSearches } from './async_searches';
import type { AsyncProtocol, Call, Outcome, Polling, Running } from './call';

/**
 * A caller who polls expects no request to stay open for long, and load balancers cut at 30 or 60 s. One who
 * has waited this long without an id of its own runs its own search.
 */
const MAX_WAIT_MS = 20 * SECOND;

/**
 * Runs a call through the stages for a caller who polls. If their own search does not end at once, they are given
 * its id, and the stages go on without them until that search has ended.
 */
export const submitAsync = <Reply>(
  call: Call,
  protocol: AsyncProtocol<Reply>,
  search: (call: Call) => Promise<Outcome>,
  asyncSearches: AsyncSearches,
): Promise<Outcome | Running<Reply>> =>
  new Promise((resolve, reject) => {
    const controller = new AbortController();
    const leave = (): void => controller.abort();
    const ignoreRequestEnd = (): void => call.signal?.removeEventListener('abort', leave);
    let hasId = false;

    const submit: Polling['submit'] = async (request, rule) => {
      const progress = await protocol.submit(request);
      if (!progress.running) return progress.answer;
      if (controller.signal.aborted)
        return asyncSearches.follow(progress.id, protocol, request.signal, undefined);
      // Once the caller holds the id, the end of this request no longer means that they have left.
      ignoreRequestEnd();
      hasId = true;
      const report = { status: 'miss', age_ms: 0, rule } as const;
      resolve({ type: 'running', report, reply: progress.reply });
      return asyncSearches.follow(progress.id, protocol, request.signal, {
        scope: call.caller?.scope ?? '',
        report,
        leave,
      });
    };

    if (call.signal?.aborted) leave();
    call.signal?.addEventListener('abort', leave);
    search({
      ...call,
      signal: controller.signal,
      polling: { maxWaitMs: MAX_WAIT_MS, hasId: () => hasId, submit },
    })
      .then(resolve, reject)
      .finally(ignoreRequestEnd);
  });
