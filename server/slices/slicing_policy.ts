import { BoundedMap } from '../../common/bounded_map';
import type { Clock } from '../../common/clock';
import { DAY, HOUR, MINUTE } from '../../common/duration';
import type { DeclineReason } from '../../common/slices';
import type { Span } from '../query/span';
import { lengthOf } from '../query/span';
import type { WindowPlan } from './plan/window_plan';

const MAX_QUERIES = 20_000;
/** Below this, a probe and a search for the edges cost as much as the search itself. */
const CHEAP_MS = 20;
/** A build takes about three direct searches, so slices have to last for more looks than that. */
const LOOKS_TO_REPAY = 4;
/**
 * Fetching slices costs two to three times as much as a direct search of their time. With this much of the window
 * stored, the rest takes 1.2 to 1.8 direct searches.
 */
export const ENOUGH_COVERAGE = 0.4;
/**
 * Where slices are dearer: the most that a caller waits for, and their cost until it is measured, in direct searches.
 * Past looks count for less and less towards a build, since the new slices of a rare look cost about what it saves.
 */
const DEAR = { longestWait: 1.5, guess: 10, halfLifeMs: HOUR };
/** In direct searches. One stall cannot stop slices, and a good past cannot hide a loss for long. */
const BALANCE = { limit: 4, worstEntry: -2 };
/** A dashboard may ask one query for this week and for some earlier ones. */
const MAX_WINDOWS = 4;
const MAX_FAILURES = 4;
/** Each pause is twice as long as the one before, up to these limits. */
const PAUSE = { firstMs: 5 * MINUTE, maxMs: 6 * HOUR, firstLooks: 4, maxLooks: 128 };
/** A direct search is timed again after this long, or this many merged answers. */
const REMEASURE = { ms: DAY, answers: 100, answersIfUnknown: 10 };

/** These may pass by the next request. Any other reason lies in the data, and would only be found again. */
const TRANSIENT: ReadonlySet<DeclineReason> = new Set([
  'search_failed',
  'probe_failed',
  'changing',
  'total_at_limit',
  'not_kept',
]);

/** A query's choices only ever grow, so their number tells its plans apart. */
const choicesIn = ({ choices }: WindowPlan): number => choices.direct.size + choices.topTerms.length;

interface PastLook {
  at: number;
  window: Span;
}

/** What slices cost and save for one query on one grid. It is left alone for longer and longer if they lose. */
export class SlicingRecord {
  /** Newest first. */
  private looks: PastLook[] = [];
  /** The cluster's time for a direct search, for each millisecond of its window. */
  private direct?: { rate: number; at: number };
  private answersSinceDirect = 0;
  /** What the slices of a whole window cost, in direct searches. Measured only where that may be many. */
  private build?: { factor: number; choices: number };
  /** What its whole searches have cost lately, less its builds. */
  private spent = { ms: 0, at: 0 };
  private balance = 0;
  private failures = 0;
  private pauses = 0;
  private paused?: { reason: DeclineReason; until: number; looksLeft: number };

  constructor(private readonly clock: Clock) {}

  /** Counts a look against the pause, and gives its reason while it lasts. */
  takePause(): DeclineReason | undefined {
    const { paused } = this;
    if (paused && paused.looksLeft-- <= 0 && this.clock.monotonic() >= paused.until) this.paused = undefined;
    return this.paused?.reason;
  }

  /** Notes a look. True if slices from an earlier one would have served half of it, and would last for a few more. */
  isRepeat(window: Span, maxAgeMs: number): boolean {
    const now = this.clock.monotonic();
    const isAlike = ({ window: { from, to } }: PastLook): boolean =>
      (Math.min(window.to, to) - Math.max(window.from, from)) * 2 >= lengthOf([window]);
    const earlier = this.looks.find(isAlike);
    this.looks = [{ at: now, window }, ...this.looks.filter((look) => look !== earlier)].slice(
      0,
      MAX_WINDOWS,
    );
    return earlier !== undefined && (now - earlier.at) * LOOKS_TO_REPAY <= maxAgeMs;
  }

  directCostOf(spans: Span[]): number | undefined {
    return this.direct && this.direct.rate * lengthOf(spans);
  }

  isCheap(spans: Span[]): boolean {
    return (this.directCostOf(spans) ?? Infinity) < CHEAP_MS;
  }

  /** A search can be slow by chance but not fast, so the estimate falls at once and rises by halves. */
  searchedDirectly(spans: Span[], costMs: number): void {
    const rate = costMs / lengthOf(spans);
    this.direct = {
      rate: Math.min(rate, (rate + (this.direct?.rate ?? rate)) / 2),
      at: this.clock.monotonic(),
    };
    this.answersSinceDirect = 0;
  }

  /** A caller's search has run whole. */
  paid(costMs: number): void {
    this.spent = { ms: Math.max(0, this.paidMs + costMs), at: this.clock.monotonic() };
  }

  private get paidMs(): number {
    return this.spent.ms * 2 ** ((this.spent.at - this.clock.monotonic()) / DEAR.halfLifeMs);
  }

  /** @param share Of the window, whose slices took `costMs`. */
  fetchedSlices(share: number, costMs: number, plan: WindowPlan): void {
    const directMs = Math.max(1, this.directCostOf(plan.layout.spans) ?? 0);
    this.build = { factor: costMs / share / directMs, choices: choicesIn(plan) };
  }

  private buildFactorOf(plan: WindowPlan): number | undefined {
    return this.build?.choices === choicesIn(plan) ? this.build.factor : undefined;
  }

  /** Whether a caller may wait while this share of the window is fetched. */
  mayWaitFor(share: number, plan: WindowPlan): boolean {
    const factor = plan.mayBeDear ? (this.buildFactorOf(plan) ?? DEAR.guess) : 0;
    return share <= 1 - ENOUGH_COVERAGE && share * factor <= DEAR.longestWait;
  }

  /** A dear build waits until the query has lately cost as much without it. As many looks are then likely to follow. */
  mayBuild(share: number, plan: WindowPlan): boolean {
    const directMs = this.directCostOf(plan.layout.spans) ?? 0;
    return (
      share * (this.buildFactorOf(plan) ?? 0) * directMs <= Math.max(LOOKS_TO_REPAY * directMs, this.paidMs)
    );
  }

  get isDirectCostStale(): boolean {
    if (!this.direct) return this.answersSinceDirect >= REMEASURE.answersIfUnknown;
    return (
      this.answersSinceDirect >= REMEASURE.answers || this.clock.monotonic() - this.direct.at > REMEASURE.ms
    );
  }

  answered(): void {
    this.answersSinceDirect += 1;
  }

  succeeded(): void {
    this.failures = 0;
  }

  /** Enters what some work saved or, if negative, cost. */
  account(savedMs: number, directCostMs: number, worstEntry = BALANCE.worstEntry): void {
    const entry = Math.max(worstEntry, savedMs / Math.max(1, directCostMs));
    this.balance = Math.min(BALANCE.limit, this.balance + entry);
    if (this.balance === BALANCE.limit) this.pauses = 0;
    if (this.balance < -BALANCE.limit) this.pause('not_paying');
  }

  /** However dear a build was, its slices get a try. One that `mayBuild` has allowed is partly paid for already. */
  built(costMs: number, directCostMs: number, { mayBeDear }: WindowPlan): void {
    this.paid(-costMs);
    this.account(-costMs, directCostMs, mayBeDear ? BALANCE.worstEntry : -BALANCE.limit);
  }

  failed(reason: DeclineReason): void {
    this.failures += 1;
    if (!TRANSIENT.has(reason) || this.failures >= MAX_FAILURES) this.pause(reason);
  }

  private pause(reason: DeclineReason): void {
    const factor = 2 ** this.pauses++;
    const until = this.clock.monotonic() + Math.min(PAUSE.maxMs, PAUSE.firstMs * factor);
    // Where looks are hours apart, a pause in time alone would be over before the next.
    const isLosing = reason === 'not_paying' || reason === 'not_kept';
    this.paused = {
      reason,
      until,
      looksLeft: isLosing ? Math.min(PAUSE.maxLooks, PAUSE.firstLooks * factor) : 0,
    };
    this.balance = this.failures = 0;
  }
}

/** The records of the queries that were asked last. */
export class SlicingPolicy {
  private readonly records = new BoundedMap<string, SlicingRecord>(MAX_QUERIES);

  constructor(private readonly clock: Clock) {}

  recordOf(key: string): SlicingRecord {
    const record = this.records.get(key) ?? new SlicingRecord(this.clock);
    this.records.set(key, record);
    return record;
  }
}
