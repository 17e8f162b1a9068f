import { systemClock } from '../common/clock';
import { parseSettings } from '../common/settings';
import { digest } from '../server/json/digest';
import { Statistics } from '../server/observability/statistics';
import type { SearchEvent } from '../server/pipeline/search_event';
import type { Query } from '../server/query/query';

const TARGET_MS = 0.1;
/**
 * Some work is put off, and done for a limited number of searches a second. At this rate none is left out, so
 * the figure for each search is at its worst.
 */
const SEARCHES_A_SECOND = 50;

/** About 2 kB, as a dashboard panel sends. */
const panelQuery = (serial: number, now: number): Query => {
  const bounds = { gte: new Date(now - 7 * 86_400_000).toISOString(), lte: new Date(now).toISOString() };
  const series = Array.from({ length: 12 }, (_, at) => [
    `series-${at}`,
    {
      filter: { match_phrase: { 'http.response.status_code': 200 + at } },
      aggs: { bytes: { sum: { field: 'http.response.bytes' } } },
    },
  ]);
  const histogram = {
    field: '@timestamp',
    fixed_interval: '3h',
    time_zone: 'America/New_York',
    min_doc_count: 1,
  };
  const body = {
    size: 0,
    query: {
      bool: {
        filter: [{ range: { '@timestamp': bounds } }, { match_phrase: { 'host.name': `web-${serial}` } }],
      },
    },
    aggs: { time: { date_histogram: histogram, aggs: Object.fromEntries(series) } },
  };
  return { language: 'dsl', index: `logs-${serial}-*`, body, params: { preference: now } };
};

const eventOf = (serial: number, at: number, outcome: Partial<SearchEvent>): SearchEvent => {
  const query = panelQuery(serial, at);
  const origin = {
    dashboard: { id: `d-${serial >> 3}`, title: 'Web traffic' },
    panel: { id: `p-${serial}`, title: 'Bytes' },
  };
  return {
    at,
    status: 'hit',
    search: { query, strategy: 'ese', origin },
    caller: {
      scope: 'ann',
      rightsId: 'readers',
      rightsKnown: true,
      mayBeMasked: false,
      security: 'none',
      roles: [],
      space: 'default',
    },
    rule: 'aggregations',
    key: digest(`key ${serial}`),
    queryId: digest(`query ${serial}`),
    index: query.index,
    normalised: query,
    ttl: 300_000,
    durationMs: 1,
    costMs: 0,
    savedMs: 300,
    ...outcome,
  };
};

const MISS: Partial<SearchEvent> = {
  status: 'miss',
  missCause: 'absent',
  write: 'stored',
  costMs: 300,
  savedMs: 0,
};

const WORKLOADS: Record<string, (nth: number, at: number) => SearchEvent> = {
  'hits on 200 panels': (nth, at) => eventOf(nth % 200, at, { tier: 'memory' }),
  'expired answers on 200 panels': (nth, at) =>
    eventOf(nth % 200, at, { ...MISS, missCause: 'expired', ageMs: 400_000 }),
  'every query, index and panel new': (nth, at) => eventOf(nth, at, MISS),
};

const measure = (
  searches: number,
  eventAt: (nth: number, at: number) => SearchEvent,
): { inSearchMs: number; allMs: number } => {
  const store = { entries: () => [], usage: () => ({ answers: 0, slices: 0, bytes: 0, maxBytes: 1 }) };
  const onFault = (error: unknown): never => {
    throw error;
  };
  const statistics = new Statistics({ store, clock: systemClock, canSetAtRunTime: () => true, onFault });
  const situation = {
    rules: [],
    version: '',
    settings: parseSettings({}, {}),
    settingsPrefix: '',
    canManage: false,
    now: 0,
  };
  const start = Date.now();
  let [inSearchMs, allMs] = [0, 0];
  for (let done = 0; done < searches; done += SEARCHES_A_SECOND) {
    const events = Array.from({ length: SEARCHES_A_SECOND }, (_, nth) =>
      eventAt(done + nth, start + (done * 1000) / SEARCHES_A_SECOND),
    );
    const before = performance.now();
    for (const event of events) statistics.record(event);
    inSearchMs += performance.now() - before;
    // Reading does what the timer would do at the end of this second.
    statistics.recent.queryText('');
    statistics.adviser.advise(situation);
    allMs += performance.now() - before;
  }
  statistics.close();
  return { inSearchMs: inSearchMs / searches, allMs: allMs / searches };
};

export const run = async ({ quick }: { quick: boolean }): Promise<void> => {
  console.log(`Statistics, mean ms for each search (target: at most ${TARGET_MS})`);
  for (const [name, eventAt] of Object.entries(WORKLOADS)) {
    const { inSearchMs, allMs } = measure(quick ? 10_000 : 50_000, eventAt);
    const verdict = allMs <= TARGET_MS ? 'met' : 'MISSED';
    console.log(
      `  ${name.padEnd(34)} ${inSearchMs.toFixed(4)} in the search, ${allMs.toFixed(4)} with background work  ${verdict}`,
    );
  }
};
