import type { Clock } from '../../common/clock';
import { SECOND } from '../../common/duration';
import type { Logger } from '../../common/logger';
import { describeFault } from '../../common/logger';
import type { DeclineReason } from '../../common/slices';
import { sleep } from '../../common/timers';
import { Decline, decline } from '../query/decline';
import type { Query } from '../query/query';
import { snapBounds } from '../query/snap_bounds';
import type { Span } from '../query/span';
import { hullOf, lengthOf } from '../query/span';
import type { Turn } from './background_queue';
import { BackgroundQueue } from './background_queue';
import type { DataState } from './data_state';
import type { MergedWindow } from './language';
import type { Overhead } from './overhead';
import type { SearchReply } from './search_as';
import { searchFor } from './search_as';
import type { Cost, SliceRequest, SliceWork } from './slice_request';
import { totalOf, workFor } from './slice_request';
import type { SlicedWindow } from './sliced_window';
import type { SlicingRecord } from './slicing_policy';
import { TopUp } from './top_up';
import type { Verifier } from './verification/verifier';
import type { Sample } from './verification/verify';
import { verify } from './verification/verify';

/** Work that takes this long, and this many times a direct search, has met a busy cluster or will never pay. */
const SLOW = { ms: 5 * SECOND, times: 5 };
const SIGNS_OF_OVERLOAD: readonly DeclineReason[] = ['search_failed', 'probe_failed', 'not_paying'];
/** Of a window's documents. A search of fewer costs mostly what any search does. */
const MEASURED_SHARE = 0.03;
/** A sample holds its answer and its slices, so none joins a queue that is longer. */
const MAX_JOBS_BEFORE_SAMPLE = 16;
/** The panels of a dashboard end within about this time, and then share one check of rights and metadata. */
const SAVE_DELAY_MS = 200;

/** One request, and what is known of its query on the grid that it uses. */
export interface Look {
  window: SlicedWindow;
  record: SlicingRecord;
  /** By the monotonic clock. */
  arrivedAt: number;
  isRepeat: boolean;
}

interface FollowUpOptions {
  clock: Clock;
  logger: Logger;
  verifier: Verifier;
  onOverhead?(overhead: Overhead): void;
}

const isSlow = ({ searchMs }: Pick<Cost, 'searchMs'>, directMs: number): boolean =>
  searchMs > Math.max(SLOW.ms, directMs * SLOW.times);

const searchDirectly = async (
  { window, record }: Look,
  work: SliceWork,
  query: Query,
): Promise<SearchReply> => {
  const reply = await searchFor(work, snapBounds(query));
  record.searchedDirectly(window.spans, reply.tookMs);
  return reply;
};

/** Under `auto`, declines as soon as the slices prove too dear. What has been fetched by then is kept. */
const buildWindow = async (
  window: SlicedWindow,
  record: SlicingRecord,
  directMs: number,
  work: SliceWork,
  turn: Turn,
): Promise<void> => {
  const { plan, pages } = window;
  const state = await window.readState(work);
  const topUp = new TopUp(await window.optionsFor(state), state);
  const documentsIn = (some: Span[]): number =>
    some.reduce((sum, span) => sum + state.snapshot.countIn(span), 0);
  const [all, startMs] = [Math.max(1, documentsIn(pages.slices)), work.cost.searchMs];
  const requireRepaid = (): void => {
    if (!record.mayBuild(documentsIn(topUp.missing) / all, plan)) decline('not_repaid');
  };
  requireRepaid();
  // The first search also warms the cluster's caches, so the cost is measured from its end.
  let measured: { sinceMs: number; documents: number } | undefined;
  await topUp.build(turn, async (fetched) => {
    await window.save(state, directMs);
    const { searchMs } = work.cost;
    if (work.mode !== 'auto') return;
    if (!plan.mayBeDear)
      return isSlow({ searchMs: searchMs - startMs }, directMs) ? decline('not_paying') : undefined;
    if (!measured) return void (measured = { sinceMs: searchMs, documents: 0 });
    measured.documents += documentsIn(fetched);
    if (measured.documents < all * MEASURED_SHARE) return;
    record.fetchedSlices(measured.documents / all, searchMs - measured.sinceMs, plan);
    requireRepaid();
  });
};

/** The work that a request leaves behind: saving, building, verifying, and timing a direct search. */
export class FollowUps {
  readonly queue: BackgroundQueue;
  private saves = 0;
  private nextSaves?: Promise<void>;
  private isClosed = false;

  constructor(private readonly options: FollowUpOptions) {
    this.queue = new BackgroundQueue(options.clock);
  }

  get size(): number {
    return this.queue.size + this.saves;
  }

  close(): void {
    this.isClosed = true;
    this.queue.close();
  }

  chargeOverhead({ payer }: SliceRequest, cost: Cost): void {
    if (totalOf(cost) > 0) this.options.onOverhead?.({ ...payer, costMs: totalOf(cost) });
  }

  /** Under `auto` it resolves at once, and new slices are stored a moment later. */
  async save({ window, record }: Look, since: DataState, directCostMs: number): Promise<void> {
    const save = (): Promise<void> =>
      window.save(since, directCostMs).then(
        () => record.succeeded(),
        (error: unknown) => (error instanceof Decline ? record.failed(error.reason) : this.warn(error)),
      );
    if (window.request.mode === 'always' || !window.pages.hasNewSlices) return save();
    this.saves += 1;
    this.nextSaves ??= sleep(this.options.clock, SAVE_DELAY_MS).then(() => (this.nextSaves = undefined));
    void this.nextSaves.then(() => (this.isClosed ? undefined : save())).then(() => (this.saves -= 1));
  }

  build(look: Look): void {
    const [{ record }, reopen] = [look, look.window.reopener()];
    this.later('build', look, async (work, turn) => {
      const opened = await reopen();
      const directMs = opened.directCostBy(record);
      let { plan } = opened;
      let isPutOff = false;
      try {
        await opened.use((window) => {
          plan = window.plan;
          return buildWindow(window, record, directMs, work, turn);
        });
        record.succeeded();
      } catch (error) {
        isPutOff = error instanceof Decline && error.reason === 'not_repaid';
        if (error instanceof Decline && !isPutOff) record.failed(error.reason);
        if (!isPutOff) throw error;
      } finally {
        // The first tally of a pattern serves all its queries, so it counts against none.
        if (work.mode === 'auto' && !isPutOff) record.built(work.cost.searchMs, directMs, plan);
      }
      return plan.mayBeDear ? work.cost.searchMs : directMs;
    });
  }

  measure(look: Look): void {
    if (this.queue.size < MAX_JOBS_BEFORE_SAMPLE)
      this.later(
        'direct',
        look,
        async (work) => (await searchDirectly(look, work, look.window.plan.query)).tookMs,
      );
  }

  verify(look: Look, sample: Omit<Sample, 'comparison'> & MergedWindow): void {
    if (this.queue.size >= MAX_JOBS_BEFORE_SAMPLE) return;
    const comparison = sample.comparison();
    this.later('direct', look, async (work) => {
      const { query, isAsSent } = comparison;
      // With the evidence for percentiles it costs more than the caller's own search, so it is not timed.
      const direct = await (isAsSent ? searchDirectly(look, work, query) : searchFor(work, query));
      const readState = (): Promise<DataState> => look.window.readState(work);
      await this.options.verifier.record(
        work.labels,
        await verify({ ...sample, comparison }, direct, readState),
      );
      return direct.tookMs;
    });
  }

  private warn(error: unknown): void {
    this.options.logger.warn(`Background work on slices failed: ${describeFault(error)}`);
  }

  /** @param job Gives what it should cost, by which it is judged slow. */
  private later(
    kind: string,
    { window: { request, key, spans }, arrivedAt }: Look,
    job: (work: SliceWork, turn: Turn) => Promise<number>,
  ): void {
    const run = async (turn: Turn): Promise<boolean> => {
      const cost = { searchMs: 0, probeMs: 0 };
      try {
        // Someone who has signed out says nothing about the cluster's load.
        if (!(await request.hasSameRights())) return true;
        const directMs = await job(workFor(request, turn.signal, cost, this.options.clock), turn);
        return !isSlow(cost, directMs);
      } catch (error) {
        if (error instanceof Decline) return !SIGNS_OF_OVERLOAD.includes(error.reason);
        if (!turn.signal.aborted) this.warn(error);
        return false;
      } finally {
        this.chargeOverhead(request, cost);
      }
    };
    // The same query for the week before has jobs of its own.
    const place = Math.floor(hullOf(spans).to / lengthOf(spans));
    this.queue.add(`${kind} ${key} ${place}`, { causedAt: arrivedAt, run });
  }
}
