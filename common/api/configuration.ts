import type { Rule } from '../rules';
import type { RuntimeSettings, SettingsOverrides } from '../settings/runtime';

/** Why what administrators saved is not in force. Nothing is cached meanwhile. */
export interface SavedStateProblem {
  /** `unreachable` mends itself. The others last until the state is mended or replaced. */
  kind: 'damaged' | 'newer_format' | 'unreachable';
  message: string;
}

export interface RulesResponse {
  /** Opaque. Send it back with the next save. */
  version: string;
  /** Empty while the saved state is damaged or of a newer format. */
  rules: Rule[];
  source: 'saved' | 'settings' | 'defaults';
  saved_at?: number;
  saved_by?: string;
  /** What a reset goes back to: the settings file's rules, or else the built-in ones. */
  defaults: Rule[];
  /** The modifier actions that other plugins registered. */
  modifiers: string[];
  problem?: SavedStateProblem;
}

/** The other keys of a `RulesResponse` are ignored, so one can be edited and sent back. */
export interface RulesUpdate {
  version: string;
  /** `null` forgets the saved rules, so that `defaults` apply again, also when those change. */
  rules: Rule[] | null;
  /** Needed to save over damaged or newer state, which is then kept in `replaced`. Without it: 409. */
  replace_damaged?: boolean;
}

export interface SavedStateResponse {
  /** The saved document as it is stored. Absent until something is saved. */
  text?: string;
  problem?: SavedStateProblem;
  /** The damaged document that was saved over, if any. It holds any earlier one in turn. */
  replaced: Array<{ at: number; text: string }>;
}

/** Where the run-time settings come from. */
export interface SettingsSourcesResponse {
  /** From the settings file, or by default. */
  configured: RuntimeSettings;
  saved: SettingsOverrides;
  /** Set only in the settings file. */
  fixed: { sharing: 'user' | 'permissions'; memcached_servers: number };
}

export interface AccessResponse {
  can_manage: boolean;
  host: { kind: 'kibana' | 'osd' | 'proxy'; version: string };
}

export interface ViewerResponse {
  /** Whether to show the control on dashboards and Discover. */
  enabled: boolean;
}

/** Counts are this node's, since it started. */
export interface RequestLogResponse {
  enabled: boolean;
  output: 'index' | 'file';
  /** The pattern of the daily indices. */
  index: string;
  /** Whether the settings file names another cluster or account for the index. */
  own_cluster: boolean;
  /** Whether the settings file names a file, without which `output: file` is refused. */
  file_configured: boolean;
  written: number;
  queued: number;
  dropped: number;
  /** Absent once a write has succeeded again. */
  last_error?: string;
}

export interface RequestLogSetupResponse {
  /** The name of the index template, which is now installed. */
  template: string;
  /** The monitoring dashboard as NDJSON, to import as the user or to download. */
  saved_objects: string;
  dashboard_id: string;
}
