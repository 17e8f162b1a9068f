import type { LogFeed } from '../../scripts/workload/log_writer';
import { putLogTemplate, writeLogs } from '../../scripts/workload/log_writer';
import { withProgress } from '../../scripts/workload/progress';
import type { WebLog } from '../../scripts/workload/web_logs';
import { DAY, HISTORY, randomFrom, WEB_LOG_MAPPINGS } from '../../scripts/workload/web_logs';
import type { DataSet } from '../support';
import { DATA_END } from '../support';

export const INDEX = 'logs-sample';

/** The sample data's requests come from a few thousand places in the United States. */
const PLACES = { count: 3000, south: 25, north: 49, west: -124, east: -68 };

const withKeyword = (type: string): object => ({ type, fields: { keyword: { type: 'keyword' } } });

/** Our own fields, and those that the searches of Kibana's sample dashboard use. */
const MAPPINGS = {
  properties: {
    ...WEB_LOG_MAPPINGS.properties,
    timestamp: { type: 'date' },
    response: withKeyword('keyword'),
    tags: withKeyword('text'),
    geo: {
      properties: { ...WEB_LOG_MAPPINGS.properties.geo.properties, coordinates: { type: 'geo_point' } },
    },
  },
};

const withSampleFields = (log: WebLog): object => {
  const random = randomFrom(log['@timestamp']);
  const place = randomFrom(Math.floor(random() * PLACES.count));
  const between = (low: number, high: number): number => Number((low + place() * (high - low)).toFixed(4));
  const outcome = log.response >= '500' ? 'error' : log.response >= '400' ? 'warning' : 'success';
  return {
    ...log,
    timestamp: log['@timestamp'],
    tags: [outcome, random() < 0.2 ? 'security' : 'info'],
    geo: {
      ...log.geo,
      coordinates: { lat: between(PLACES.south, PLACES.north), lon: between(PLACES.west, PLACES.east) },
    },
  };
};

export const sampleFeed = (documents: number): LogFeed => ({
  perDay: (documents * DAY) / HISTORY,
  indexAt: () => INDEX,
  documentOf: withSampleFields,
});

export const sampleData = (documents: number): DataSet => ({
  product: 'opensearch',
  name: `sample-${documents}`,
  async load(engine) {
    await putLogTemplate(engine, INDEX, { mappings: MAPPINGS, durability: 'request' });
    await withProgress(`Loading ${documents} documents (first run only)`, (onProgress) =>
      writeLogs(engine, sampleFeed(documents), [DATA_END - HISTORY, DATA_END], onProgress),
    );
  },
});
