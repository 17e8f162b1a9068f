export { createQueryCache } from './query_cache';
export { AnswerNotHeld, InFlightBudget, parsedBytes } from './in_flight_budget';
export type { NotHeldReason, Reservation } from './in_flight_budget';
export { ADMIN_ROUTES } from './admin/routes';
export type { Admin, AdminRequest, AdminResponse, AdminRoute, SavedStateStore } from './admin/admin_contract';
export type {
  Answered,
  Bypassed,
  Call,
  Origin,
  Outcome,
  Polling,
  Progress,
  Running,
  Search,
  Upstream,
} from './call';
export type { Explanation, Pipeline, Policy } from './pipeline_contract';
export type { QueryCache, QueryCacheOptions } from './query_cache_contract';
export type { CacheEvents, CacheListener, SearchNotice } from './query_cache_listeners';

export type { Caller } from '../identity/caller';
export type { Credentials, Identities } from '../identity/identities';
export { Answer } from '../query/answer';
export type { AnswerNotes } from '../query/answer';
export type { ClusterAccess, ClusterClient, ClusterReply, ClusterRequest } from '../query/cluster';
export { digest } from '../query/digest';
export { isObject, objectOf, RawNumber, setKey, stringifyJson } from '../query/json';
export type { Json, JsonObject } from '../query/json';
export { estimateJsonLength } from '../query/json_length';
export { elementsOf, membersOf } from '../query/json_parts';
export type { CustomModifier } from '../query/modifiers';
export { parseAnswer, parseRequest } from '../query/parse_json';
export { MAX_DEPTH, UnreadableQuery } from '../query/query';
export type { Language, Query } from '../query/query';
export type { PurgeSelector } from '../purge/selector';
