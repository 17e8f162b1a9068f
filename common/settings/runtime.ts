import type { Settings } from '.';
import type { AdmissionSettings } from './store';

/**
 * What can change at run time. On OSD anyone who may write saved objects can write these, so nothing here may
 * widen sharing, or name a file, an index or an address.
 */
export interface RuntimeSettings {
  caching: boolean;
  memory: { size: string };
  admission: AdmissionSettings;
  slices: { verify: number };
  viewerControl: boolean;
  requestLog: Pick<Settings['requestLog'], 'enabled' | 'output' | 'queries' | 'period'>;
}

/** The part of the run-time settings that an administrator has saved over the settings file. */
export type SettingsOverrides = {
  [K in keyof RuntimeSettings]?: RuntimeSettings[K] extends object
    ? Partial<RuntimeSettings[K]>
    : RuntimeSettings[K];
};

/** A JSON merge patch: a key that is left out stays as it is, and `null` goes back to the settings file. */
export type SettingsPatch = {
  [K in keyof RuntimeSettings]?:
    | null
    | (RuntimeSettings[K] extends object
        ? { [L in keyof RuntimeSettings[K]]?: RuntimeSettings[K][L] | null }
        : RuntimeSettings[K]);
};
