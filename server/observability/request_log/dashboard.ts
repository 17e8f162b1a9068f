import type { Field } from './fields';
import { FIELDS, patternOf } from './fields';

/**
 * These saved objects are in the format of Kibana 7.10, the last that both hosts share. OSD reads it as it is,
 * and Kibana migrates it on import.
 */
const VERSIONS = { 'index-pattern': '7.6.0', visualization: '7.10.0', dashboard: '7.9.3' };
const PANEL_VERSION = '7.10.0';
const PATTERN_REFERENCE = 'kibanaSavedObjectMeta.searchSourceJSON.index';

export const DASHBOARD_ID = 'query-cache-monitoring';
const PATTERN_ID = 'query-cache-log';

interface Aggregation {
  type: string;
  schema: string;
  params: Record<string, unknown>;
}

interface Panel {
  id: string;
  title: string;
  /** Which records it shows, in Lucene syntax. */
  filter: string;
  type: 'metric' | 'histogram' | 'line' | 'table';
  aggs: Aggregation[];
  params: Record<string, unknown>;
  grid: { x: number; y: number; w: number; h: number };
}

const metric = (type: string, field: Field | undefined, customLabel: string): Aggregation => ({
  type,
  schema: 'metric',
  params: { field, customLabel },
});

const top = (schema: 'group' | 'bucket', field: Field, customLabel: string, size = 10): Aggregation => ({
  type: 'terms',
  schema,
  params: { field, size, order: 'desc', orderBy: '1', customLabel },
});

const searches = metric('count', undefined, 'Searches');
const saved = metric('sum', 'saved_ms', 'Cluster time saved (ms)');
const overTime: Aggregation = {
  type: 'date_histogram',
  schema: 'segment',
  params: { field: '@timestamp', interval: 'auto', min_doc_count: 1, extended_bounds: {} },
};

const chart = (type: 'histogram' | 'line', value: Aggregation): Pick<Panel, 'type' | 'aggs' | 'params'> => {
  const label = value.params.customLabel;
  const axis = { show: true, style: {}, labels: { show: true, filter: true, truncate: 100, rotate: 0 } };
  return {
    type,
    aggs: [value, overTime, top('group', 'cache_status', 'Status')],
    params: {
      type,
      addTooltip: true,
      addLegend: true,
      legendPosition: 'right',
      times: [],
      grid: { categoryLines: false },
      labels: { show: false },
      thresholdLine: { show: false, value: 0, width: 1, style: 'full', color: '#E7664C' },
      categoryAxes: [
        { ...axis, id: 'time', type: 'category', position: 'bottom', scale: { type: 'linear' }, title: {} },
      ],
      valueAxes: [
        {
          ...axis,
          id: 'value',
          name: 'value',
          type: 'value',
          position: 'left',
          scale: { type: 'linear', mode: 'normal' },
          title: { text: label },
        },
      ],
      seriesParams: [
        {
          show: true,
          type,
          mode: type === 'histogram' ? 'stacked' : 'normal',
          data: { id: '1', label },
          valueAxis: 'value',
          drawLinesBetweenPoints: true,
          showCircles: true,
          lineWidth: 2,
        },
      ],
    },
  };
};

const table = (...aggs: Aggregation[]): Pick<Panel, 'type' | 'aggs' | 'params'> => ({
  type: 'table',
  aggs,
  params: { perPage: 10 },
});

const RESPONSES = 'type:response';

const PANELS: Panel[] = [
  {
    id: 'totals',
    title: 'Totals',
    filter: RESPONSES,
    type: 'metric',
    aggs: [searches, saved, metric('sum', 'cluster_ms', 'Cluster time spent (ms)')],
    // A host fills in only top-level defaults, and Kibana 8.12 never draws a metric without `colorsRange`.
    params: {
      metric: {
        percentageMode: false,
        useRanges: false,
        colorSchema: 'Green to Red',
        metricColorMode: 'None',
        colorsRange: [{ from: 0, to: 10_000 }],
        invertColors: false,
        labels: { show: true },
        style: { bgFill: '#000', bgColor: false, labelColor: false, subText: '', fontSize: 32 },
      },
    },
    grid: { x: 0, y: 0, w: 48, h: 6 },
  },
  {
    id: 'searches',
    title: 'Searches by status',
    filter: RESPONSES,
    ...chart('histogram', searches),
    grid: { x: 0, y: 6, w: 24, h: 12 },
  },
  {
    id: 'latency',
    title: 'Mean wait by status',
    filter: `${RESPONSES} AND NOT cache_status:bypass`,
    ...chart('line', metric('avg', 'duration_ms', 'Wait (ms)')),
    grid: { x: 24, y: 6, w: 24, h: 12 },
  },
  {
    id: 'rules',
    title: 'Rules',
    filter: RESPONSES,
    ...table(searches, saved, top('bucket', 'rule', 'Rule')),
    grid: { x: 0, y: 18, w: 16, h: 12 },
  },
  {
    id: 'indices',
    title: 'Indices',
    filter: RESPONSES,
    ...table(searches, saved, top('bucket', 'index', 'Index')),
    grid: { x: 16, y: 18, w: 16, h: 12 },
  },
  {
    id: 'outcomes',
    title: 'Outcomes',
    filter: RESPONSES,
    ...table(searches, top('bucket', 'outcome', 'Outcome'), {
      type: 'terms',
      schema: 'bucket',
      params: { ...top('bucket', 'reason', 'Reason').params, missingBucket: true, missingBucketLabel: '-' },
    }),
    grid: { x: 32, y: 18, w: 16, h: 12 },
  },
  {
    id: 'keys',
    title: 'Most efficient keys',
    filter: 'type:key',
    ...table(
      metric('max', 'efficiency', 'Best efficiency'),
      metric('sum', 'count', 'Searches'),
      metric('sum', 'hit_count', 'Hits'),
      metric('max', 'max_ms', 'Longest wait (ms)'),
      top('bucket', 'key', 'Key', 20),
      top('bucket', 'index', 'Index', 1),
    ),
    grid: { x: 0, y: 30, w: 48, h: 15 },
  },
];

/** Left to themselves, the hosts give hits and misses two similar greens. */
const STATUS_COLOURS = {
  hit: '#54B399',
  stale: '#9170B8',
  partial: '#6092C0',
  miss: '#DA8B45',
  bypass: '#98A2B3',
};

const idOf = (panel: Panel): string => `query-cache-${panel.id}`;

const savedObject = (
  type: keyof typeof VERSIONS,
  id: string,
  attributes: object,
  references: object[] = [],
): object => ({
  type,
  id,
  attributes,
  references,
  migrationVersion: { [type]: VERSIONS[type] },
});

const searchSource = (query: string, more: object = {}): object => ({
  searchSourceJSON: JSON.stringify({ query: { query, language: 'lucene' }, filter: [], ...more }),
});

const FIELD_TYPES = {
  date: 'date',
  keyword: 'string',
  stored_text: 'string',
  long: 'number',
  double: 'number',
};

/** OSD takes a pattern's fields from the object, and Kibana from the cluster. */
const indexPattern = (index: string): object => {
  const fields = Object.entries(FIELDS).map(([name, type]) => {
    const indexed = type !== 'stored_text';
    const abilities = { searchable: indexed, aggregatable: indexed, readFromDocValues: indexed };
    return {
      name,
      type: FIELD_TYPES[type],
      esTypes: [indexed ? type : 'text'],
      count: 0,
      scripted: false,
      ...abilities,
    };
  });
  return savedObject('index-pattern', PATTERN_ID, {
    title: patternOf(index),
    timeFieldName: '@timestamp',
    fields: JSON.stringify(fields),
  });
};

const visualization = (panel: Panel): object => {
  const { type, params, filter } = panel;
  const title = `[Query Cache] ${panel.title}`;
  const aggs = panel.aggs.map((aggregation, position) => ({
    id: String(position + 1),
    enabled: true,
    ...aggregation,
  }));
  const attributes = {
    title,
    description: '',
    version: 1,
    visState: JSON.stringify({ title, type, aggs, params }),
    uiStateJSON: JSON.stringify({ vis: { colors: STATUS_COLOURS } }),
    kibanaSavedObjectMeta: searchSource(filter, { indexRefName: PATTERN_REFERENCE }),
  };
  return savedObject('visualization', idOf(panel), attributes, [
    { name: PATTERN_REFERENCE, type: 'index-pattern', id: PATTERN_ID },
  ]);
};

const dashboard = (): object => {
  const panels = PANELS.map(({ id, title, grid }, position) => ({
    version: PANEL_VERSION,
    panelIndex: id,
    gridData: { ...grid, i: id },
    title,
    embeddableConfig: { title },
    panelRefName: `panel_${position}`,
  }));
  const attributes = {
    title: '[Query Cache] Monitoring',
    description: 'What the cache did with each search, from its request log.',
    version: 1,
    panelsJSON: JSON.stringify(panels),
    optionsJSON: JSON.stringify({ useMargins: true, hidePanelTitles: false }),
    timeRestore: true,
    timeFrom: 'now-1h',
    timeTo: 'now',
    kibanaSavedObjectMeta: searchSource(''),
  };
  const references = PANELS.map((panel, position) => ({
    name: `panel_${position}`,
    type: 'visualization',
    id: idOf(panel),
  }));
  return savedObject('dashboard', DASHBOARD_ID, attributes, references);
};

/** The monitoring dashboard with all that it needs, as NDJSON for the saved objects import. */
export const savedObjectsFor = (index: string): string =>
  [indexPattern(index), ...PANELS.map(visualization), dashboard()]
    .map((object) => `${JSON.stringify(object)}\n`)
    .join('');
