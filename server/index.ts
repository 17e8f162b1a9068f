import { configSchema } from './plugin/shared/settings';
import type { InitializerContext } from './plugin/shared/host_types';
import { QueryCachePlugin } from './plugin/plugin';

export type { QueryCacheSetup } from './plugin/shared/setup_contract';

export const config = { schema: configSchema() };

/** Synchronous, because OSD does not await it. */
export const plugin = (context: InitializerContext): QueryCachePlugin => new QueryCachePlugin(context);
