import { isBackground, isHousekeeping, originOf } from './senders';

const fromKibana = (context: string) => ({ 'x-opaque-id': `5f1c;kibana:${context}` });

it.each([
  [
    'a panel',
    fromKibana('application:dashboards:d1;lens:lnsXY:p1'),
    { app: 'dashboards', dashboard: { id: 'd1' }, panel: { id: 'p1' } },
  ],
  [
    'a panel below a level for its dashboard',
    fromKibana('application:dashboards:;dashboard::d%3A1;visualization:pie:p1'),
    { app: 'dashboards', dashboard: { id: 'd:1' }, panel: { id: 'p1' } },
  ],
  [
    'a page opened after a dashboard',
    fromKibana('application:dashboards:d1;application:discover:new'),
    { app: 'discover' },
  ],
  ['a context that was cut in an escape', fromKibana('application:lens%2'), { app: 'lens%2' }],
  [
    "Grafana's panel",
    { 'x-dashboard-uid': 'd1', 'x-dashboard-title': 'Web%20logs', 'x-panel-id': '2' },
    { app: 'grafana', dashboard: { id: 'd1', title: 'Web logs' }, panel: { id: 'd1/2' } },
  ],
  ["Grafana's Explore", { 'user-agent': 'Grafana/11.0.0' }, { app: 'grafana' }],
  ['a script', { 'x-opaque-id': 'nightly' }, undefined],
])('reads the origin of %s', (_name, headers, origin) => {
  expect(originOf(headers)).toEqual(origin);
});

it.each([
  [{ 'x-opaque-id': 'unknownId' }, true],
  [fromKibana('task%20manager:run%20alerting%3A.es-query:1;alert:execute%20.es-query:2'), true],
  [{ fromalert: 'true' }, true],
  [fromKibana('application:dashboards:alert'), false],
  [{}, false],
])('takes %j for a background task: %s', (headers, expected) => {
  expect(isBackground(headers)).toBe(expected);
});

it.each([
  ['.kibana_task_manager', true],
  ['logs,.kibana', true],
  ['kibana_sample_data_logs', false],
  ['*,-.kibana*', false],
  ['.ds-logs-1', false],
])("takes %s for a host's own index: %s", (index, expected) => {
  expect(isHousekeeping(index)).toBe(expected);
});
