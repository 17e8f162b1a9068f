/** A week of documents and a dashboard of them, which is far quicker to draw than the hosts' samples. */

import { MINUTE } from '../../common/duration';
import { cluster } from './real_host';

export const INDEX = 'query-cache-week';
const ID = 'query-cache-week';
export const WEEK_DASHBOARD = `/app/dashboards#/view/${ID}?_g=(time:(from:now-7d,to:now))`;

const searchSource = (source) => ({
  searchSourceJSON: JSON.stringify({ query: { query: '', language: 'kuery' }, filter: [], ...source }),
});
const SOURCE_REFERENCE = 'kibanaSavedObjectMeta.searchSourceJSON.index';

/** A dashboard with one table, which counts documents by their `note`. */
const SAVED_OBJECTS = [
  { type: 'index-pattern', id: ID, attributes: { title: INDEX, timeFieldName: 'time' } },
  {
    type: 'visualization',
    id: ID,
    attributes: {
      title: 'Notes',
      uiStateJSON: '{}',
      visState: JSON.stringify({
        type: 'table',
        params: { perPage: 10 },
        aggs: [
          { id: '1', enabled: true, type: 'count', schema: 'metric', params: {} },
          {
            id: '2',
            enabled: true,
            type: 'terms',
            schema: 'bucket',
            params: { field: 'note', size: 5, order: 'desc', orderBy: '1' },
          },
        ],
      }),
      kibanaSavedObjectMeta: searchSource({ indexRefName: SOURCE_REFERENCE }),
    },
    references: [{ name: SOURCE_REFERENCE, type: 'index-pattern', id: ID }],
  },
  {
    type: 'dashboard',
    id: ID,
    attributes: {
      title: 'The week',
      optionsJSON: '{}',
      panelsJSON: JSON.stringify([
        {
          version: '8.0.0',
          type: 'visualization',
          panelIndex: '1',
          panelRefName: 'panel_0',
          embeddableConfig: {},
          gridData: { x: 0, y: 0, w: 48, h: 12, i: '1' },
        },
      ]),
      kibanaSavedObjectMeta: searchSource({}),
    },
    references: [{ name: 'panel_0', type: 'visualization', id: ID }],
  },
];

export const addWeek = async (host) => {
  await cluster.send('DELETE', `/${INDEX}`);
  const properties = {
    time: { type: 'date' },
    note: { type: 'keyword' },
    urls: { type: 'keyword' },
    size: { type: 'long' },
  };
  await cluster.request('PUT', `/${INDEX}`, {
    settings: { number_of_replicas: 0 },
    mappings: { properties },
  });
  const documents = Array.from({ length: 2500 }, (_, i) => ({
    time: Date.now() - i * 5 * MINUTE,
    note: 'usual',
    size: i % 100,
    // One slice has too many to list.
    urls: ['/', ...Array.from({ length: i === 1000 ? 2001 : 1 }, (_, n) => `/${i}/${n}`)],
  }));
  await cluster.request(
    'POST',
    `/${INDEX}/_bulk?refresh`,
    documents.flatMap((document) => [{ index: {} }, document]),
  );
  await host.http.request(
    'POST',
    '/api/saved_objects/_bulk_create?overwrite=true',
    JSON.stringify(SAVED_OBJECTS),
  );
};

export const removeWeek = async (host) => {
  for (const { type } of SAVED_OBJECTS)
    await host.http.send('DELETE', `/api/saved_objects/${type}/${ID}?force=true`);
  await cluster.send('DELETE', `/${INDEX}`);
};
