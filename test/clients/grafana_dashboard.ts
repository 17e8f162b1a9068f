/**
 * The requests of one Grafana dashboard, written after the source of its two data sources: `pkg/tsdb/elasticsearch` and
 * `datasource.ts` in grafana/grafana, and `pkg/opensearch` and `opensearchDatasource.ts` in grafana/opensearch-datasource.
 * Panels come from their Go back ends, and variables and annotations from the browser.
 */

import { DAY } from '../../common/duration';

export interface View {
  source: 'Elasticsearch' | 'OpenSearch';
  from: number;
  to: number;
  /** One pattern, or the daily names that the time range touches. */
  indices: string[];
}

export const MULTI_SEARCH = '/_msearch?max_concurrent_shard_requests=5';

/** What a data source with the pattern `[stem-]YYYY.MM.DD` searches. */
export const dailyIndices = (stem: string, from: number, to: number) =>
  Array.from(
    { length: Math.floor(to / DAY) - Math.floor(from / DAY) + 1 },
    (_, i) => `${stem}-${new Date(from + i * DAY).toISOString().slice(0, 10).replaceAll('-', '.')}`,
  );

export const headersOf = (panel: number) => ({
  'user-agent': 'Grafana/11.6.0',
  'x-datasource-uid': 'logs',
  'x-grafana-org-id': '1',
  'x-dashboard-uid': 'web',
  'x-panel-id': String(panel),
});

const header = (index: string | string[]) => ({
  ignore_unavailable: true,
  index,
  search_type: 'query_then_fetch',
});
const lucene = (query: string) => ({ query_string: { analyze_wildcard: true, query } });

/** By title, the lines of each multi-search. */
export const dashboard = ({ source, from, to, indices }: View) => {
  const window = { range: { time: { format: 'epoch_millis', gte: from, lte: to } } };
  const hours = to - from > 30 * DAY ? 24 : 1;
  const interval =
    source === 'OpenSearch'
      ? { interval: hours > 1 ? '1d' : '1h' }
      : { fixed_interval: `${hours * 3_600_000}ms` };
  const overTime = (aggs?: object) => ({
    date_histogram: {
      field: 'time',
      ...interval,
      min_doc_count: 0,
      extended_bounds: { min: from, max: to },
      format: 'epoch_millis',
    },
    aggs,
  });
  const target = (query: string, aggs: object, more = {}) => [
    header(indices.join()),
    { size: 0, query: { bool: { filter: query ? [window, lucene(query)] : window } }, aggs, ...more },
  ];
  const byHost = (order: object, aggs: object) => ({
    terms: { field: 'host', size: 5, order, min_doc_count: '_key' in order ? 0 : 1 },
    aggs,
  });
  const sum = { sum: { field: 'bytes' } };
  const inBrowser = header(indices.length > 1 ? indices : indices[0]);

  return {
    charts: {
      Requests: target('', { 2: overTime() }),
      'Two targets': [
        ...target('team:red', { 2: overTime({ 1: { avg: { field: 'bytes' } } }) }),
        ...target('team:blue', { 2: overTime({ 1: { max: { field: 'bytes' } } }) }),
      ],
      'By host, with variables': target(String.raw`host:("host\-1" OR "host\-2" OR "\/\~me")`, {
        3: byHost({ _key: 'desc' }, { 2: overTime() }),
      }),
      'Top hosts by bytes': target('*', { 3: byHost({ 1: 'desc' }, { 1: sum, 2: overTime({ 1: sum }) }) }),
      Filters: target('*', {
        3: {
          filters: { filters: { large: lucene('bytes:>500'), red: lucene('team:red') } },
          aggs: { 2: overTime() },
        },
      }),
      Rate: target('*', {
        2: overTime({
          1: sum,
          3: { serial_diff: { buckets_path: '1', lag: 1 } },
          4: { cumulative_sum: { buckets_path: '1' } },
        }),
      }),
      'Percentiles and distinct hosts': target('*', {
        2: overTime({
          1: { percentiles: { field: 'bytes', percents: ['50', '99'] } },
          3: { cardinality: { field: 'host' } },
        }),
      }),
      Sizes: target('*', { 2: { histogram: { field: 'bytes', interval: 100, min_doc_count: 1 } } }),
      'Variable $host': [
        inBrowser,
        {
          size: 0,
          query: {
            bool: {
              filter: [
                { range: { time: { gte: String(from), lte: String(to), format: 'epoch_millis' } } },
                lucene('team:red'),
              ],
            },
          },
          aggs: { 1: { terms: { field: 'host', size: 500, order: { _key: 'asc' } } } },
        },
      ],
    },
    documents: {
      Logs: target(
        'team:red',
        { 1: overTime() },
        {
          size: 500,
          sort: { time: { order: 'desc', unmapped_type: 'boolean' }, _doc: { order: 'desc' } },
          docvalue_fields: ['time'],
          script_fields: {},
          highlight: {
            fields: { '*': {} },
            pre_tags: ['@HIGHLIGHT@'],
            post_tags: ['@/HIGHLIGHT@'],
            fragment_size: 2147483647,
          },
        },
      ),
      Annotations: [
        inBrowser,
        {
          query: {
            bool: {
              filter: [
                {
                  bool: {
                    should: [{ range: { time: { from, to, format: 'epoch_millis' } } }],
                    minimum_should_match: 1,
                  },
                },
                { query_string: { query: 'bytes:>950' } },
              ],
            },
          },
          size: 10000,
        },
      ],
    },
  };
};
