import type { Report } from '../../common/outcome';
import type { Answer } from '../cluster/answer';
import type { ClusterAccess } from '../cluster/client';
import type { Caller } from '../identity/caller';
import type { JsonObject } from '../json/json';
import type { Query } from '../query/query';
import type { Reservation } from './in_flight_budget';

/** Where in the UI a search came from. The client says so, so it never decides whose cache is used. */
export interface Origin {
  app?: string;
  dashboard?: { id: string; title?: string };
  panel?: { id: string; title?: string };
}

export interface Search {
  query: Query;
  /** The host's strategy; in the proxy `search`, `count`, `msearch`, `async_search`, `esql` or `http`. */
  strategy: string;
  /** Whatever else can change the answer or its form. All of it is part of the key. */
  variant?: JsonObject;
  origin?: Origin;
  /** Proxy only. The path has no cluster prefix and no query string. */
  http?: { method: string; path: string };
  /** The caller wants a new answer, which then replaces the stored one. */
  fresh?: boolean;
  /** It goes to an endpoint that does not answer as `_search` does, such as rollups, so it is never sliced. */
  wholeOnly?: boolean;
  /** Its endpoint takes `pre_filter_shard_size` beside the body. An async search always filters, and refuses that. */
  takesPreFilter?: boolean;
  requestId?: string;
  /** Roughly how long the query's body is as JSON. */
  bodyLength?: number;
}

export interface UpstreamRequest {
  query: Query;
  /** False if the query is the caller's as it came, so that their own bytes can be sent. */
  isRewritten: boolean;
  /** Whether this is the search that the caller waits for. Any other may be sent after they have had their answer. */
  isOwn: boolean;
  /** Cancels the search. */
  signal: AbortSignal;
}

/** How to reach the cluster for one search. */
export interface Upstream extends ClusterAccess {
  /**
   * Runs a query to its end, as the caller.
   *
   * It rejects with what the caller should see. An error's `statusCode` below 500, other than 429, marks a
   * refusal, which `staleIfError` never covers. `AnswerNotHeld` is counted as a bypass, and not as a failure.
   */
  search(request: UpstreamRequest): Promise<Answer>;
}

/** What the async adapter adds to the call of a caller who polls. */
export interface Polling {
  /** How long the caller can wait for anything but their own search. */
  maxWaitMs: number;
  /** Runs the caller's own search to its end, and gives them its id if it does not end at once. */
  submit(request: UpstreamRequest, rule: string): Promise<Answer>;
  hasId(): boolean;
}

export interface Call {
  search: Search;
  /** Undefined if the identity is unknown. */
  caller: Caller | undefined;
  upstream: Upstream;
  /** Fires when the caller leaves. The call then rejects with an error named `AbortError`. */
  signal?: AbortSignal;
  /**
   * From a front end that has counted the request itself, and holds the answer until it is sent. Without one, both
   * count for as long as the call lasts.
   */
  reservation?: Reservation;
  polling?: Polling;
}

/** The cache has not searched: the front end runs the caller's own request, untouched. */
export interface Bypassed {
  type: 'bypassed';
  report: Report;
}

export interface Answered {
  type: 'answered';
  /** A bypass here means that the search ran, and that there was no room for a copy of its answer. */
  report: Report;
  answer: Answer;
  /** Whether it is what this caller's own search gave. Otherwise it is a private copy. */
  isOwn: boolean;
}

export type Outcome = Bypassed | Answered;

/** One reply to an async search, with the front end's own form of it while it still runs. */
export type Progress<Reply> =
  { running: true; id: string; reply: Reply } | { running: false; answer: Answer };

/** The async protocol, for a caller who polls. Each call is one round trip, as that caller. */
export interface AsyncProtocol<Reply> {
  submit(request: UpstreamRequest): Promise<Progress<Reply>>;
  poll(id: string, signal: AbortSignal): Promise<Progress<Reply>>;
  cancel(id: string): Promise<void>;
}

/** The caller's own search is still running. It alone holds the id, so its polls work on any node. */
export interface Running<Reply> {
  type: 'running';
  report: Report & { status: 'miss' };
  reply: Reply;
}
