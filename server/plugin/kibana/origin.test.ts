import { httpRequest } from '../../../test/support/kibana_and_osd';
import { DASHBOARD_CONTEXT, LENS_CONTEXT } from '../../../test/support/kibana_samples';
import { originOf } from './origin';

const encoded = (value) => encodeURIComponent(JSON.stringify(value));
const lens = {
  app: 'dashboards',
  dashboard: { id: 'web', title: 'Web traffic' },
  panel: { id: 'visits', title: 'Visits' },
};
const discover = { type: 'application', name: 'discover', page: 'app', id: 'new' };

it.each([
  ['a Lens panel', LENS_CONTEXT, {}, lens],
  [
    'outer levels left from another dashboard',
    { ...DASHBOARD_CONTEXT, id: 'old', description: 'Old', child: LENS_CONTEXT },
    {},
    lens,
  ],
  ['outer levels left from Discover', { ...discover, child: LENS_CONTEXT }, {}, lens],
  ['Discover after a dashboard', { ...DASHBOARD_CONTEXT, child: discover }, {}, { app: 'discover' }],
  [
    'the further level of Kibana 8.12',
    {
      ...DASHBOARD_CONTEXT,
      child: { type: 'dashboard', description: 'Web traffic', child: LENS_CONTEXT.child.child },
    },
    {},
    lens,
  ],
  [
    'a saved search on a dashboard',
    { ...DASHBOARD_CONTEXT, child: { type: 'search', name: 'discover', id: 'orders' } },
    {},
    { app: 'dashboards', dashboard: { id: 'web' }, panel: { id: 'orders' } },
  ],
  [
    'a map on a dashboard',
    { ...DASHBOARD_CONTEXT, child: { type: 'application', name: 'maps' } },
    { 'x-query-cache-origin': encoded({ dashboard: { id: 'web', title: 'Web traffic' } }) },
    { app: 'dashboards', dashboard: lens.dashboard },
  ],
  ['the header, when contexts are off', undefined, { 'x-kbn-context': encoded(LENS_CONTEXT) }, lens],
  [
    'the Referer, when there is nothing else',
    undefined,
    { referer: 'https://host/s/a/app/discover' },
    { app: 'discover' },
  ],
  [
    'damaged headers',
    undefined,
    { 'x-kbn-context': '%7', 'x-query-cache-origin': encoded({ app: [], dashboard: 1 }) },
    {},
  ],
  ['an endless name', { ...discover, name: 'a'.repeat(9999) }, {}, { app: 'a'.repeat(256) }],
])('reads %s', (_name, context, headers, origin) => {
  expect(originOf(context, httpRequest('/internal/bsearch', { headers }))).toEqual(origin);
});
