import { HOUR, SECOND } from '../common/duration';
import type { JsonObject } from '../server/json/json';
import { within } from '../server/query/span';
import { summarisePlan } from '../server/slices/plan/summary';
import { printCoverage } from './slices_coverage';
import type { Client, Layout, LoadedEngine, Panel, ReplayClock } from './support';
import { createClient, dashboardPanels, DATA_END, formatMillis, formatTable, mean, median } from './support';
import { refreshDashboard, replayClock, startBuiltProxy, startLoadedEngine } from './support';

const TARGETS = { one: 5, daily: 2 };
const REFRESH_EVERY_MS = 10 * SECOND;
/** One round in this many also writes a document into a slice of two days ago. */
const LATE_EVERY = 4;
/**
 * The engine compiles a request's code only after thousands of requests, and until then its compilers take nearly
 * half of a top-up's CPU time. A direct search warms up by the document, so one round in this many is enough for it.
 */
const DIRECT_WARM_UP_EVERY = 10;
const ROUNDS = { quick: { warmUp: 3, timed: 4 }, full: { warmUp: 150, timed: 24 } };

interface Sample {
  millis: number;
  cpuMillis: number;
}

interface Figures {
  direct: Sample;
  sliced: Sample;
  edges: Sample;
  buildMillis: number;
}

/** The panels that can be sliced, each also as a search of its two edges alone. */
const panelsAt = (now: number): { whole: Panel[]; edges: Panel[] } => {
  const planned = dashboardPanels({ now }).flatMap((panel) => {
    const body = panel.body as JsonObject;
    const plan = summarisePlan({ language: 'dsl', body, params: {} }, now, 'exact');
    if (!plan.sliceable) return [];
    const query = { bool: { filter: [body.query, within(plan.field, plan.edges)] } };
    return { whole: panel, edges: { ...panel, body: { ...body, query } } };
  });
  return { whole: planned.map(({ whole }) => whole), edges: planned.map(({ edges }) => edges) };
};

const measure = async (
  engine: LoadedEngine,
  { index, writer }: Layout,
  proxy: Client,
  clock: ReplayClock,
  rounds: { warmUp: number; timed: number },
): Promise<Figures> => {
  const samples: Record<'direct' | 'sliced' | 'edges', Sample[]> = { direct: [], sliced: [], edges: [] };
  let buildMillis = 0;
  for (let round = 0; round < rounds.warmUp + rounds.timed; round++) {
    for (const way of ['direct', 'sliced', 'edges'] as const) {
      if (way === 'direct' && round < rounds.warmUp && round % DIRECT_WARM_UP_EVERY !== 0) continue;
      // Each way meets new writes and a new window, so that none finds another's answers in the engine's cache.
      clock.skip(REFRESH_EVERY_MS);
      if (way === 'sliced' && round % LATE_EVERY === LATE_EVERY - 1)
        await writeLate(engine, index, clock.now() - 50 * HOUR);
      await writer.writeUntil(clock.now());
      await engine.untilIdle();
      const { whole, edges } = panelsAt(clock.now());
      const cpuBefore = engine.cpuMillis();
      const { millis, replies } = await refreshDashboard(
        way === 'sliced' ? proxy : engine,
        index,
        way === 'edges' ? edges : whole,
      );
      await engine.untilIdle();
      if (round >= rounds.warmUp) samples[way].push({ millis, cpuMillis: engine.cpuMillis() - cpuBefore });
      if (way !== 'sliced') continue;
      const missed = whole.filter((_, i) => !String(replies[i]?.headers['cache-status']).includes('partial'));
      if (round === 0) buildMillis = millis;
      else if (missed.length > 0)
        throw new Error(`These were not topped up: ${missed.map(({ id }) => id).join(', ')}`);
    }
  }
  const typical = (all: Sample[]): Sample => ({
    millis: median(all.map(({ millis }) => millis)),
    cpuMillis: mean(all.map(({ cpuMillis }) => cpuMillis)),
  });
  return {
    direct: typical(samples.direct),
    sliced: typical(samples.sliced),
    edges: typical(samples.edges),
    buildMillis,
  };
};

/** Writes again, into whichever index holds it, a document from about that time. */
const writeLate = async (engine: Client, index: string, at: number): Promise<void> => {
  const query = within('@timestamp', [{ from: at, to: at + HOUR }]);
  type Found = { hits: { hits: Array<{ _index: string; _source: object }> } };
  const { hits } = await engine.request<Found>('POST', `/${index}/_search`, { size: 1, query });
  for (const hit of hits.hits) await engine.request('POST', `/${hit._index}/_doc?refresh=true`, hit._source);
};

const measureSize = async (
  documents: number,
  quick: boolean,
): Promise<Record<keyof typeof TARGETS, Figures>> => {
  const engine = await startLoadedEngine(documents);
  const measureLayout = async (layout: Layout): Promise<Figures> => {
    const clock = replayClock(DATA_END);
    const rules = [{ id: 'exact', ttl: 'exact', slices: 'always' }];
    const proxy = await startBuiltProxy(engine.url, clock, { rules, slices: { verify: 0 } });
    const rounds = quick ? ROUNDS.quick : ROUNDS.full;
    return measure(engine, layout, createClient(proxy.url), clock, rounds).finally(() => proxy.stop());
  };
  try {
    return { one: await measureLayout(engine.layouts.one), daily: await measureLayout(engine.layouts.daily) };
  } finally {
    await engine.stop();
  }
};

const ratioOf = ({ direct, sliced }: Figures, of: keyof Sample = 'millis'): number => direct[of] / sliced[of];

const rowOf = (title: string, figures: Figures): string[] => [
  title,
  ...[figures.direct, figures.sliced, figures.edges].map(
    ({ millis, cpuMillis }) => `${formatMillis(millis)} (${formatMillis(cpuMillis)})`,
  ),
  `${ratioOf(figures).toFixed(1)} (${ratioOf(figures, 'cpuMillis').toFixed(1)})`,
  formatMillis(figures.buildMillis),
];

export const run = async ({ quick }: { quick: boolean }): Promise<void> => {
  printCoverage();

  const documents = quick ? 100_000 : 2_000_000;
  const { warmUp, timed } = quick ? ROUNDS.quick : ROUNDS.full;
  const small = await measureSize(documents / 10, quick);
  const large = await measureSize(documents, quick);
  console.log(
    '\nOne refresh of the sliceable panels, sent together, under exact and with live writes. Slices go through the',
    "proxy, probes included. Median wall time, and in brackets the engine's mean CPU time.",
    `Each is timed ${timed} times, after ${warmUp} rounds to warm up (direct: one in ${DIRECT_WARM_UP_EVERY} of those).\n`,
  );
  const layouts = [
    ['one', 'one index'],
    ['daily', 'daily indices'],
  ] as const;
  const rows = layouts.flatMap(([layout, title]) => [
    rowOf(`${title}, ${documents / 10}`, small[layout]),
    rowOf(`${title}, ${documents}`, large[layout]),
  ]);
  console.log(
    `${formatTable(['Documents', 'Direct', 'Slices', 'Edges only', 'Ratio', 'First build'], rows)}\n`,
  );
  const verdict = (isMet: boolean): string =>
    quick ? 'not judged in a quick run' : isMet ? 'met' : 'MISSED';
  for (const [layout, title] of layouts) {
    const [before, after] = [ratioOf(small[layout]), ratioOf(large[layout])];
    console.log(`${title}: at least ${TARGETS[layout]} times faster: ${verdict(after >= TARGETS[layout])}`);
    console.log(`${title}: no worse at ten times the documents: ${verdict(after >= before)}`);
  }
};
