import { BoundedMap } from '../../common/bounded_map';
import type { Clock } from '../../common/clock';
import { withinDeadline } from '../../common/deadline';
import { MINUTE, SECOND } from '../../common/duration';
import { digest } from '../query/digest';
import type { Store } from '../store/store';
import { Ledgers } from './changes/ledgers';
import { Decline, decline } from './decline';
import { fieldKindsOf } from './field_kinds';
import { HitCounting } from './hit_total';
import { Payoff } from './payoff';
import type { Blueprint } from './plan/blueprint';
import { blueprintOf } from './plan/blueprint';
import { cellFor, isWideSlice, otherWidthsFor, piecesOf, widthFor } from './plan/grid';
import { Shelf } from './shelf';
import type { SliceRequest, SliceResult, SliceWork } from './slicer';
import { hullOf, lengthOf, widen } from './span';
import type { Knowledge, TopUpOptions } from './top_up';
import { TopUp } from './top_up';
import type { Verifier } from './verification/verifier';

const MAX_KNOWN_QUERIES = 5000;
/**
 * A build reads every document in the window, which is far more than a selective panel does. Under `auto` it is
 * given up once it has taken this long and this many times a direct search.
 */
const BUILD_LIMIT = { ms: 5 * SECOND, times: 10 };
const LONGEST_WORK_MS = 5 * MINUTE;
/** Under `auto` a caller waits this long for slices, and then searches directly while the work goes on. */
const PATIENCE_MS = 10 * SECOND;

const limitOf = ({ mode, previousCostMs = 0 }: SliceRequest): number =>
  mode === 'always'
    ? LONGEST_WORK_MS
    : Math.min(LONGEST_WORK_MS, Math.max(BUILD_LIMIT.ms, previousCostMs * BUILD_LIMIT.times));

/** A build takes longer than a direct search, so where that alone outlasts the patience, nobody waits at all. */
const patienceOf = ({ mode, previousCostMs = 0 }: SliceRequest, isBuild: boolean): number => {
  if (mode === 'always') return Infinity;
  return isBuild && previousCostMs >= PATIENCE_MS ? 0 : PATIENCE_MS;
};

const seriesOf = ({ scope }: SliceRequest, blueprint: Blueprint): string =>
  digest(`${scope}\n${blueprint.identity()}`);

/** The share of the window that stored slices cover, whether they are still valid or not. */
const coverageOf = (shelf: Shelf): number =>
  lengthOf(shelf.slices.filter((slice) => shelf.find(slice))) / lengthOf(shelf.pieces);

/** The way of one search through the slices: plan, find what is stored, top it up, store, and sample. */
export class SlicedSearch {
  private readonly ledgers: Ledgers;
  private readonly payoff: Payoff;
  private readonly known = new BoundedMap<string, Knowledge>(MAX_KNOWN_QUERIES);
  /** The series whose time buckets have to stay whole, because of the type of a field in them. */
  private readonly uncut = new BoundedMap<string, true>(MAX_KNOWN_QUERIES);
  /**
   * Builds and overdue top-ups, and whether each ends in time. A second viewer of the same window shares the
   * first one's wait instead of starting another.
   */
  private readonly builds = new Map<string, Promise<boolean>>();
  private readonly running = new Set<AbortController>();

  constructor(
    private readonly store: Store,
    private readonly clock: Clock,
    private readonly verifier: Verifier,
  ) {
    this.ledgers = new Ledgers(clock);
    this.payoff = new Payoff(clock);
  }

  /** Throws `Decline`. */
  async answer(request: SliceRequest): Promise<SliceResult> {
    const { query, mayBeMasked } = request;
    const blueprint = blueprintOf(query, { mayBeMasked });
    if (this.verifier.hasFailed(request.labels)) decline('mismatch');
    if (!request.fingerprint.indices) decline('no_shard_statistics');
    const series = seriesOf(request, blueprint);
    const isUncut = this.uncut.has(series);
    if (!isUncut) {
      try {
        return await this.answerBy(blueprint, series, request);
      } catch (error) {
        const isByType = error instanceof Decline && error.reason === 'field_type';
        if (!isByType || blueprint.timeline.guides.length === 0) throw error;
        this.uncut.set(series, true);
      }
    }
    const whole = blueprintOf(query, { mayBeMasked, mayCutNarrowBuckets: false });
    return this.answerBy(whole, seriesOf(request, whole), request, !isUncut);
  }

  close(): void {
    for (const controller of this.running) controller.abort();
    this.ledgers.clear();
  }

  /** @param isDue The query has just been found worth building, under another plan. */
  private async answerBy(
    blueprint: Blueprint,
    series: string,
    request: SliceRequest,
    isDue = false,
  ): Promise<SliceResult> {
    const width = widthFor(blueprint.timeline);
    const key = `${series} ${width} ${request.mode}`;
    const site = `${key} ${Math.floor(hullOf(blueprint.timeline.spans).to / width)}`;
    if ((await this.builds.get(site)) === false) decline('building');
    this.payoff.requireAwake(key);

    const shelf = await this.openShelf(blueprint, series, request.ttlMs);
    if (!shelf.slices.some(isWideSlice)) decline('few_slices');
    const isBuild = coverageOf(shelf) === 0;
    if (isBuild && this.builds.has(site)) return this.answerBy(blueprint, series, request);
    if (isBuild && !isDue) this.payoff.requireWorthBuilding(key, request);

    const attempt = this.attempt(key, series, request, blueprint, shelf);
    const end = (): true => {
      if (this.builds.get(site) === inTime) this.builds.delete(site);
      return true;
    };
    const inTime: Promise<boolean> = withinDeadline(
      attempt.then(end, end),
      patienceOf(request, isBuild),
    ).then(Boolean);
    if (isBuild) this.builds.set(site, inTime);
    if (await inTime) return attempt;
    this.builds.set(site, inTime);
    return decline('building');
  }

  /** The grid that suits the window, unless another zoom level has left most of it on a different one. */
  private async openShelf({ timeline }: Blueprint, series: string, ttlMs?: number): Promise<Shelf> {
    const open = (width: number): Promise<Shelf> =>
      Shelf.open(this.store, series, width, piecesOf(timeline, width, this.clock.now(), ttlMs));
    const suited = await open(widthFor(timeline));
    if (coverageOf(suited) > 0) return suited;
    const others = await Promise.all(otherWidthsFor(timeline).map(open));
    return others.find((shelf) => coverageOf(shelf) >= 1 / 2) ?? suited;
  }

  private async knowledgeOf(series: string, request: SliceWork, blueprint: Blueprint): Promise<Knowledge> {
    const key = `${series} ${request.fingerprint.metadata}`;
    const knowledge = this.known.get(key) ?? {
      fieldKinds: await fieldKindsOf(blueprint, request),
      counting: new HitCounting(request.query),
      isValid: false,
    };
    this.known.set(key, knowledge);
    return knowledge;
  }

  private async attempt(
    key: string,
    series: string,
    request: SliceRequest,
    blueprint: Blueprint,
    shelf: Shelf,
  ): Promise<SliceResult> {
    const controller = new AbortController();
    const { signal } = controller;
    const timer = setTimeout(() => controller.abort(), limitOf(request));
    const stopped = new Promise<never>((_, reject) =>
      signal.addEventListener('abort', () => reject(new Decline('not_paying'))),
    );
    this.running.add(controller);
    try {
      return await Promise.race([stopped, this.topUp(key, series, { ...request, signal }, blueprint, shelf)]);
    } catch (error) {
      if (error instanceof Decline) {
        if (signal.aborted) this.payoff.rest(key, error.reason);
        else this.payoff.setBack(key, error.reason);
      }
      throw error;
    } finally {
      clearTimeout(timer);
      this.running.delete(controller);
    }
  }

  private async topUp(
    key: string,
    series: string,
    request: SliceWork,
    blueprint: Blueprint,
    shelf: Shelf,
  ): Promise<SliceResult> {
    const { clock, store, payoff } = this;
    const knowledge = await this.knowledgeOf(series, request, blueprint);
    const cellMs = cellFor(shelf.width);
    const ledger = this.ledgers.for(request, blueprint.field, widen(hullOf(shelf.pieces), cellMs), cellMs);
    const options: TopUpOptions = { request, blueprint, shelf, ledger, knowledge, clock };
    const toppedUp = await new TopUp(options).run();
    const { answer, reused, tookMs: costMs } = toppedUp;

    const { labels, mark, mode, previousCostMs } = request;
    const directCostMs = previousCostMs ?? costMs;
    const use = mode === 'auto' ? { group: `slices of ${request.query.index}`, id: series } : undefined;
    if (use) store.recordUse(use);
    const writes = shelf.save(reused, { labels, costMs: directCostMs }, { mark, use });
    if (writes.includes('too_large')) payoff.rest(key, 'too_large');
    else if (writes.includes('not_admitted') || writes.includes('too_cheap')) payoff.setBack(key, 'not_kept');
    else payoff.answered(key, request, reused.length > 0, costMs);

    this.verifier.sample(options, toppedUp);
    const oldestSliceMs = Math.max(0, ...reused.map(({ fetchedAt }) => clock.now() - fetchedAt));
    return { sliced: true, answer, reused: reused.length > 0, oldestSliceMs, costMs, directCostMs };
  }
}
