import type { Client, Reply } from '../engines/client';
import { DAY } from './web_logs';

export interface Panel {
  id: string;
  body: object;
}

export interface View {
  /** The moment of the refresh, which is the end of the window. */
  now: number;
  /** The window's length: 7 days unless given. */
  window?: number;
  /** What the viewer has added to the filter bar. */
  filters?: object[];
}

const TIME_FIELD = '@timestamp';
const HOUR = DAY / 24;

/** The bucket sizes that Kibana picks from, aiming for about 50 bars. */
const INTERVALS = Object.entries({
  '30s': 30_000,
  '1m': 60_000,
  '5m': 300_000,
  '30m': HOUR / 2,
  '3h': 3 * HOUR,
});
const TARGET_BARS = 60;

const all = (...filter: object[]): object => ({ bool: { must: [], filter, should: [], must_not: [] } });
const responses = (gte: string, lt: string): object => all({ range: { response: { gte, lt } } });
const top = (field: string, size: number): object => ({ terms: { field, order: { _count: 'desc' }, size } });
const percentiles = (field: string, ...percents: number[]): object => ({ percentiles: { field, percents } });
const visitors = { cardinality: { field: 'clientip' } };

const aggregationsByPanel = (overTime: object): Record<string, object> => ({
  visits: {},
  unique_visitors: { 0: visitors },
  error_rates: {
    '0-bucket': { filter: responses('400', '500') },
    '1-bucket': { filter: responses('500', '600') },
  },
  last_event: { 0: { max: { field: TIME_FIELD } } },
  bytes_control: { minAgg: { min: { field: 'bytes' } }, maxAgg: { max: { field: 'bytes' } } },
  top_countries: { 0: top('geo.src', 100) },
  responses_over_time: {
    0: {
      filters: {
        filters: {
          ok: responses('200', '400'),
          client: responses('400', '500'),
          server: responses('500', '600'),
        },
      },
      aggs: { timeseries: overTime },
    },
  },
  bytes_by_type: {
    0: { ...top('extension', 10), aggs: { 1: { ...overTime, aggs: { 2: { sum: { field: 'bytes' } } } } } },
  },
  visitors_over_time: { 0: { ...overTime, aggs: { 1: visitors } } },
  latency_over_time: { 0: { ...overTime, aggs: { 1: percentiles('duration_ms', 50, 95, 99) } } },
  source_to_destination: { 0: { ...top('geo.src', 10), aggs: { 1: top('geo.dest', 10) } } },
  top_pages: {
    0: {
      ...top('url', 50),
      aggs: { 1: visitors, 2: percentiles('bytes', 50, 95), '3-bucket': { filter: responses('400', '600') } },
    },
  },
});

/** The searches of one refresh of a web-traffic dashboard, in the shape that Kibana sends them. */
export const dashboardPanels = ({ now, window = 7 * DAY, filters = [] }: View): Panel[] => {
  const [min, max] = [Math.floor(now - window), Math.floor(now)];
  const [gte, lte] = [min, max].map((time) => new Date(time).toISOString());
  const overTime = {
    date_histogram: {
      field: TIME_FIELD,
      fixed_interval: INTERVALS.find(([, millis]) => window / millis <= TARGET_BARS)?.[0] ?? '12h',
      time_zone: 'America/New_York',
      min_doc_count: 0,
      extended_bounds: { min, max },
    },
  };
  return Object.entries(aggregationsByPanel(overTime)).map(([id, aggs]) => ({
    id,
    body: {
      aggs,
      size: 0,
      track_total_hits: true,
      fields: [{ field: TIME_FIELD, format: 'date_time' }],
      script_fields: {},
      stored_fields: ['*'],
      _source: { excludes: [] },
      query: all(...filters, { range: { [TIME_FIELD]: { format: 'strict_date_optional_time', gte, lte } } }),
    },
  }));
};

export interface Refresh {
  /** Until the last panel had its answer. */
  millis: number;
  /** In the order of the panels. */
  replies: Reply[];
}

/** Sends all panels at once, as a browser does, and rejects if any fails. */
export const refreshDashboard = async (
  client: Client,
  index: string,
  panels: Panel[],
  headers?: Record<string, string>,
): Promise<Refresh> => {
  const started = performance.now();
  const replies = await Promise.all(
    panels.map(({ body }) =>
      client.send('POST', `/${index}/_search?ignore_unavailable=true`, body, { headers }),
    ),
  );
  const millis = performance.now() - started;
  const failed = replies.find(({ status }) => status !== 200);
  if (failed) throw new Error(`A panel's search answered ${failed.status}: ${failed.text.slice(0, 500)}`);
  return { millis, replies };
};
