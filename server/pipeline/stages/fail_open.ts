import type { BypassReason } from '../../../common/outcome';
import { UnreadableQuery } from '../../json/unreadable';
import type { Call } from '../call';
import type { Dependencies, Handler, Stage } from '../stage';

/** Only what is not the query's own fault is logged. */
export const bypassReasonFor = (error: unknown, onFault: Dependencies['onFault']): BypassReason => {
  if (error instanceof UnreadableQuery) return error.reason;
  onFault(error);
  return 'error';
};

/** Whatever goes wrong further on, the front end is told to run the search itself. */
export const failOpen =
  ({ onFault }: Dependencies): Stage<Handler<Call>> =>
  (next) =>
  async (call) => {
    try {
      return await next(call);
    } catch (error) {
      return { type: 'bypassed', event: { status: 'bypass', reason: bypassReasonFor(error, onFault) } };
    }
  };
