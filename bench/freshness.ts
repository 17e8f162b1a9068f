import { systemClock } from '../common/clock';
import { createChangeDetector } from '../server/changes';
import type { ClusterClient, ClusterReply } from '../server/cluster/client';
import type { Query } from '../server/query/query';
import { recordingLogger } from '../test/support/logger';
import type { TestProxy } from '../test/support/proxy';
import { startTestProxy, statusOf } from '../test/support/proxy';
import type { Layout, LoadedEngine } from './support';
import { dashboardPanels, DATA_END, formatMillis, formatTable, median, startLoadedEngine } from './support';

const SEARCH_MS = 300;
const MIN_SPEED_UP = 10;
const DESCRIPTIONS = 1_000_000;

/** The first half is the warm-up. */
const medianMillis = async (rounds: number, work: () => Promise<unknown>): Promise<number> => {
  const times: number[] = [];
  for (let round = 0; round < rounds; round += 1) {
    const start = performance.now();
    await work();
    times.push(performance.now() - start);
  }
  return median(times.slice(rounds / 2));
};

/** The dashboard's panel whose search, without the engine's own request cache, takes nearest to 300 ms. */
const choosePanel = async (engine: LoadedEngine, { index }: Layout) => {
  const timed = [];
  for (const { id, body } of dashboardPanels({ now: DATA_END })) {
    const search = () => engine.request('POST', `/${index}/_search?request_cache=false`, body);
    timed.push({ id, body, millis: await medianMillis(6, search) });
  }
  const distance = ({ millis }: { millis: number }): number => Math.abs(Math.log(millis / SEARCH_MS));
  return timed.reduce((best, each) => (distance(each) < distance(best) ? each : best));
};

const measureHit = async (engine: LoadedEngine, proxy: TestProxy, layout: Layout, rounds: number) => {
  const panel = await choosePanel(engine, layout);
  const client = proxy.client();
  let hits = 0;
  const millis = await medianMillis(rounds, async () => {
    const reply = await client.send('POST', `/${layout.index}/_search`, panel.body);
    if (statusOf(reply) === 'hit') hits += 1;
  });
  if (hits < rounds * 0.9) throw new Error(`Only ${hits} of ${rounds} repeated searches were hits.`);
  return [
    `${layout.title}, ${panel.id}`,
    formatMillis(panel.millis),
    formatMillis(millis),
    (panel.millis / millis).toFixed(1),
    `at most ${SEARCH_MS / MIN_SPEED_UP} ms: ${millis <= SEARCH_MS / MIN_SPEED_UP ? 'met' : 'MISSED'}`,
  ];
};

const measureDescription = async (engine: LoadedEngine): Promise<number> => {
  const detector = createChangeDetector({ clock: systemClock, logger: recordingLogger() });
  const asCaller: ClusterClient = {
    id: 'x'.repeat(43),
    request: ({ method, path, query }) =>
      engine.send(method, `${path}?${new URLSearchParams(query).toString()}`) as Promise<ClusterReply>,
  };
  const query: Query = { language: 'dsl', index: engine.layouts.daily.index, body: {}, params: {} };
  const access = { cluster: 'main', asCaller };
  try {
    if (!(await detector.describe(query, access))) throw new Error('The indices could not be described.');
    const before = process.cpuUsage();
    for (let i = 0; i < DESCRIPTIONS; i += 1) await detector.describe(query, access);
    const { user, system } = process.cpuUsage(before);
    return (user + system) / DESCRIPTIONS;
  } finally {
    detector.close();
  }
};

export const run = async ({ quick }: { quick: boolean }): Promise<void> => {
  const engine = await startLoadedEngine(quick ? 100_000 : 2_000_000);
  let proxy: TestProxy | undefined;
  try {
    proxy = await startTestProxy(
      {
        upstream: engine.url,
        rules: [{ id: 'all', ttl: 'exact', slices: 'never' }],
      },
      { clock: systemClock },
    );
    const rows = [];
    for (const layout of Object.values(engine.layouts)) {
      rows.push(await measureHit(engine, proxy, layout, quick ? 100 : 1000));
    }
    const header = [
      'Under `exact`, through the proxy',
      'Search',
      'Validated hit',
      'Ratio',
      'Target for a hit',
    ];
    console.log(formatTable(header, rows));
    const micros = await measureDescription(engine);
    console.log(
      `\nLooking up what is known of a search's indices takes ${micros.toFixed(2)} µs of CPU time.`,
    );
  } finally {
    await proxy?.close();
    await engine.stop();
  }
};
