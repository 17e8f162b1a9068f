import { setTimeout as sleep } from 'node:timers/promises';
import type { StatsDetails } from '../../common/api/statistics';
import { MINUTE } from '../../common/duration';
import { credentialsOf } from '../../scripts/engines/accounts';
import type { Client, Reply } from '../../scripts/engines/client';
import { createClient } from '../../scripts/engines/client';
import type { Panel, Refresh } from '../../scripts/workload/dashboard';
import { refreshDashboard } from '../../scripts/workload/dashboard';
import type { Answer } from '../replay/agreement';
import { showSame } from '../replay/agreement';
import { startBuiltProxy } from './built_proxy';
import type { MeasuredEngine } from './kept_data';
import type { ReplayClock } from './replay_clock';

/** Each poll makes the proxy ask the engine who is asking, which is charged to the cache. */
const BACKGROUND_WAIT = { pauseMs: 100, limitMs: 10 * MINUTE };

/** Older proxies do not report their background work. */
type Details = Omit<StatsDetails, 'background'> & { background?: { pending: number } };

/** The engine's, until the work that the searches caused had ended. */
export interface CpuTime {
  cpuMillis: number;
  /** The same without the JVM's compilers. */
  workMillis: number;
}

export interface Measured extends Refresh, CpuTime {}

export interface Searches {
  index: string;
  panels: Panel[];
  headers?: Record<string, string>;
}

export interface Pair {
  panels: Panel[];
  direct: Measured;
  cache: Measured;
  /** Whether the cache said that it was building, or held more slices afterwards although it topped up nothing. */
  hasBuilt: boolean;
}

export interface SideBySide {
  /** Runs work that is charged to neither side, with the clock stopped. */
  uncounted(work: () => Promise<unknown>): Promise<void>;
  direct(searches: Searches): Promise<Measured>;
  cache(searches: Searches): Promise<Measured>;
  both(searches: Searches, first: 'direct' | 'cache'): Promise<Pair>;
  /** The proxy's statistics when it last came to rest. */
  details(): Details;
  stop(): Promise<void>;
}

/** `hit`, `miss`, `stale`, `partial` or `bypass`. */
export const statusOf = ({ headers }: Reply): string =>
  /; (?:fwd=)?(\w+)/.exec(String(headers['cache-status']))?.[1] ?? 'unknown';

export interface ComparedAnswer {
  id: string;
  status: string;
  isSame: boolean;
}

export const compareAnswers = ({ panels, direct, cache }: Pair): ComparedAnswer[] =>
  cache.replies.map((reply, position) => ({
    id: panels[position]?.id ?? '',
    status: statusOf(reply),
    isSame: showSame(reply.body as Answer, direct.replies[position]?.body as Answer, panels[position]?.body),
  }));

/** A statistics group changes no answer, but is part of the key of the engine's request cache, with or without aggregations. */
const markedAsDirect = (panel: Panel): Panel => ({ ...panel, body: { ...panel.body, stats: ['direct'] } });

/** Starts an empty proxy, to be compared with the engine alone. Neither side can use the other's request cache entries. */
export const startSideBySide = async (
  engine: MeasuredEngine,
  clock: ReplayClock,
  settings: object,
): Promise<SideBySide> => {
  const running = await startBuiltProxy(engine.url, clock, settings);
  const proxy = createClient(running.url);
  const readDetails = async (): Promise<Details> => {
    const options = { headers: credentialsOf('admin') };
    return (await proxy.request<{ details: Details }>('GET', '/_query_cache/api/stats', undefined, options))
      .details;
  };
  let details = await readDetails();

  const readCpu = (): CpuTime => {
    const cpuMillis = engine.cpuMillis();
    return { cpuMillis, workMillis: cpuMillis - engine.compileMillis() };
  };
  let cpuSoFar = readCpu();
  /** Every tick belongs to one call, so none is lost between two measurements. */
  const takeCpu = async (): Promise<CpuTime> => {
    await engine.untilIdle();
    const before = cpuSoFar;
    cpuSoFar = readCpu();
    return {
      cpuMillis: cpuSoFar.cpuMillis - before.cpuMillis,
      workMillis: cpuSoFar.workMillis - before.workMillis,
    };
  };

  /** The clock runs meanwhile, since background work times itself by it. */
  const untilBackgroundEnds = async (): Promise<void> => {
    const limit = performance.now() + BACKGROUND_WAIT.limitMs;
    for (;;) {
      await engine.untilIdle();
      details = await readDetails();
      if (!details.background?.pending) return;
      if (performance.now() > limit) throw new Error("The proxy's background work does not end.");
      await sleep(BACKGROUND_WAIT.pauseMs);
    }
  };

  const send = (client: Client, { index, panels, headers }: Searches): Promise<Refresh> =>
    refreshDashboard(client, index, panels, headers);

  const direct: SideBySide['direct'] = (searches) =>
    clock.standStill(async () => {
      const refresh = await send(engine, { ...searches, panels: searches.panels.map(markedAsDirect) });
      return { ...refresh, ...(await takeCpu()) };
    });

  const cache: SideBySide['cache'] = async (searches) => {
    const refresh = await send(proxy, searches);
    await untilBackgroundEnds();
    return { ...refresh, ...(await takeCpu()) };
  };

  return {
    direct,
    cache,
    async both(searches, first) {
      const before = details;
      const sides =
        first === 'direct'
          ? { direct: await direct(searches), cache: await cache(searches) }
          : { cache: await cache(searches), direct: await direct(searches) };
      const isToppedUp = sides.cache.replies.some((reply) => statusOf(reply) === 'partial');
      const hasBuilt =
        details.declines.building !== before.declines.building ||
        (!isToppedUp && details.slice_entries > before.slice_entries);
      return { ...sides, panels: searches.panels, hasBuilt };
    },
    uncounted: (work) =>
      clock.standStill(async () => {
        await work();
        await takeCpu();
      }),
    details: () => details,
    stop: running.stop,
  };
};
