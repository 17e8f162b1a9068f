import { DEFAULT_RULES, PROXY_DEFAULT_RULES } from '../../common/default_rules';
import { describeFault, messageOf, rateLimited } from '../../common/logger';
import { MODIFIER_ACTIONS } from '../../common/rules';
import { configurationNotices } from '../admin/health';
import { createAdmin } from '../admin/routes';
import { createChangeDetector } from '../changes';
import { Configuration } from '../config/configuration';
import { fitsAtRunTime } from '../config/runtime_settings';
import { createIdentities } from '../identity';
import { Listeners } from '../observability/listeners';
import { RequestLog } from '../observability/request_log';
import { Statistics } from '../observability/statistics';
import { Fleet } from '../observability/statistics/fleet';
import { createPipeline } from '../pipeline/pipeline';
import type { CustomModifier } from '../query/modifiers';
import { Slicer } from '../slices/slicer';
import { createStore } from '../store';
import type { QueryCache, QueryCacheOptions } from './contract';
import { fetchedAtOf } from './entry_age';
import { createPurging } from './purging';

/** Puts the core together. */
export const createQueryCache = (options: QueryCacheOptions): QueryCache => {
  const { settings: configured, clock, logger, host, node } = options;
  const warn = rateLimited((message) => logger.warn(message), clock);
  const onFault = (error: unknown): void =>
    warn(`A statistic or an admin request failed: ${describeFault(error)}`);
  const modifiers = new Map<string, CustomModifier>();
  const modifierNames = (): string[] => [...modifiers.keys()];

  const store = createStore({ settings: configured, clock, logger, fetchedAtOf });
  const { admission, gossip } = store;
  const detector = createChangeDetector({ clock, logger });

  const statistics = new Statistics({
    store,
    clock,
    onFault,
    canSetAtRunTime: (size) => fitsAtRunTime(size, configured),
  });
  const { recorder, recent, adviser } = statistics;
  const listeners = new Listeners((name, error) =>
    warn(`A listener for "${name}" failed: ${messageOf(error)}`),
  );
  const serverClient = () => options.serverClient?.();
  const requestLog = new RequestLog({
    settings: configured.requestLog,
    nodeName: node.name,
    serverClient,
    clock,
    logger,
  });

  store.onRemoval((entry, cause) => {
    statistics.removed(entry, cause);
    listeners.removed(entry, cause);
  });

  const { purges, onReading } = createPurging({
    store,
    detector,
    listeners,
    isProxy: host.kind === 'proxy',
    saved: () => configuration.saved,
    warn,
  });
  const slicer = new Slicer({
    store,
    clock,
    logger,
    purge: (which) => purges.submit(which),
    onOverhead: (overhead) => statistics.recordOverhead(overhead),
  });

  const configuration: Configuration = new Configuration({
    configured,
    builtInRules: host.kind === 'proxy' ? PROXY_DEFAULT_RULES : DEFAULT_RULES,
    store: options.saved,
    clock,
    logger,
    modifierNames,
    onReading,
    onRules: () => adviser.restart(),
    onSettings: (settings) => {
      store.configure(settings.memory);
      admission.configure(settings.admission);
      requestLog.configure(settings.requestLog);
      adviser.restart();
    },
  });
  const policy = () => configuration.policy();

  const pipeline = createPipeline({
    store,
    admission,
    detector,
    slicer,
    modifiers,
    policy,
    namespace: `${host.kind} ${host.version}`,
    clock,
    logger,
    onSearch: (event) => {
      statistics.record(event);
      listeners.searched(event);
      requestLog.record(event);
    },
  });

  const fleet = new Fleet({
    node,
    store,
    gossip,
    recorder,
    clock,
    onFault,
    verification: () => ({ ...slicer.verifier.counts }),
    backgroundJobs: () => slicer.backgroundJobs,
    notices: () => [
      ...configurationNotices(policy(), configuration.saved.problem(), modifierNames()),
      ...store.health(),
      ...detector.health(),
      ...slicer.verifier.health(),
      ...requestLog.health(),
    ],
  });

  const parts = { configuration, pipeline, store, purges, recorder, fleet, recent, adviser, requestLog };

  return {
    pipeline,
    identities: createIdentities({
      clock,
      sharing: configured.sharing,
      secret: configured.memcached?.secret,
    }),
    admin: createAdmin({ ...parts, host, node, clock, onFault, notices: options.notices?.bind(options) }),
    rules: () => policy().rules,
    settings: () => policy().settings,
    registerModifier(name, modifier) {
      if (modifiers.has(name) || (MODIFIER_ACTIONS as readonly string[]).includes(name)) {
        throw new Error(`There is already a modifier named "${name}"`);
      }
      modifiers.set(name, modifier);
    },
    on: (name, listener) => listeners.on(name, listener),
    purges,
    purge: async (conditions) => (await purges.submit(conditions)).purged,
    metadataChanged: (cluster) => detector.forget(cluster),
    async start() {
      await configuration.saved.start();
      fleet.start();
    },
    async close() {
      for (const part of [configuration.saved, fleet, statistics, detector, slicer]) part.close();
      await Promise.all([requestLog.close(), store.close()]);
    },
  };
};
