import type { BypassReason, Status } from '../outcome';
import type { Rule } from '../rules';
import type { SettingsPatch } from '../settings/runtime';
import type { SlicePlanSummary } from '../slices';

/** Every condition given must hold, and `{}` purges everything. An unknown key or an empty value is a 400. */
export interface PurgeRequest {
  /** Names and patterns, as a list or separated by commas. So is `field`. */
  index?: string | string[];
  field?: string | string[];
  rule?: string;
  user?: string;
  key?: string;
  /** A `query_id` from `entries` or `explain`: that query, for all users. */
  query?: string;
}

export interface PurgeResponse {
  /** Entries removed from the memory of the node that answered. Other nodes follow within 10 s, unless it says more. */
  purged: number;
  /** Present if the other nodes could not be told. */
  warning?: string;
  /** Present if only some nodes may have been told: says which. */
  note?: string;
}

export const ENTRY_ORDERS = ['hits', 'size', 'efficiency', 'age'] as const;
export type EntryOrder = (typeof ENTRY_ORDERS)[number];

export interface EntriesQuery {
  /** The highest first. By `hits` unless given. */
  sort?: EntryOrder;
  /** 1 to 500; 50 unless given. */
  size?: string;
  index?: string;
  rule?: string;
}

export interface EntryRow {
  key: string;
  query_id: string;
  kind: 'answer' | 'slices';
  rule: string;
  /** The expression as it was searched. */
  index: string;
  age_ms: number;
  size_in_bytes: number;
  hits: number;
  /** The cluster's own time for the stored search. */
  cost_ms: number;
  /** Absent under `exact`. */
  ttl_ms?: number;
  /** Cost times hits, over the TTL; under `exact`, over the age. */
  efficiency: number;
  dashboard?: { id: string; title?: string };
  panel?: { id: string; title?: string };
  space?: string;
  /** Only for those who may manage. `query` is JSON text, there while the search is among the recent ones. */
  user?: string;
  query?: string;
}

/** What the memory of the node that answered holds. */
export interface EntriesResponse {
  total: number;
  entries: EntryRow[];
}

export interface ExplainRequest {
  index?: string | string[];
  /** The search body, or its JSON text, which keeps big integers whole. For ES|QL, `{ "query": "FROM …" }`. */
  body?: Record<string, unknown> | string;
  /** URL parameters. */
  params?: Record<string, unknown>;
  /** Unless given: `esql` if the body's `query` is text, else `dsl`. */
  language?: 'dsl' | 'esql' | 'sql' | 'eql';
  /** Unless given, the front end's usual one for the language. */
  strategy?: string;
  app?: string;
  /** An id or title, or both. */
  dashboard?: string | { id: string; title?: string };
  /** The `id` of a recent request, in place of all the above. Needs the right to manage. */
  recent?: string;
}

export interface ExplainedQuery {
  index?: string;
  params: Record<string, unknown>;
  body: Record<string, unknown>;
}

/** What would happen if the caller sent this search now. */
export interface ExplainResponse {
  cacheable: boolean;
  rule?: string;
  /** Why not, as a name and in plain words. */
  reason?: BypassReason;
  why_not?: string;
  key?: string;
  query_id?: string;
  ttl?: 'exact' | number;
  window?: { from: number; to: number; kind: 'sliding' | 'fixed_start' | 'fixed' };
  original: ExplainedQuery;
  /** What the key is made from. */
  normalised?: ExplainedQuery;
  /** What a miss would send. */
  sent?: ExplainedQuery;
  plan?: SlicePlanSummary;
}

export interface RecentRequest {
  id: string;
  at: number;
  status: Status;
  reason?: BypassReason;
  rule?: string;
  index?: string;
  strategy: string;
  app?: string;
  dashboard?: { id: string; title?: string };
  panel?: { id: string; title?: string };
  duration_ms: number;
  /** Only for those who may manage. It can be sent to `explain` as it is; its `body` is JSON text. */
  request?: ExplainRequest;
}

/** The last distinct searches on the node that answered, newest first. */
export interface RecentResponse {
  requests: RecentRequest[];
}

export type AdviceKind =
  'longer_ttl' | 'unstable_field' | 'unused_rule' | 'more_memory' | 'share_by_permissions';

export interface Advice {
  id: string;
  kind: AdviceKind;
  title: string;
  /** What was seen, and what the change would cost. */
  detail: string;
  /** What the change would have saved over `observed_ms`. */
  saving: { cluster_ms: number; searches: number; bytes?: number };
  /** One click: send `body` to `PUT rules` or `PUT settings`. */
  change?:
    | { label: string; path: 'rules'; body: { version: string; rules: Rule[] } }
    | { label: string; path: 'settings'; body: SettingsPatch };
  /** Text to copy into the settings file, where only that can make the change. */
  remedy?: string;
}

/** From the traffic of the node that answered, since the rules or settings last changed. The largest saving first. */
export interface AdviceResponse {
  observed_ms: number;
  observed_searches: number;
  advice: Advice[];
}
