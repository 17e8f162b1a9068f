import type { QueryCache } from '../../core/contract';

/** What another plugin finds under `queryCache` in its `setup`. */
export type QueryCacheSetup = Pick<QueryCache, 'registerModifier' | 'on' | 'purge'>;

export const setupContract = (cache: QueryCache): QueryCacheSetup => ({
  registerModifier: (name, modifier) => cache.registerModifier(name, modifier),
  on: (name, listener) => cache.on(name, listener),
  purge: (selector) => cache.purge(selector),
});
