import type { Problem } from '../schema';
import type { RuntimeSettings, SettingsPatch } from '../settings/runtime';
import type {
  AccessResponse,
  RequestLogResponse,
  RequestLogSetupResponse,
  RulesResponse,
  RulesUpdate,
  SavedStateResponse,
  SettingsSourcesResponse,
  ViewerResponse,
} from './configuration';
import type {
  AdviceResponse,
  EntriesQuery,
  EntriesResponse,
  ExplainRequest,
  ExplainResponse,
  PurgeRequest,
  PurgeResponse,
  RecentResponse,
} from './inspection';
import type {
  BreakdownResponse,
  Dimension,
  HealthResponse,
  StatsQuery,
  StatsResponse,
  TimelineRange,
  TimelineResponse,
} from './statistics';

export type { RuntimeSettings, SettingsOverrides, SettingsPatch } from '../settings/runtime';
export * from './configuration';
export * from './inspection';
export * from './statistics';

/** Every route of the admin API, by method and path below the front end's prefix. */
export interface Api {
  'GET access': { response: AccessResponse };
  'GET viewer': { response: ViewerResponse };
  'GET stats': { query: StatsQuery; response: StatsResponse };
  'GET timeline': { query: { range?: TimelineRange }; response: TimelineResponse };
  'GET breakdown': { query: { by: Dimension }; response: BreakdownResponse };
  'GET health': { response: HealthResponse };
  'GET metrics': { response: string };
  'GET rules': { response: RulesResponse };
  'PUT rules': { body: RulesUpdate; response: RulesResponse };
  'GET settings': { response: RuntimeSettings };
  'PUT settings': { body: SettingsPatch; response: RuntimeSettings };
  'GET settings/sources': { response: SettingsSourcesResponse };
  'GET saved_state': { response: SavedStateResponse };
  'GET entries': { query: EntriesQuery; response: EntriesResponse };
  'POST purge': { body: PurgeRequest; response: PurgeResponse };
  'POST explain': { body: ExplainRequest; response: ExplainResponse };
  'GET recent': { response: RecentResponse };
  'GET advice': { response: AdviceResponse };
  'GET request_log': { response: RequestLogResponse };
  'POST request_log/setup': { response: RequestLogSetupResponse };
}

export type ApiRoute = keyof Api;

/** What each route needs. `none` is any signed-in user. */
export const API_PRIVILEGES: Record<ApiRoute, 'none' | 'read' | 'manage'> = {
  'GET access': 'read',
  'GET viewer': 'none',
  'GET stats': 'read',
  'GET timeline': 'read',
  'GET breakdown': 'read',
  'GET health': 'read',
  'GET metrics': 'read',
  'GET rules': 'read',
  'PUT rules': 'manage',
  'GET settings': 'read',
  'PUT settings': 'manage',
  'GET settings/sources': 'read',
  'GET saved_state': 'manage',
  'GET entries': 'read',
  'POST purge': 'manage',
  'POST explain': 'read',
  'GET recent': 'read',
  'GET advice': 'read',
  'GET request_log': 'read',
  'POST request_log/setup': 'manage',
};

/** The body of every reply from 400 up. */
export interface ApiError {
  message: string;
  /** With 400, each field at fault. */
  problems?: Problem[];
}
