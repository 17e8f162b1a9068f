import { BoundedMap } from '../../common/bounded_map';
import type { Clock } from '../../common/clock';
import { MINUTE, SECOND } from '../../common/duration';
import type { Logger } from '../../common/logger';
import type { Ttl } from '../../common/outcome';
import { withTimeout } from '../../common/timers';
import { SliceChangeTrackers } from '../changes/by_time/trackers';
import { digest } from '../json/digest';
import { Decline, decline } from '../query/decline';
import { hullOf, lengthOf, widen } from '../query/span';
import type { Admission } from '../store/admission';
import type { Store } from '../store/store';
import { BackgroundWork } from './background_work';
import { fieldKindsOf } from './field_kinds';
import { HitCounting } from './hit_total';
import type { Overhead } from './overhead';
import { cellFor, isWideSlice, otherWidthsFor, piecesOf, widthFor } from './plan/grid';
import type { SlicePlan } from './plan/slice_plan';
import { planSlices } from './plan/slice_plan';
import { SlicePages } from './slice_pages';
import type { SliceRequest, SliceResult, SliceWork } from './slice_request';
import { SlicingPolicy } from './slicing_policy';
import type { QueryInfo, TopUpOptions } from './top_up';
import { TopUp } from './top_up';
import type { PurgeQuery } from './verification/verifier';
import { Verifier } from './verification/verifier';

const MAX_KNOWN_QUERIES = 5000;
/**
 * A build reads every document in the window, which is far more than a selective panel does. Under `auto` it is
 * given up once it has taken this long and this many times a direct search.
 */
const BUILD_LIMIT = { ms: 5 * SECOND, times: 10 };
const LONGEST_WORK_MS = 5 * MINUTE;
/** Under `auto` a caller waits this long for slices, and then searches directly while the work goes on. */
const MAX_WAIT_MS = 10 * SECOND;

const limitOf = ({ mode, previousCostMs = 0 }: SliceRequest): number =>
  mode === 'always'
    ? LONGEST_WORK_MS
    : Math.min(LONGEST_WORK_MS, Math.max(BUILD_LIMIT.ms, previousCostMs * BUILD_LIMIT.times));

/** A build takes longer than a direct search, so where that alone outlasts the wait, nobody waits at all. */
const maxWaitOf = ({ mode, previousCostMs = 0 }: SliceRequest, isBuild: boolean): number => {
  if (mode === 'always') return Infinity;
  return isBuild && previousCostMs >= MAX_WAIT_MS ? 0 : MAX_WAIT_MS;
};

const queryKeyOf = ({ scope }: SliceRequest, plan: SlicePlan): string =>
  digest(`${scope}\n${plan.identity()}`);

/** The share of the window that stored slices cover, whether they are still valid or not. */
const coverageOf = (pages: SlicePages): number =>
  lengthOf(pages.slices.filter((slice) => pages.find(slice))) / lengthOf(pages.pieces);

interface SlicerOptions {
  store: Store;
  admission: Admission;
  clock: Clock;
  logger: Logger;
  /** Purges on every node. Without it, a query that fails verification is purged from this node's memory. */
  purge?: PurgeQuery;
  onOverhead?(overhead: Overhead): void;
}

/** The way of one search through the slices: plan, find what is stored, top it up, store, and sample. */
export class Slicer {
  readonly verifier: Verifier;
  private readonly trackers: SliceChangeTrackers;
  private readonly policy: SlicingPolicy;
  private readonly known = new BoundedMap<string, QueryInfo>(MAX_KNOWN_QUERIES);
  /** The queries whose time buckets have to stay whole, because of the type of a field in them. */
  private readonly uncut = new BoundedMap<string, true>(MAX_KNOWN_QUERIES);
  /**
   * Builds and overdue top-ups, and whether each ends in time. A second viewer of the same window shares the
   * first one's wait instead of starting another.
   */
  private readonly builds = new Map<string, Promise<boolean>>();
  private readonly work: BackgroundWork;

  constructor(private readonly options: SlicerOptions) {
    const { store, clock, logger, purge = async (selector) => ({ purged: store.purge(selector) }) } = options;
    this.verifier = new Verifier(purge, logger, clock);
    this.trackers = new SliceChangeTrackers(clock);
    this.work = new BackgroundWork(clock);
    this.policy = new SlicingPolicy(clock);
  }

  /** The builds, top-ups and verifications that have not ended. */
  get backgroundJobs(): number {
    return this.work.size + this.verifier.work.size;
  }

  /** Declines if one of its searches fails or is incomplete, so that the caller sees the cluster's own reply. */
  answer(request: SliceRequest): Promise<SliceResult> {
    return this.planAndAnswer(request).catch((error: unknown) => {
      if (error instanceof Decline) return { sliced: false, reason: error.reason };
      throw error;
    });
  }

  private async planAndAnswer(request: SliceRequest): Promise<SliceResult> {
    const { query, mayBeMasked } = request;
    const plan = planSlices(query, { mayBeMasked });
    if (this.verifier.hasFailed(request.labels)) decline('mismatch');
    if (!request.fingerprint.indices) decline('no_shard_statistics');
    const queryKey = queryKeyOf(request, plan);
    const isUncut = this.uncut.has(queryKey);
    if (!isUncut) {
      try {
        return await this.answerBy(plan, queryKey, request);
      } catch (error) {
        const isByType = error instanceof Decline && error.reason === 'field_type';
        if (!isByType || plan.layout.guides.length === 0) throw error;
        this.uncut.set(queryKey, true);
      }
    }
    const whole = planSlices(query, { mayBeMasked, mayCutNarrowBuckets: false });
    return this.answerBy(whole, queryKeyOf(request, whole), request, !isUncut);
  }

  close(): void {
    this.work.close();
    this.verifier.work.close();
    this.trackers.clear();
  }

  /** @param isDue The query has just been found worth building, under another plan. */
  private async answerBy(
    plan: SlicePlan,
    queryKey: string,
    request: SliceRequest,
    isDue = false,
  ): Promise<SliceResult> {
    const width = widthFor(plan.layout);
    const key = `${queryKey} ${width} ${request.mode}`;
    const windowKey = `${key} ${Math.floor(hullOf(plan.layout.spans).to / width)}`;
    if ((await this.builds.get(windowKey)) === false) decline('building');
    this.policy.requireUnpaused(key);

    const pages = await this.openPages(plan, queryKey, request.ttl);
    if (!pages.slices.some(isWideSlice)) decline('few_slices');
    const isBuild = coverageOf(pages) === 0;
    if (isBuild && this.builds.has(windowKey)) return this.answerBy(plan, queryKey, request);
    if (isBuild && !isDue) this.policy.requireWorthBuilding(key, request);

    const attempt = this.work
      .run(limitOf(request), (signal) => this.topUp(key, queryKey, { ...request, signal }, plan, pages))
      .catch((error: unknown) => {
        if (error instanceof Decline) this.policy.failed(key, error.reason);
        throw error;
      })
      .then((result) => {
        if (!result) this.policy.pause(key, 'not_paying');
        return result ?? decline('not_paying');
      });
    const end = (): true => {
      if (this.builds.get(windowKey) === inTime) this.builds.delete(windowKey);
      return true;
    };
    const ended = attempt.then(end, end);
    const waitMs = maxWaitOf(request, isBuild);
    const inTime: Promise<boolean> =
      waitMs === 0
        ? Promise.resolve(false)
        : withTimeout(this.options.clock, waitMs, () => ended).then(Boolean);
    if (isBuild) this.builds.set(windowKey, inTime);
    if (await inTime) return attempt;
    this.builds.set(windowKey, inTime);
    return decline('building');
  }

  /** The grid that suits the window, unless another zoom level has left most of it on a different one. */
  private async openPages({ layout }: SlicePlan, queryKey: string, ttl: Ttl): Promise<SlicePages> {
    const open = (width: number): Promise<SlicePages> =>
      SlicePages.open(
        this.options.store,
        queryKey,
        width,
        piecesOf(layout, width, this.options.clock.now(), ttl),
      );
    const suited = await open(widthFor(layout));
    if (coverageOf(suited) > 0) return suited;
    const others = await Promise.all(otherWidthsFor(layout).map(open));
    return others.find((pages) => coverageOf(pages) >= 1 / 2) ?? suited;
  }

  private async queryInfoOf(queryKey: string, request: SliceWork, plan: SlicePlan): Promise<QueryInfo> {
    const key = `${queryKey} ${request.fingerprint.metadata}`;
    const info = this.known.get(key) ?? {
      fieldKinds: await fieldKindsOf(plan, request),
      counting: new HitCounting(request.query),
      isValid: false,
    };
    this.known.set(key, info);
    return info;
  }

  private async topUp(
    key: string,
    queryKey: string,
    request: SliceWork,
    plan: SlicePlan,
    pages: SlicePages,
  ): Promise<SliceResult> {
    const { clock, admission } = this.options;
    const { policy } = this;
    const info = await this.queryInfoOf(queryKey, request, plan);
    const cellMs = cellFor(pages.width);
    const tracker = this.trackers.for(request, plan.field, widen(hullOf(pages.pieces), cellMs), cellMs);
    const options: TopUpOptions = { request, plan, pages, tracker, info, clock };
    const toppedUp = await new TopUp(options).run();
    const { answer, reused, tookMs: costMs } = toppedUp;

    const { labels, mark, mode, previousCostMs } = request;
    const directCostMs = previousCostMs ?? costMs;
    const use = mode === 'auto' ? { group: `slices of ${request.query.index}`, id: queryKey } : undefined;
    if (use) admission.record(use);
    const writes = pages.save(reused, { labels, costMs: directCostMs, use }, mark);
    if (writes.includes('too_large')) policy.pause(key, 'too_large');
    else if (writes.includes('not_admitted') || writes.includes('too_cheap')) policy.failed(key, 'not_kept');
    else policy.answered(key, request, reused.length > 0, costMs);

    this.verifier.sample(options, toppedUp);
    const oldestSliceMs = Math.max(0, ...reused.map(({ fetchedAt }) => clock.now() - fetchedAt));
    return { sliced: true, answer, reused: reused.length > 0, oldestSliceMs, costMs, directCostMs };
  }
}
