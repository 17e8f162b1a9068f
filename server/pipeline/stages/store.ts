import { objectOf } from '../../json/json';
import { UnreadableQuery } from '../../json/unreadable';
import { isComplete } from '../../query/completeness';
import type { Dependencies, FetchCall, Fetched, Handler, Kept, Stage, Stored } from '../stage';
import type { AnswerHeader } from '../stamp';
import { ENTRY_FORMAT } from '../stamp';

const write = (
  fetched: Fetched,
  costMs: number,
  { plan, mark, stamp: started }: FetchCall,
  { store, history }: Dependencies,
): Kept['write'] => {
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

const notKept = (write: Kept['write']): Kept => ({ write, isShareable: false });

const keep = ({ fetched, directCostMs }: Stored, call: FetchCall, dependencies: Dependencies): Kept => {
  try {
    return { write: write(fetched, directCostMs, call, dependencies), isShareable: true };
  } catch (error) {
    dependencies.onFault(error);
    return { write: 'error', isShareable: true };
  }
};

/** Rights are trusted for some seconds, so the search may have run with others than its key stands for. */
const keepIfSameRights = (stored: Stored, call: FetchCall, dependencies: Dependencies): Promise<Kept> => {
  const reservation = call.reservation.retain();
  return dependencies.writes
    .add(call.caller.scope, async () =>
      (await call.hasSameRights()) ? keep(stored, call, dependencies) : notKept('rights_changed'),
    )
    .finally(() => reservation.release());
};

/** Keeps an answer that is complete. The caller does not wait for that, and gets the answer even if it fails. */
export const store =
  (dependencies: Dependencies): Stage<Handler<FetchCall, Stored>, Handler<FetchCall, Fetched>> =>
  (next) =>
  async (call) => {
    const { budget, writes, time, onFault } = dependencies;
    const { caller, reservation, signal } = call;
    const isSecured = caller.hasSameRights !== undefined;
    const fetched = await (isSecured ? writes.during(caller.scope, signal, () => next(call)) : next(call));
    const { answer } = fetched;
    const { costMs = 0, directCostMs = 0 } = fetched.sliced ? fetched : {};
    const stored: Stored = { fetched, costMs, directCostMs, hasRoom: true, kept: notKept('incomplete') };
    try {
      // A merged answer is made of complete ones only, so it need not be parsed again.
      if (!fetched.sliced) {
        const outline = answer.outline();
        const { took } = objectOf(outline);
        stored.costMs = stored.directCostMs = typeof took === 'number' ? took : time.since(call.stamp.asOf);
        if (!isComplete(outline, call.plan.sent)) return stored;
      }
      // The bytes are taken here, before the front end can change the value.
      stored.hasRoom = answer.canSerialiseWithin(budget.room) && reservation.hold(answer.bytes());
    } catch (error) {
      // An answer in another format, such as CSV, cannot be seen to be complete.
      if (error instanceof SyntaxError || error instanceof UnreadableQuery) return stored;
      onFault(error);
      return { ...stored, kept: notKept('error') };
    }
    if (!stored.hasRoom) return stored;
    if (!isSecured) return { ...stored, kept: keep(stored, call, dependencies) };
    const kept = keepIfSameRights(stored, call, dependencies);
    // Until the write, this caller's next search would find the answer that they asked to have replaced.
    if (call.search.fresh) await writes.waitFor(caller.scope, kept);
    return { ...stored, kept };
  };
