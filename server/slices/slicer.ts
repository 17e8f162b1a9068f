import { setImmediate as nextTurn } from 'timers/promises';
import { BoundedMap } from '../../common/bounded_map';
import { SECOND } from '../../common/duration';
import type { Logger } from '../../common/logger';
import type { DeclineReason } from '../../common/slices';
import { SliceChangeTrackers } from '../changes/by_time/trackers';
import { Decline, decline } from '../query/decline';
import { hullOf } from '../query/span';
import { CREDENTIALS_LAST_MS } from './background_queue';
import type { Look } from './follow_ups';
import { FollowUps } from './follow_ups';
import type { Overhead } from './overhead';
import type { Choices } from './plan/choices';
import { isWideSlice } from './plan/grid';
import { SharedSearches } from './shared_searches';
import type { MergedAnswer, NotSliced, SliceRequest, SliceResult, SliceWork } from './slice_request';
import { totalOf, workFor } from './slice_request';
import type { WindowDependencies } from './sliced_window';
import { SlicedWindow } from './sliced_window';
import { SlicingPolicy } from './slicing_policy';
import { TimedWork } from './timed_work';
import { TopUp } from './top_up';
import type { PurgeQuery } from './verification/verifier';
import { Verifier } from './verification/verifier';

const MAX_KNOWN_QUERIES = 5000;
/** Under `auto` a caller waits this long for a top-up, or as long as a direct search takes. */
const MAX_WAIT_MS = 10 * SECOND;

interface SlicerOptions extends Pick<WindowDependencies, 'store' | 'clock'> {
  logger: Logger;
  /** Purges on every node. Without it, a query that fails verification is purged from this node's memory. */
  purge?: PurgeQuery;
  onOverhead?(overhead: Overhead): void;
}

/** Decides for each search whether to top up its slices, to build them in the background, or to leave it alone. */
export class Slicer {
  readonly verifier: Verifier;
  private readonly dependencies: WindowDependencies;
  private readonly policy: SlicingPolicy;
  private readonly followUps: FollowUps;
  private readonly topUps: TimedWork;
  /** The builds that callers wait for. A second viewer shares that wait instead of starting another. */
  private readonly builds = new Map<string, Promise<unknown>>();

  constructor(private readonly options: SlicerOptions) {
    const { store, clock, logger, purge = async (selector) => ({ purged: store.purge(selector) }) } = options;
    this.dependencies = {
      store,
      clock,
      trackers: new SliceChangeTrackers(clock),
      sharedSearches: new SharedSearches(),
      known: new BoundedMap(MAX_KNOWN_QUERIES),
      widths: new BoundedMap(MAX_KNOWN_QUERIES),
      choices: new BoundedMap(MAX_KNOWN_QUERIES),
    };
    this.verifier = new Verifier(purge, logger);
    this.policy = new SlicingPolicy(clock);
    this.followUps = new FollowUps({ ...options, verifier: this.verifier });
    this.topUps = new TimedWork(clock);
  }

  /** The builds, top-ups and verifications that have not ended. */
  get backgroundJobs(): number {
    return this.followUps.size + this.topUps.size;
  }

  /** Runs a search that a user waits for. Background work slows down meanwhile. */
  inForeground<T>(search: () => Promise<T>): Promise<T> {
    return this.followUps.queue.giveWayTo(search);
  }

  /** Declines if one of its searches fails or is incomplete, so that the caller sees the cluster's own reply. */
  answer(request: SliceRequest): Promise<SliceResult> {
    return this.decide(request, this.options.clock.monotonic(), true).catch((error: unknown) => {
      if (error instanceof Decline) return { sliced: false, reason: error.reason };
      throw error;
    });
  }

  /** What the data has called for when a query, by its id in `Labels`, was last sliced. */
  choicesFor(query: string): Choices | undefined {
    return this.dependencies.choices.get(query);
  }

  close(): void {
    this.followUps.close();
    this.topUps.close();
    this.dependencies.trackers.clear();
  }

  /** @param mayWait Whether it may wait for a build that another caller has begun. */
  private async decide(request: SliceRequest, arrivedAt: number, mayWait: boolean): Promise<SliceResult> {
    // A turn for each panel, so that the first one's probe is under way while the others are planned.
    await nextTurn();
    const window = await SlicedWindow.open(this.dependencies, request);
    if (this.verifier.hasFailed(request.labels)) decline('mismatch');
    if (request.fingerprint && !request.fingerprint.indices) decline('no_shard_statistics');
    if (!window.pages.slices.some(isWideSlice)) decline('few_slices');

    const { key, spans, coverage } = window;
    const record = this.policy.recordOf(key);
    const isRepeat = record.isRepeat(hullOf(spans), request.maxAgeMs);
    const look = { window, record, arrivedAt, isRepeat };
    const searchWhole = (reason: DeclineReason): NotSliced => ({
      sliced: false,
      reason,
      onSearched: (costMs) => {
        record.searchedDirectly(spans, costMs);
        record.paid(costMs);
        if (reason === 'building' && !record.isCheap(spans)) this.followUps.build(look);
      },
    });

    const pause = record.takePause();
    if (pause) return searchWhole(pause);
    if (request.mode === 'auto') {
      if (record.isCheap(spans)) return searchWhole('cheap');
      if (!record.mayWaitFor(1 - coverage, window.plan)) {
        if (!isRepeat) return searchWhole('not_repeated');
        return searchWhole(record.mayBuild(1 - coverage, window.plan) ? 'building' : 'not_repaid');
      }
      return (await this.topUp(look)) ?? searchWhole('building');
    }
    const build = coverage === 0 && mayWait ? this.builds.get(key) : undefined;
    if (build) return build.then(() => this.decide(request, arrivedAt, false));
    const answer = this.topUp(look);
    const end = (): void => void this.builds.delete(key);
    if (coverage === 0) this.builds.set(key, answer.then(end, end));
    return (await answer) ?? searchWhole('building');
  }

  /** Undefined if too much has changed for a caller to wait for, or it takes too long. */
  private async topUp(look: Look): Promise<MergedAnswer | undefined> {
    const { window, record } = look;
    const { request } = window;
    const isAuto = request.mode === 'auto';
    const directMs = window.directCostBy(record);
    const leftMs = look.arrivedAt + CREDENTIALS_LAST_MS - this.options.clock.monotonic();
    if (leftMs <= 0) return undefined;
    const limitMs = isAuto ? Math.min(leftMs, Math.max(MAX_WAIT_MS, directMs)) : leftMs;
    const cost = { searchMs: 0, probeMs: 0 };
    const merge = async (signal: AbortSignal): Promise<{ merged?: MergedAnswer }> => ({
      merged: await window.use((used) =>
        this.merge({ ...look, window: used }, workFor(request, signal, cost, this.options.clock)),
      ),
    });
    const inTime = await this.topUps.run(limitMs, merge).catch((error: unknown) => {
      this.followUps.chargeOverhead(request, cost);
      if (error instanceof Decline) record.failed(error.reason);
      throw error;
    });
    const merged = inTime?.merged;
    if (!merged) this.followUps.chargeOverhead(request, cost);
    if (isAuto) record.account((merged ? directMs : 0) - (inTime ? totalOf(cost) : limitMs), directMs);
    return merged;
  }

  private async merge(look: Look, work: SliceWork): Promise<MergedAnswer | undefined> {
    const { window, record } = look;
    const { followUps } = this;
    const state = await window.arrivalState(work);
    if (!state) return undefined;
    const options = await window.optionsFor(state);
    const topUp = new TopUp(options, state);
    if (work.mode === 'auto' && !record.mayWaitFor(1 - topUp.coverage, window.plan)) return undefined;
    const toppedUp = await topUp.answer();
    const { answer, reused } = toppedUp;
    // Under `always` the first search is a build, which takes at least twice as long as a direct one.
    const directCostMs = window.directCostBy(record) || Math.round(work.cost.searchMs / 2);
    window.pages.recordHits(reused);
    record.answered();
    // Merging other slices takes next to nothing, and its time is mostly that of other panels.
    if (work.mode === 'auto' && window.plan.mayBeDear) record.account(-toppedUp.mergeMs, directCostMs);

    await followUps.save(look, state, directCostMs);
    if (topUp.missing.filter(isWideSlice).length > 1 || (look.isRepeat && topUp.untracked.length > 0))
      followUps.build(look);
    if (Math.random() < work.verify)
      followUps.verify(look, { ...options, ...toppedUp, before: state.fingerprint });
    else if (record.isDirectCostStale) followUps.measure(look);

    const now = this.options.clock.now();
    const oldestSliceMs = Math.max(0, ...reused.map(({ fetchedAt }) => now - fetchedAt));
    const costMs = totalOf(work.cost);
    return { sliced: true, answer, reused: reused.length > 0, oldestSliceMs, costMs, directCostMs };
  }
}
