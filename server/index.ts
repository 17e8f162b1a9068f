import { configSchema } from './host/settings';
import type { InitializerContext } from './host/host_types';
import { QueryCachePlugin } from './plugin';

export type { QueryCacheSetup } from './host/setup_contract';

export const config = { schema: configSchema() };

/** Synchronous, because OSD does not await it. */
export const plugin = (context: InitializerContext): QueryCachePlugin => new QueryCachePlugin(context);
