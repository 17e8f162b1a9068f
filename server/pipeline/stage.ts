import type { Clock } from '../../common/clock';
import type { MissCause } from '../../common/outcome';
import type { DeclineReason } from '../../common/slices';
import type { Fingerprint } from '../changes/change_detector';
import type { Answer } from '../cluster/answer';
import type { Caller } from '../identity/caller';
import type { MergedAnswer } from '../slices/slice_request';
import type { Slicer } from '../slices/slicer';
import type { Admission } from '../store/admission';
import type { Found, PurgeMark, Store } from '../store/store';
import type { Call } from './call';
import type { Flights } from './flights';
import type { InFlightBudget, Reservation } from './in_flight_budget';
import type { PendingWrites } from './pending_writes';
import type { Plan, Planner, PlannerOptions } from './planning/planner';
import type { QueryHistory } from './query_history';
import type { SearchEvent } from './search_event';
import type { AnswerHeader, Stamp, Timekeeper } from './stamp';

/** A call that a rule lets the cache take. */
export interface PlannedCall extends Call {
  caller: Caller;
  reservation: Reservation;
  plan: Plan;
  /** Taken before the store or the cluster is asked, so that no purge since is undone. */
  mark: PurgeMark;
  /**
   * Whether the caller still has the rights that the key stands for, by a lookup sent after this call. What was
   * fetched may be stored or shared only then. Never rejects, and works after the caller has had their answer.
   */
  hasSameRights(): Promise<boolean>;
}

export type AgedEntry = Found<AnswerHeader> & { ageMs: number };

export interface Miss {
  cause: MissCause;
  /** Of the entry that was passed over. */
  ageMs?: number;
  /** The youngest answer to this window that is past its TTL, or whose data changed with a refresh. */
  expired?: AgedEntry;
}

/** A call that no entry could answer. */
export interface MissedCall extends PlannedCall {
  miss: Miss;
  /** Read after the call arrived. Absent if the data cannot be watched, or was not worth a probe. */
  fingerprint?: Fingerprint;
  /** The digest of that fingerprint, or of a recent one. */
  dataDigest?: string;
  /** The caller has had a stale answer, and waits for nothing. */
  isRevalidation: boolean;
}

/** A call that goes to the cluster, for all who wait for it. */
export interface FetchCall extends MissedCall {
  /** Fires when the last of them has left. */
  signal: AbortSignal;
  stamp: Stamp;
  onWholeSearch(): void;
}

export type EventFields = Pick<SearchEvent, 'status'> & Partial<SearchEvent>;

/**
 * How a call ended. The cluster's errors are results too, so whatever a stage throws is a fault of the cache. `rest`
 * is what the event can say only once the work that outlasts the answer has ended.
 */
export type Result = { event: EventFields } & (
  | { type: 'bypassed' }
  | { type: 'answered'; answer: Answer; isOwn: boolean; rest?: Promise<Partial<SearchEvent>> }
  | { type: 'failed'; error: unknown }
);

/** What the cluster gave. Beneath `singleFlight`, only the search itself can make a stage reject. */
export type Fetched = MergedAnswer | { sliced: false; answer: Answer; declined?: DeclineReason };

export interface Kept {
  write: SearchEvent['write'];
  /** Whether it is whole, has been copied and was fetched with the key's rights, and so may be given to others. */
  isShareable: boolean;
}

export interface Stored {
  fetched: Fetched;
  /** The cluster's time for this fetch, and for a direct search. */
  costMs: number;
  directCostMs: number;
  /** False if a copy of the answer did not fit into `memory.inFlight`. */
  hasRoom: boolean;
  /** A promise while the caller's rights are read again. It never rejects. */
  kept: Kept | Promise<Kept>;
}

export interface Dependencies extends Pick<PlannerOptions, 'detector' | 'policy'> {
  planner: Planner;
  store: Store;
  admission: Admission;
  slicer: Slicer;
  budget: InFlightBudget;
  flights: Flights<Stored>;
  writes: PendingWrites;
  history: QueryHistory;
  clock: Clock;
  time: Timekeeper;
  onSearch(event: EventFields): void;
  onFault(error: unknown): void;
}

export type Handler<In, Out = Result> = (call: In) => Promise<Out>;

/** Makes a handler out of the next one. */
export type Stage<Own, Next = Own> = (next: Next) => Own;

interface Chain<First, Next> {
  wrap<After>(stage: Stage<Next, After>): Chain<First, After>;
  end(last: Next): First;
}

export const chain = <First, Next>(outer: Stage<First, Next>): Chain<First, Next> => ({
  wrap: (stage) => chain((next) => outer(stage(next))),
  end: outer,
});
