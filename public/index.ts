import { QueryCachePlugin } from './plugin';

export const plugin = (): QueryCachePlugin => new QueryCachePlugin();
