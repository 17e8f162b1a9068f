import { BoundedMap } from '../../../common/bounded_map';
import type { Clock } from '../../../common/clock';
import { SECOND } from '../../../common/duration';
import type { StrategyDeps } from './kibana_types';

/** As long as any other change to metadata may take to show. */
const REMEMBER_MS = 10 * SECOND;
const MAX_READERS = 1000;

export type IncludesFrozen = (reader: string, deps: StrategyDeps) => Promise<boolean>;

/** Reads `search:includeFrozen`, which differs by space. Reading it for each search would double a hit's time. */
export const frozenSetting = (clock: Clock): IncludesFrozen => {
  const known = new BoundedMap<string, { at: number; value: Promise<boolean> }>(MAX_READERS);
  return (reader, { uiSettingsClient }) => {
    const found = known.get(reader);
    if (found && clock.monotonic() - found.at < REMEMBER_MS) return found.value;
    const value = uiSettingsClient.get('search:includeFrozen').then(Boolean);
    known.set(reader, { at: clock.monotonic(), value });
    value.catch(() => known.delete(reader));
    return value;
  };
};
