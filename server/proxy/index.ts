import { systemClock } from '../../common/clock';
import type { ProxyDependencies } from './dependencies';
import { jsonLogger } from './json_logger';
import type { Proxy } from './server';
import { serve } from './server';
import { parseProxySettings } from './settings';

export { runProxyCommand } from './command';
export type { Proxy } from './server';
export { DEFAULT_PORT } from './settings';

export interface ProxyOptions extends Partial<ProxyDependencies> {
  /** What a settings file would hold. */
  settings: object;
}

/** Starts a proxy in this process. Rejects with `InvalidInput` if the settings are wrong. */
export const startProxy = async (options: ProxyOptions): Promise<Proxy> => {
  const settings = parseProxySettings(options.settings);
  const { clock = systemClock, logger = jsonLogger(settings.log, clock), pageDir } = options;
  return serve(settings, { clock, logger, pageDir });
};
