import type { BoundedMap } from '../../common/bounded_map';
import type { Clock } from '../../common/clock';
import { SECOND } from '../../common/duration';
import { shardsOf } from '../changes/by_time/shards';
import type { SliceChangeTracker } from '../changes/by_time/tracker';
import type { SliceChangeTrackers, WatchedTime } from '../changes/by_time/trackers';
import { digest } from '../json/digest';
import { Decline, decline } from '../query/decline';
import type { Span } from '../query/span';
import { hullOf, widen } from '../query/span';
import type { Store } from '../store/store';
import { DataState } from './data_state';
import type { QueryInfo, TopUpOptions } from './language';
import { languageOf } from './languages';
import type { KeptSlice } from './page';
import { cellFor, otherWidthsFor, piecesOf, widthFor } from './plan/grid';
import type { Choices } from './plan/choices';
import { NO_CHOICES } from './plan/choices';
import type { WindowPlan } from './plan/window_plan';
import type { SharedSearches } from './shared_searches';
import { SlicePages } from './slice_pages';
import type { SliceRequest, SliceWork } from './slice_request';
import type { SlicingRecord } from './slicing_policy';
import { ENOUGH_COVERAGE } from './slicing_policy';

/** Another node's clock may be this far ahead before its slices are distrusted. */
const MAX_SKEW_MS = 2 * SECOND;

export interface WindowDependencies {
  store: Store;
  clock: Clock;
  trackers: SliceChangeTrackers;
  sharedSearches: SharedSearches;
  known: BoundedMap<string, QueryInfo>;
  /** What the data of each query has called for, for those who share its slices, and for the query's latest caller. */
  choices: BoundedMap<string, Choices>;
  /** The grids on which this node has seen slices of each query. */
  widths: BoundedMap<string, number[]>;
}

/** One request's window on a grid, with the slices that are stored for it. */
export class SlicedWindow {
  /** Of the stored slices, whether they are still valid or not. */
  readonly coverage: number;

  private constructor(
    private readonly dependencies: WindowDependencies,
    readonly request: SliceRequest,
    readonly plan: WindowPlan,
    /** Stands for the query and the callers who share its slices. */
    private readonly queryId: string,
    /** The same, and for how it is planned. */
    private readonly queryKey: string,
    readonly pages: SlicePages,
  ) {
    this.coverage = pages.shareOf(pages.stored());
  }

  /** On the grid that suits the window, unless another zoom level has left more of it on a different one. */
  static async open(
    dependencies: WindowDependencies,
    request: SliceRequest,
    tried?: Choices,
  ): Promise<SlicedWindow> {
    const { store, clock, widths } = dependencies;
    const { query, scope, mayBeMasked } = request;
    const keyOf = ({ identity }: WindowPlan): string => digest(`${scope}\n${identity()}`);
    const plainest = languageOf(query).plan(query, { mayBeMasked });
    const queryId = keyOf(plainest);
    const choices = tried ?? dependencies.choices.get(queryId);
    const plan = choices ? languageOf(query).plan(query, { mayBeMasked, choices }) : plainest;
    const { layout } = plan;
    const queryKey = plan === plainest ? queryId : keyOf(plan);
    const now = clock.now();
    const isUsable = ({ fetchedAt }: KeptSlice): boolean =>
      now - fetchedAt <= request.maxAgeMs && fetchedAt - now <= MAX_SKEW_MS;
    const open = async (width: number): Promise<SlicedWindow> => {
      const pieces = piecesOf(layout, width, now, request.ttl);
      const pages = await SlicePages.open(store, queryKey, width, pieces, isUsable);
      return new SlicedWindow(dependencies, request, plan, queryId, queryKey, pages);
    };
    const suited = await open(widthFor(layout));
    if (suited.coverage >= ENOUGH_COVERAGE) return suited;
    const used = otherWidthsFor(layout).filter((width) => widths.get(queryKey)?.includes(width));
    const others = await Promise.all(used.map(open));
    const [best] = others.sort((a, b) => b.coverage - a.coverage);
    return best && best.coverage >= ENOUGH_COVERAGE ? best : suited;
  }

  /** Stands for the query, its callers and its grid. */
  get key(): string {
    return `${this.queryId} ${this.pages.width} ${this.request.mode}`;
  }

  get spans(): Span[] {
    return this.plan.layout.spans;
  }

  /** Opens it again later, without keeping these pages alive. */
  reopener(): () => Promise<SlicedWindow> {
    const { dependencies, request } = this;
    return () => SlicedWindow.open(dependencies, request);
  }

  /**
   * Where the data rules out this plan, `work` is tried again with one that merges less. That one is remembered only if
   * it works, so a cluster that refuses every search changes no plan.
   */
  async use<T>(work: (window: SlicedWindow) => Promise<T>): Promise<T> {
    const { dependencies, request, queryId, plan } = this;
    const remember = (): void => {
      for (const key of plan.choices === NO_CHOICES ? [] : [queryId, request.labels.query])
        dependencies.choices.set(key, plan.choices);
    };
    try {
      const result = await work(this);
      remember();
      return result;
    } catch (error) {
      if (!(error instanceof Decline)) throw error;
      const choices = languageOf(plan.query).choicesAfter(error, plan);
      if (choices) return (await SlicedWindow.open(dependencies, request, choices)).use(work);
      if (error.reason === 'not_repaid') remember();
      throw error;
    }
  }

  /** Zero if neither this node nor the one that stored the slices has timed it. */
  directCostBy(record: SlicingRecord): number {
    return Math.round(record.directCostOf(this.spans) ?? this.pages.directCostMs);
  }

  private watchOf(spans: Span[]): WatchedTime {
    const cellMs = cellFor(this.pages.width);
    return { field: this.plan.field, span: widen(hullOf(spans), cellMs), cellMs };
  }

  private get tracker(): SliceChangeTracker {
    return this.dependencies.trackers.for(this.request, this.watchOf(this.pages.pieces));
  }

  /** The state of the data now, for work that begins some time after the request arrived. */
  async readState(work: SliceWork): Promise<DataState> {
    const { tracker } = this;
    if (work.fingerprint?.indices) tracker.recall(shardsOf(work.fingerprint));
    return DataState.read(work, tracker, await work.refingerprint({ readsMetadata: true }));
  }

  /**
   * The state of the data when the request arrived, or later. Under `auto` nobody waits for a first tally, so it may
   * cover only the stored slices, and is undefined if not even those are tracked.
   */
  async arrivalState(work: SliceWork): Promise<DataState | undefined> {
    const tallied = (spans: Span[]): SliceChangeTracker | undefined =>
      this.dependencies.trackers.tallied(this.request, this.watchOf(spans));
    const tracker =
      work.mode === 'auto' ? (tallied(this.pages.pieces) ?? tallied(this.pages.stored())) : this.tracker;
    return tracker && DataState.read(work, tracker, work.fingerprint ?? (await work.refingerprint()));
  }

  /** Declines a query whose fields do not allow slices. */
  async optionsFor({ work, fingerprint, reach }: DataState): Promise<TopUpOptions> {
    const { plan, pages } = this;
    const { known, widths, sharedSearches, clock } = this.dependencies;
    const key = `${this.queryKey} ${reach}`;
    let info = known.get(key);
    if (!info) {
      info = await languageOf(plan.query).learn(work, plan, fingerprint);
      // Colleagues will go by these, and a field that the caller has just lost looks unmapped.
      if (!(await work.hasSameRights())) decline('changing');
    }
    known.set(key, info);
    widths.set(this.queryKey, [...new Set([...(widths.get(this.queryKey) ?? []), pages.width])]);
    return { work, plan, pages, info, sharedSearches, clock };
  }

  /** Declines if new slices may have been fetched with other rights or metadata than `since` has, or the store will not have them. */
  async save(since: DataState, directCostMs: number): Promise<void> {
    if (this.pages.hasNewSlices && !(await since.isStillInForce())) decline('changing');
    const { labels, mark, mode, query } = this.request;
    const use = mode === 'auto' ? { group: `slices of ${query.index}`, id: this.queryKey } : undefined;
    const writes = this.pages.save({ labels, costMs: directCostMs, use }, mark);
    if (writes.includes('too_large')) decline('too_large');
    if (writes.includes('too_cheap')) decline('not_kept');
  }
}
