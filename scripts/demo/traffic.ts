import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from '../engines/client';
import type { Refresh, View } from '../workload/dashboard';
import { dashboardPanels, refreshDashboard } from '../workload/dashboard';
import type { LiveWriter } from '../workload/log_writer';
import { DAY, SECOND } from '../workload/web_logs';
import { DEMO_INDEX } from './demo_data';

const DASHBOARDS: (Omit<View, 'now'> & { title: string })[] = [
  { title: 'Traffic, last 7 days', window: 7 * DAY },
  { title: 'Errors, last 7 days', window: 7 * DAY, filters: [{ range: { response: { gte: '400' } } }] },
  { title: 'Traffic, last 24 hours', window: DAY },
];

const PAUSE_BETWEEN_REFRESHES = SECOND;
const PAUSE_BETWEEN_WRITES = SECOND;

export interface Traffic {
  engine: Client;
  proxy: Client;
  writer: LiveWriter;
  signal: AbortSignal;
  print(line: string): void;
}

const row = (title: string, direct: string, cached: string, gain: string, source: string): string =>
  `${title.padEnd(24)}${direct.padStart(9)}${cached.padStart(9)}${gain.padStart(8)}   ${source}`;

const describeSource = ({ replies }: Refresh): string => {
  const hits = replies.filter(({ headers }) => /; hit\b/.test(String(headers['cache-status'])));
  const oldest = Math.max(...hits.map(({ headers }) => Number(headers.age ?? 0)));
  return `${hits.length} of ${replies.length} panels${hits.length > 0 ? `, ${oldest} s old` : ''}`;
};

/** Each dashboard in turn is refreshed twice: straight from the cluster, and through the cache. */
const compareForever = async ({ engine, proxy, signal, print }: Traffic): Promise<void> => {
  // A cold engine would make whichever side goes first look slow.
  await refreshDashboard(engine, DEMO_INDEX, dashboardPanels({ now: Date.now() }));
  print(row('Dashboard', 'Direct', 'Cached', 'Gain', 'From the cache'));
  while (!signal.aborted) {
    for (const { title, ...view } of DASHBOARDS) {
      const refresh = (client: Client): Promise<Refresh> =>
        refreshDashboard(client, DEMO_INDEX, dashboardPanels({ ...view, now: Date.now() }));
      const direct = await refresh(engine);
      const cached = await refresh(proxy);
      signal.throwIfAborted();
      const [slow = '', fast = ''] = [direct, cached].map(({ millis }) => `${Math.round(millis)} ms`);
      print(row(title, slow, fast, `${(direct.millis / cached.millis).toFixed(1)}x`, describeSource(cached)));
      await sleep(PAUSE_BETWEEN_REFRESHES, undefined, { signal });
    }
  }
};

const writeForever = async ({ writer, signal }: Traffic): Promise<void> => {
  while (!signal.aborted) {
    await writer.writeUntil(Date.now());
    await sleep(PAUSE_BETWEEN_WRITES, undefined, { signal });
  }
};

/** Refreshes dashboards over live writes, until the signal fires or something fails. */
export const simulateTraffic = (traffic: Traffic): Promise<unknown> =>
  Promise.all([compareForever(traffic), writeForever(traffic)]);
