import { abortError } from '../../../common/abort';
import { Answer } from '../../cluster/answer';
import type { Probe } from '../find_entry';
import { findEntry } from '../find_entry';
import type {
  AgedEntry,
  Dependencies,
  Handler,
  Miss,
  MissedCall,
  PlannedCall,
  Result,
  Stage,
} from '../stage';
import { NO_ROOM } from './limit_memory';

export const answerFrom = (
  { entry, tier, ageMs }: AgedEntry,
  status: 'hit' | 'stale',
  { reservation }: PlannedCall,
  { store }: Dependencies,
): Result => {
  // A slow reader keeps these bytes alive, even once the entry has gone.
  if (!reservation.hold(entry.value)) return NO_ROOM;
  store.recordHit(entry.key);
  const answer = Answer.fromBytes(entry.value, entry.header.notes);
  return {
    type: 'answered',
    answer,
    isOwn: false,
    event: { status, key: entry.key, ageMs, tier, savedMs: entry.costMs },
  };
};

const probeFor = ({ plan, upstream }: PlannedCall, { detector, time }: Dependencies): Probe => {
  let probed: ReturnType<Probe> | undefined;
  const read: Probe = async () => {
    const before = time.now();
    return { before, fingerprint: plan.watched && (await detector.fingerprint(plan.watched, upstream)) };
  };
  return () => (probed ??= read());
};

/** Most new queries never come again. One whose window moves under a TTL has next to no use for a probe of its own. */
const digestInPlaceOfProbe = (
  { plan, upstream }: PlannedCall,
  { detector }: Dependencies,
): string | undefined => {
  const { ttl, position, rule, watched } = plan;
  const needsProbe = ttl === 'exact' || position.kind === 'fixed' || rule.slices === 'always';
  return watched && !needsProbe ? detector.recentDigest(watched, upstream) : undefined;
};

/** Answers from the store, or hands on why it could not, with the state of the data before any search. */
export const lookUp =
  (dependencies: Dependencies): Stage<Handler<PlannedCall>, Handler<MissedCall>> =>
  (next) =>
  async (call) => {
    const { admission, history } = dependencies;
    const { plan, search } = call;
    const probe = probeFor(call, dependencies);
    const find = async (): Promise<AgedEntry | Miss> =>
      search.fresh ? { cause: 'forced' } : findEntry(call, probe, dependencies);

    admission.record(plan.use);
    const known = history.get(plan.queryKey);
    let found = await find();
    if ('entry' in found) return answerFrom(found, 'hit', call, dependencies);

    const recentDigest =
      !known && found.cause === 'absent' ? digestInPlaceOfProbe(call, dependencies) : undefined;
    const fingerprint = recentDigest === undefined ? (await probe()).fingerprint : undefined;
    if (plan.ttl === 'exact' && !fingerprint)
      return { type: 'bypassed', event: { status: 'bypass', reason: 'no_probe' } };
    // Another caller's search may have ended during the probe.
    if (history.get(plan.queryKey)?.version !== known?.version) found = await find();
    if ('entry' in found) return answerFrom(found, 'hit', call, dependencies);

    if (call.signal?.aborted)
      return {
        type: 'failed',
        error: abortError(),
        event: { status: 'miss', missCause: found.cause, failure: { aborted: true } },
      };
    const dataDigest = fingerprint?.digest ?? recentDigest;
    return next({ ...call, miss: found, fingerprint, dataDigest, isRevalidation: false });
  };
