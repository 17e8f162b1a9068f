import { randomUUID } from 'crypto';
import type { Clock } from '../../../common/clock';
import type { HealthNotice } from '../../../common/health';
import { describeFault, rateLimited } from '../../../common/logger';
import type { Settings } from '../../../common/settings';
import type { QueryCache, QueryCacheSetup } from '../../core/contract';
import { createQueryCache } from '../../core/query_cache';
import type { RoleDefinitions } from '../../identity/role_definitions';
import type { HostAccount, Accounts, SignIn } from './accounts';
import { createAccounts, watchAllowList } from './accounts';
import type { Authorisation } from './admin_routes';
import { registerAdminRoutes } from './admin_routes';
import type {
  EngineSetup,
  EngineStart,
  HostRequest,
  HttpSetup,
  InitializerContext,
  SavedObjectsSetup,
  SavedObjectsStart,
  StrategyLookup,
  StrategyRegistry,
} from './host_types';
import type { ParamsForm } from './read_params';
import type { NoteReport } from './reports_header';
import { reportInHeader } from './reports_header';
import { registerSavedType, savedObjectStore } from './saved_state';

/** What the wrapper of a strategy works with. */
export interface Interception {
  cache: QueryCache;
  accounts: Accounts;
  clock: Clock;
  noteReport: NoteReport;
  /** Logs an exception of ours, at a limited rate. */
  logFault(error: unknown): void;
}

export interface HostSetup<Strategy> {
  kind: 'kibana' | 'osd';
  context: InitializerContext;
  settings: Settings;
  clock: Clock;
  http: HttpSetup<unknown>;
  savedObjects: SavedObjectsSetup;
  engine: EngineSetup;
  registry: StrategyRegistry<Strategy>;
  authorisation: Authorisation;
  /** The strategies to wrap, where the host has them. */
  strategies: Record<string, ParamsForm>;
  notices?(): Promise<HealthNotice[]>;
}

export interface HostStart<Strategy> {
  savedObjects: SavedObjectsStart;
  engine: EngineStart;
  lookup: StrategyLookup<Strategy>;
  signInOf(request: HostRequest): SignIn | undefined;
  roleDefinitions?: RoleDefinitions;
  wrap(name: string, original: Strategy, interception: Interception): Strategy;
}

export interface Installation<Strategy> {
  contract: QueryCacheSetup;
  accountOf(request: HostRequest): Promise<HostAccount>;
  start(host: HostStart<Strategy>): void;
  stop(): Promise<void>;
}

/** The plugin in one kind of host, once it is set up. */
export interface FrontEnd<Core, Plugins> {
  contract: QueryCacheSetup;
  start(core: Core, plugins: Plugins): void;
  stop(): Promise<void>;
}

const find = <Strategy>(lookup: StrategyLookup<Strategy>, name: string): Strategy | undefined => {
  try {
    return lookup.getSearchStrategy(name);
  } catch {
    return undefined;
  }
};

/** Puts the cache into a host. Call it during `setup`, and `start` during `start`. */
export const install = <Strategy>(host: HostSetup<Strategy>): Installation<Strategy> => {
  const { context, clock, http } = host;
  const logger = context.logger.get();
  let running: (HostStart<Strategy> & { accounts: Accounts }) | undefined;
  const started = (): NonNullable<typeof running> => {
    if (!running) throw new Error('The host has not started yet');
    return running;
  };
  const wrapped = new Map<string, Strategy>();

  /** Registration overwrites silently, so a plugin that starts later can take a strategy from us. */
  const displaced = (): HealthNotice[] =>
    [...wrapped]
      .filter(([name, wrapper]) => find(started().lookup, name) !== wrapper)
      .map(([name]) => ({
        id: `strategy_replaced:${name}`,
        level: 'warning',
        title: `Another plugin has replaced the "${name}" search strategy`,
        detail: 'Its searches reach the cache only if that plugin passes them on.',
      }));

  const cache = createQueryCache({
    settings: host.settings,
    clock,
    logger,
    host: { kind: host.kind, version: context.env.packageInfo.version },
    // The host's own UUID is copied along with its data folder, so it may not be unique.
    node: { id: randomUUID(), name: http.getServerInfo().name },
    saved: savedObjectStore(() => started().savedObjects),
    serverClient: () => running?.accounts.asServer,
    async notices() {
      const checked = await Promise.all([host.notices?.(), running?.roleDefinitions?.notices()]);
      return [...displaced(), ...checked.flatMap((notices) => notices ?? [])];
    },
  });

  const allowList = watchAllowList(host.engine);
  const noteReport = reportInHeader(http);
  const warn = rateLimited((message) => logger.warn(message), clock);
  const logFault = (error: unknown): void =>
    warn(`The plugin failed, and the search went to the cluster: ${describeFault(error)}`);
  registerSavedType(host.savedObjects);
  const accountOf = async (request: HostRequest): Promise<HostAccount> => started().accounts.of(request);
  registerAdminRoutes({
    router: http.createRouter(),
    admin: cache.admin,
    accountOf,
    authorisation: host.authorisation,
    defaultsOf: (strategy) => host.strategies[strategy]?.defaults,
  });

  return {
    contract: { registerModifier: cache.registerModifier, on: cache.on, purge: cache.purge },
    accountOf,
    start(services) {
      const secret = host.settings.memcached?.secret;
      const accounts = createAccounts({
        ...services,
        allowList,
        identities: cache.identities,
        clock,
        secret,
      });
      running = { ...services, accounts };
      for (const name of Object.keys(host.strategies)) {
        const original = find(services.lookup, name);
        if (!original) continue;
        const wrapper = services.wrap(name, original, { cache, accounts, clock, noteReport, logFault });
        host.registry.registerSearchStrategy(name, wrapper);
        wrapped.set(name, wrapper);
      }
      logger.info(`Caching the search strategies: ${[...wrapped.keys()].join(', ')}`);
      void cache.start();
      // A wrong password is logged at once, and the roles have settled by the first search.
      void services.roleDefinitions?.recent();
    },
    stop: () => cache.close(),
  };
};
