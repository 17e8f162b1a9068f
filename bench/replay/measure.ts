import { setTimeout as sleep } from 'node:timers/promises';
import { MINUTE, SECOND } from '../../common/duration';
import { startRelay } from '../../scripts/engines/relay';
import type { Client, Layout, LoadedEngine, Panel, Refresh, ReplayClock } from '../support';
import { createClient, dashboardPanels, refreshDashboard } from '../support';
import type { Answer } from './agreement';
import { showSame } from './agreement';
import type { Side } from './sides';
import type { Actor } from './timeline';
import { play } from './timeline';

export const VIEWER_PAUSE = 10 * SECOND;
export const WRITE_PAUSE = 5 * SECOND;

/** Two TTLs of the defaults on this window, and the one pause in which the second renewal may fall. */
export const SPAN = 10 * MINUTE + VIEWER_PAUSE;

/** Enough to warm the engine's request cache, and for a query to be seen to repeat. */
export const WARM_UP_REFRESHES = 3;

/** The fewest refreshes that make a sample. */
export const MIN_SAMPLE = 5;

/** Refreshes are compared with direct at these points of the span, and once more after it. */
const CHECK_POINTS = [0.3, 0.65];

export interface Scenario {
  engine: LoadedEngine;
  clock: ReplayClock;
  layout: Layout;
  viewers: number;
  /** For how much real time a side without cycles starts refreshes. */
  sampleMillis: number;
}

export interface Measurement {
  side: Side;
  /** Of each completed refresh. */
  times: number[];
  /** The engine's, over the whole replay, less the writes. */
  cpuMillis: number;
  replayedMillis: number;
  oldestMillis: number;
  compared: number;
  differing: number;
}

interface Seen extends Refresh {
  panels: Panel[];
}

/** A cache may go on working after it has answered. That has to be counted, so the relay watches for it. */
const watchUpstream = async (engineUrl: string) => {
  const open = new Set<Promise<unknown>>();
  const relay = await startRelay(engineUrl, (_request, forward) => {
    const reply = forward().finally(() => open.delete(reply));
    open.add(reply);
    return reply;
  });
  const settled = async (): Promise<void> => {
    while (open.size > 0) {
      await Promise.allSettled(open);
      // One request may lead to the next.
      await sleep(20);
    }
  };
  return { ...relay, settled };
};

const replay = async (
  side: Side,
  client: Client,
  settled: () => Promise<void>,
  { engine, clock, layout: { index, writer }, viewers, sampleMillis }: Scenario,
): Promise<Measurement> => {
  const result: Measurement = {
    side,
    times: [],
    cpuMillis: 0,
    replayedMillis: 0,
    oldestMillis: 0,
    compared: 0,
    differing: 0,
  };

  const uncounted = async (work: () => Promise<void>): Promise<void> => {
    await engine.untilIdle();
    const before = engine.cpuMillis();
    await work();
    await engine.untilIdle();
    result.cpuMillis -= engine.cpuMillis() - before;
  };

  const refresh = async (): Promise<Seen> => {
    const panels = dashboardPanels({ now: clock.now() });
    return { panels, ...(await refreshDashboard(client, index, panels)) };
  };

  const refreshAfterAPause = async (): Promise<Seen> => {
    clock.skip(VIEWER_PAUSE);
    await writer.writeUntil(clock.now());
    return refresh().finally(settled);
  };

  const compare = async ({ panels, replies }: Seen): Promise<void> => {
    const direct = await refreshDashboard(engine, index, panels);
    result.compared += panels.length;
    result.differing += replies.filter(
      ({ body }, position) =>
        !showSame(body as Answer, direct.replies[position]?.body as Answer, panels[position]?.body),
    ).length;
  };

  /** The last refresh, for as long as the data is what it was when that refresh began. */
  let comparable: Seen | undefined;
  let refreshesBegun = 0;
  let writesBegun = 0;
  let isWriting = false;

  const view = async (): Promise<void> => {
    const [newest, writesBefore, beganQuietly] = [writer.newestEvent() ?? 0, writesBegun, !isWriting];
    refreshesBegun++;
    const seen = await refresh();
    result.times.push(seen.millis);
    comparable = beganQuietly && writesBegun === writesBefore ? seen : undefined;
    // Taken from the data as well, so that it does not rest on what a cache says of itself.
    const lastEvent = seen.replies[seen.panels.findIndex(({ id }) => id === 'last_event')]?.body as Answer;
    const ages = seen.replies.map(({ headers }) => Number(headers.age ?? 0) * SECOND);
    result.oldestMillis = Math.max(
      result.oldestMillis,
      newest - Number(lastEvent.aggregations?.[0]?.value),
      ...ages,
    );
  };

  const write = async (): Promise<void> => {
    [comparable, isWriting] = [undefined, true];
    writesBegun++;
    await writer.writeUntil(clock.now());
    isWriting = false;
  };

  for (let round = 0; round < WARM_UP_REFRESHES; round++) await refreshAfterAPause();
  await engine.untilIdle();
  clock.skip(VIEWER_PAUSE);

  const actors: Actor[] = [
    {
      firstAt: 0,
      pause: WRITE_PAUSE,
      stopsTheClock: true,
      act: (isAlone) => (isAlone ? uncounted(write) : write()),
    },
    ...Array.from({ length: viewers }, (_, n) => ({
      firstAt: ((n + 0.5) * VIEWER_PAUSE) / viewers,
      pause: VIEWER_PAUSE,
      act: view,
    })),
  ];
  const [began, reallyBegan, cpuBefore] = [clock.monotonic(), performance.now(), engine.cpuMillis()];
  const elapsed = (): number => clock.monotonic() - began;
  const isSampled = (): boolean =>
    !side.hasCycles &&
    refreshesBegun >= Math.max(viewers, MIN_SAMPLE) &&
    performance.now() - reallyBegan >= sampleMillis;
  const { span = SPAN } = side;
  const checks = side.hasCycles ? CHECK_POINTS.map((share) => share * span) : [];
  await play({
    clock,
    actors,
    isOver: () => elapsed() >= span || isSampled(),
    async whenIdle() {
      await settled();
      const seen = comparable;
      if (!seen || elapsed() < (checks[0] ?? Infinity)) return;
      checks.shift();
      await clock.standStill(() => uncounted(() => compare(seen)));
    },
  });
  result.replayedMillis = Math.min(span, elapsed());
  await engine.untilIdle();
  result.cpuMillis += engine.cpuMillis() - cpuBefore;
  await compare(await refreshAfterAPause());
  return result;
};

/** Replays the dashboard through one side, which starts empty. */
export const measure = async (side: Side, scenario: Scenario): Promise<Measurement> => {
  const { engine, clock } = scenario;
  const relay = await watchUpstream(engine.url);
  const running = await side.start(relay.url, clock);
  const settled = async (): Promise<void> => {
    while (await running.isBusy?.()) await sleep(100);
    await relay.settled();
  };
  try {
    return await replay(side, createClient(running.url), settled, scenario);
  } finally {
    await running.stop();
    await relay.stop();
  }
};
