import { QueryCachePlugin } from './plugin/plugin';
import type { InitializerContext } from './plugin/shared/host_types';
import { configSchema } from './plugin/shared/settings';

export type { QueryCacheSetup } from './core/contract';

export const config = { schema: configSchema() };

/** Synchronous, because OSD does not await it. */
export const plugin = (context: InitializerContext): QueryCachePlugin => new QueryCachePlugin(context);
