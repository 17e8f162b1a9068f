import { objectOf } from '../../json/json';
import { UnreadableQuery } from '../../json/unreadable';
import { isComplete } from '../../query/completeness';
import type { Dependencies, FetchCall, Fetched, Handler, Stage, Stored } from '../stage';
import type { AnswerHeader } from '../stamp';
import { ENTRY_FORMAT } from '../stamp';

const write = (
  fetched: Fetched,
  costMs: number,
  { plan, mark, stamp: started }: FetchCall,
  { store, history }: Dependencies,
): Stored['write'] => {
  const { key, queryKey, ttl } = plan;
  const { answer } = fetched;
  const stamp = { ...started, fetchedBeforeMs: fetched.sliced ? fetched.oldestSliceMs : 0 };
  const rival = history.get(queryKey)?.stored.find((each) => each.key === key);
  // A search that began later has finished sooner.
  if (rival && rival.stamp.asOf.monotonic > stamp.asOf.monotonic) return undefined;
  const header: AnswerHeader = { ...stamp, format: ENTRY_FORMAT, notes: answer.notes };
  const use = plan.skipsAdmission ? undefined : plan.use;
  const result = store.set(
    { key, kind: 'answer', header, value: answer.bytes(), labels: plan.labels(), costMs, ttl, use },
    mark,
  );
  // What this node's memory turns away may still be in the shared tier.
  history.record(
    queryKey,
    costMs,
    result === 'stored' || result === 'not_admitted' ? { key, stamp } : undefined,
  );
  return result;
};

/** Keeps an answer that is complete. If that fails, the caller still gets it. */
export const store =
  (dependencies: Dependencies): Stage<Handler<FetchCall, Stored>, Handler<FetchCall, Fetched>> =>
  (next) =>
  async (call) => {
    const { budget, time, onFault } = dependencies;
    const fetched = await next(call);
    const { answer } = fetched;
    const { costMs = 0, directCostMs = 0 } = fetched.sliced ? fetched : {};
    const stored: Stored = { fetched, costMs, directCostMs, write: 'incomplete', isShareable: false };
    try {
      // A merged answer is made of complete ones only, so it need not be parsed again.
      if (!fetched.sliced) {
        const outline = answer.outline();
        const { took } = objectOf(outline);
        stored.costMs = stored.directCostMs = typeof took === 'number' ? took : time.since(call.stamp.asOf);
        if (!isComplete(outline, call.plan.sent)) return stored;
      }
      stored.isShareable = answer.canSerialiseWithin(budget.room) && call.reservation.hold(answer.bytes());
      stored.write = stored.isShareable ? write(fetched, stored.directCostMs, call, dependencies) : 'no_room';
    } catch (error) {
      // An answer in another format, such as CSV, cannot be seen to be complete.
      if (error instanceof SyntaxError || error instanceof UnreadableQuery) return stored;
      stored.write = 'error';
      onFault(error);
    }
    return stored;
  };
